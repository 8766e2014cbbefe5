package store

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.etcd.io/bbolt"
)

func openBolt(t *testing.T, path string) *Store {
	b := NewBolt(path)
	t.Cleanup(func() { must(t, b.Close()) })
	return &Store{Backend: b, TTL: day}
}

func TestOnlyAChangeMakesTheFile(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "data")
	r := &rig{Store: openBolt(t, filepath.Join(dir, "stored.db")), t: t}
	for name, err := range attempts(r, "a") {
		if !errors.Is(err, ErrNotFound) {
			t.Errorf("%s: %v", name, err)
		}
	}
	r.expectIndex(everything, "")
	must(t, r.Sweep(t.Context()))
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("the folder, before any record: %v", err)
	}

	r.create("a", alice)
	if info, err := os.Stat(filepath.Join(dir, "stored.db")); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the file holds keys, and is %v, %v", info, err)
	}
}

func TestOneProcessHasTheFileAtATime(t *testing.T) {
	path := filepath.Join(t.TempDir(), "stored.db")
	first, second := openBolt(t, path), openBolt(t, path)
	must(t, first.Create(newRecord("a", alice)))
	if _, err := second.Get("a"); err == nil || !strings.Contains(err.Error(), "another process") {
		t.Errorf("got the error %v", err)
	}
	must(t, first.Backend.(*Bolt).Close())
	_, err := second.Get("a")
	must(t, err)
}

// editedFile returns the path of a file that had one record before edit saw it.
func editedFile(t *testing.T, edit func(*bbolt.Tx) error) string {
	b := NewBolt(filepath.Join(t.TempDir(), "stored.db"))
	must(t, (&Store{Backend: b}).Create(newRecord("a", alice)))
	must(t, errors.Join(b.transact(true, edit), b.Close()))
	return b.path
}

func TestNewerFileIsRefusedAndLeftAlone(t *testing.T) {
	path := editedFile(t, func(tx *bbolt.Tx) error { return setNumber(tx.Bucket([]byte(metaBucket)), "format", Format+1) })
	before, err := os.ReadFile(path)
	must(t, err)

	if err := openBolt(t, path).Create(newRecord("b", alice)); !isNewer(err) {
		t.Errorf("got the error %v", err)
	}
	if after, err := os.ReadFile(path); err != nil || !bytes.Equal(before, after) {
		t.Errorf("the file has changed: %v", err)
	}
}

func TestDamagedFileIsAnError(t *testing.T) {
	head := 2 * os.Getpagesize() // the pages that say where all else is
	for name, damage := range map[string]func([]byte) []byte{
		"text":        func([]byte) []byte { return bytes.Repeat([]byte("not a database "), 2000) },
		"cut short":   func(file []byte) []byte { return file[:head] },
		"overwritten": func(file []byte) []byte { return append(file[:head], bytes.Repeat([]byte{0xa5}, len(file)-head)...) },
	} {
		t.Run(name, func(t *testing.T) {
			path := editedFile(t, func(*bbolt.Tx) error { return nil })
			file, err := os.ReadFile(path)
			must(t, err)
			must(t, os.WriteFile(path, damage(file), 0o600))

			for name, err := range attempts(&rig{Store: openBolt(t, path), t: t}, "a") {
				if err == nil || !strings.Contains(err.Error(), path) || strings.Contains(err.Error(), "another process") {
					t.Errorf("%s: %v", name, err)
				}
			}
		})
	}
}
