package certificate

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"log/slog"
	"math/big"
	"os"
	"slices"
	"strings"
	"testing"
)

func issue(t *testing.T, serial int64) (cert, key []byte) {
	t.Helper()
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{SerialNumber: big.NewInt(serial)}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		t.Fatal(err)
	}
	key, _ = x509.MarshalPKCS8PrivateKey(private)
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})
}

func TestABadPairKeepsTheOldOneAndLogsOnce(t *testing.T) {
	t.Chdir(t.TempDir())
	write := func(cert, key []byte) {
		if err := errors.Join(os.WriteFile("cert", cert, 0o600), os.WriteFile("key", key, 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	oldCert, oldKey := issue(t, 1)
	cert, key := issue(t, 2)
	for name, spoil := range map[string]func(){
		"mismatched":   func() { write(cert, oldKey) },
		"half a key":   func() { write(cert, key[:50]) },
		"half a chain": func() { write(slices.Concat(cert, oldCert[:99]), key) },
		"empty":        func() { write(nil, nil) },
		"missing":      func() { os.Remove("key") },
	} {
		var log strings.Builder
		write(oldCert, oldKey)
		pair, err := Load("cert", "key", slog.New(slog.NewTextHandler(&log, nil)))
		if err != nil {
			t.Fatal(err)
		}
		expect := func(serial int64, lines int) {
			pair.check()
			pair.check()
			if got, _ := pair.Get(nil); got.Leaf.SerialNumber.Int64() != serial || strings.Count(log.String(), "\n") != lines {
				t.Errorf("%s: serial %v, want %d and %d lines in:\n%s", name, got.Leaf.SerialNumber, serial, lines, &log)
			}
		}
		expect(1, 0)
		spoil()
		expect(1, 1)
		write(cert, key)
		expect(2, 2)
	}
}
