package harness

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"
)

// LoopbackCertificate is [WriteLoopbackCertificate] for a test.
func LoopbackCertificate(t *testing.T) (settings []string, trust *tls.Config) {
	settings, trust, err := WriteLoopbackCertificate(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	return settings, trust
}

// WriteLoopbackCertificate writes out httptest's certificate, and returns the
// settings that name it and a client's trust in it.
func WriteLoopbackCertificate(dir string) (settings []string, trust *tls.Config, err error) {
	server := httptest.NewTLSServer(nil)
	server.Close()
	key, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	if err != nil {
		return nil, nil, err
	}
	for setting, block := range map[string]*pem.Block{
		"TLS_CERT_FILE": {Type: "CERTIFICATE", Bytes: server.Certificate().Raw},
		"TLS_KEY_FILE":  {Type: "PRIVATE KEY", Bytes: key},
	} {
		path := filepath.Join(dir, setting+".pem")
		if err := os.WriteFile(path, pem.EncodeToMemory(block), 0o600); err != nil {
			return nil, nil, err
		}
		settings = append(settings, setting+"="+path)
	}
	trust = &tls.Config{RootCAs: x509.NewCertPool()}
	trust.RootCAs.AddCert(server.Certificate())
	return settings, trust, nil
}
