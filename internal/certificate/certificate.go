// Package certificate keeps a TLS certificate in step with its files.
package certificate

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"os"
	"sync/atomic"
	"time"
)

const checkEvery = time.Second

// Pair is the last good certificate and key that two files held.
type Pair struct {
	certFile, keyFile string
	log               *slog.Logger
	current           atomic.Pointer[tls.Certificate]

	cert, key []byte // of current
	failure   string // that was logged last
}

// Load reads the files for the first time.
func Load(certFile, keyFile string, log *slog.Logger) (*Pair, error) {
	p := &Pair{certFile: certFile, keyFile: keyFile, log: log}
	if _, err := p.read(); err != nil {
		return nil, err
	}
	return p, nil
}

// Get is a [tls.Config.GetCertificate].
func (p *Pair) Get(*tls.ClientHelloInfo) (*tls.Certificate, error) { return p.current.Load(), nil }

// Watch follows the files until ctx ends. It compares their contents, since a
// swapped symlink need change neither a size nor a time.
func (p *Pair) Watch(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(checkEvery):
			p.check()
		}
	}
}

func (p *Pair) check() {
	changed, err := p.read()
	if err != nil {
		if err.Error() != p.failure {
			p.log.Warn("keeping the old TLS certificate", "err", err)
		}
		p.failure = err.Error()
		return
	}
	if p.failure = ""; changed {
		p.log.Info("reloaded the TLS certificate")
	}
}

func (p *Pair) read() (changed bool, err error) {
	cert, err := os.ReadFile(p.certFile)
	if err != nil {
		return false, err
	}
	key, err := os.ReadFile(p.keyFile)
	if err != nil {
		return false, err
	}
	if p.current.Load() != nil && bytes.Equal(cert, p.cert) && bytes.Equal(key, p.key) {
		return false, nil
	}
	pair, err := tls.X509KeyPair(cert, key)
	if err != nil {
		return false, err
	}
	// X509KeyPair skips an intermediate that is cut short, and clients would then refuse the chain.
	if bytes.Count(cert, []byte("-----BEGIN CERTIFICATE-")) > len(pair.Certificate) {
		return false, errors.New("a certificate of the chain is incomplete")
	}
	p.cert, p.key = cert, key
	p.current.Store(&pair)
	return true, nil
}
