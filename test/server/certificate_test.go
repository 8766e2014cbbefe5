package server

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"math/big"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"subrelay/test/harness"
)

// mountCertificate puts a new certificate under dir/..data, as Kubernetes updates a Secret.
func mountCertificate(t *testing.T, dir string) (trust *x509.CertPool) {
	t.Helper()
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	key, _ := x509.MarshalPKCS8PrivateKey(private)
	cert, version := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), t.TempDir()
	if err := errors.Join(err,
		os.WriteFile(filepath.Join(version, "tls.crt"), cert, 0o600),
		os.WriteFile(filepath.Join(version, "tls.key"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600),
		os.Symlink(version, filepath.Join(dir, "..next")),
		os.Rename(filepath.Join(dir, "..next"), filepath.Join(dir, "..data")),
	); err != nil {
		t.Fatal(err)
	}
	trust = x509.NewCertPool()
	trust.AppendCertsFromPEM(cert)
	return trust
}

func TestARenewedCertificateIsServedOnBothPorts(t *testing.T) {
	dir := t.TempDir()
	first := mountCertificate(t, dir)
	_, relay := harness.Setup(t, harness.WithHTTP, "SSE_ENABLED=true", "TLS_CERT_FILE="+dir+"/..data/tls.crt", "TLS_KEY_FILE="+dir+"/..data/tls.key")
	expectTrusted := func(trust *x509.CertPool) {
		for _, c := range [][2]string{{"websocket", "h2"}, {"websocket", "http/1.1"}, {"http", "http/1.1"}} {
			conn, err := tls.Dial("tcp", relay.Addr(c[0]), &tls.Config{RootCAs: trust, NextProtos: c[1:]})
			if err != nil {
				t.Fatalf("%s: %v", c, err)
			}
			if got := conn.ConnectionState().NegotiatedProtocol; got != c[1] {
				t.Errorf("%s: got %q", c, got)
			}
			conn.Close()
		}
	}
	expectTrusted(first)
	second := mountCertificate(t, dir)
	relay.Await("reloaded the TLS certificate")
	expectTrusted(second)
}
