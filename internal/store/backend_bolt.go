package store

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"strconv"
	"sync"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// The file's buckets.
const (
	metaBucket    = "meta"    // "format" to the format, in decimal
	recordsBucket = "records" // an id to its record
	entriesBucket = "entries" // an index, a zero byte and a member, to nothing
	countsBucket  = "counts"  // an index to its size, in decimal
)

// lockTimeout is how long another process gets to let go of the file.
const lockTimeout = 250 * time.Millisecond

var errDamaged = errors.New("the file is damaged")

// Bolt is the [Backend] of one process: a file, which is made by the first
// change. A change is on the disk before Apply returns.
type Bolt struct {
	path string

	mu     sync.Mutex
	db     *bbolt.DB
	damage error // for good, since bbolt keeps its lock on a file that it panics in opening
}

// NewBolt returns the backend in the file at path.
func NewBolt(path string) *Bolt { return &Bolt{path: path} }

// Close closes the file.
func (b *Bolt) Close() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.db == nil {
		return nil
	}
	return b.db.Close()
}

// database returns the open file, or nil if there is none and none is to be made.
func (b *Bolt) database(create bool) (*bbolt.DB, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.db != nil || b.damage != nil {
		return b.db, b.damage
	}
	if _, err := os.Stat(b.path); errors.Is(err, fs.ErrNotExist) && !create {
		return nil, nil
	}
	err := guard(b.open)
	if errors.Is(err, errDamaged) {
		b.damage = err
	}
	return b.db, err
}

func (b *Bolt) open() error {
	if err := os.MkdirAll(filepath.Dir(b.path), 0o700); err != nil {
		return err
	}
	db, err := bbolt.Open(b.path, 0o600, &bbolt.Options{Timeout: lockTimeout})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return errors.New("another process has the file open")
	}
	if err != nil {
		return err
	}
	if err := db.Update(prepare); err != nil {
		return errors.Join(err, db.Close())
	}
	b.db = db
	return nil
}

func prepare(tx *bbolt.Tx) error {
	if meta := tx.Bucket([]byte(metaBucket)); meta != nil {
		if found := numberAt(meta, "format"); found > Format {
			return &FormatError{found}
		}
		return nil
	}
	for _, name := range []string{metaBucket, recordsBucket, entriesBucket, countsBucket} {
		if _, err := tx.CreateBucket([]byte(name)); err != nil {
			return err
		}
	}
	return setNumber(tx.Bucket([]byte(metaBucket)), "format", Format)
}

// guard makes an error of a panic, which is how bbolt reports a damaged page.
func guard(do func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true)) // the file is mapped, and may have been cut short
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v", errDamaged, cause)
		}
	}()
	return do()
}

// transact runs do, unless it only reads and there is no file.
func (b *Bolt) transact(write bool, do func(*bbolt.Tx) error) error {
	db, err := b.database(write)
	if db != nil {
		run := db.View
		if write {
			run = db.Update
		}
		err = guard(func() error { return run(do) })
	}
	if err != nil {
		return fmt.Errorf("%s: %w", b.path, err)
	}
	return nil
}

// Get implements [Backend].
func (b *Bolt) Get(ids ...string) ([][]byte, error) {
	records := make([][]byte, len(ids))
	err := b.transact(false, func(tx *bbolt.Tx) error {
		for i, id := range ids {
			records[i] = bytes.Clone(tx.Bucket([]byte(recordsBucket)).Get([]byte(id)))
		}
		return nil
	})
	return records, err
}

// Range implements [Backend].
func (b *Bolt) Range(index Index, after string, limit int) (members []string, err error) {
	prefix := entryKey(Entry{Index: index})
	err = b.transact(false, func(tx *bbolt.Tx) error {
		entries := tx.Bucket([]byte(entriesBucket)).Cursor()
		key, _ := entries.Seek(entryKey(Entry{index, after + "\x00"}))
		for ; bytes.HasPrefix(key, prefix) && len(members) < limit; key, _ = entries.Next() {
			members = append(members, string(key[len(prefix):]))
		}
		return nil
	})
	return members, err
}

// Apply implements [Backend].
func (b *Bolt) Apply(c Change) error {
	return b.transact(true, func(tx *bbolt.Tx) error {
		records, entries, counts := tx.Bucket([]byte(recordsBucket)), tx.Bucket([]byte(entriesBucket)), tx.Bucket([]byte(countsBucket))
		if !bytes.Equal(records.Get([]byte(c.ID)), c.Old) {
			return ErrConflict
		}
		for _, limit := range c.Caps {
			if limit.Max > 0 && numberAt(counts, string(limit.Index)) >= limit.Max {
				return &FullError{limit.Limit}
			}
		}
		count := func(e Entry, n int) error {
			return setNumber(counts, string(e.Index), numberAt(counts, string(e.Index))+n)
		}
		var errs []error
		for _, e := range c.Remove {
			errs = append(errs, entries.Delete(entryKey(e)), count(e, -1))
		}
		for _, e := range c.Add {
			errs = append(errs, entries.Put(entryKey(e), nil), count(e, 1))
		}
		if c.New == nil {
			return errors.Join(append(errs, records.Delete([]byte(c.ID)))...)
		}
		return errors.Join(append(errs, records.Put([]byte(c.ID), c.New))...)
	})
}

func entryKey(e Entry) []byte { return []byte(string(e.Index) + "\x00" + e.Member) }

// numberAt returns 0 for a key that is not there.
func numberAt(bucket *bbolt.Bucket, key string) int {
	n, _ := strconv.Atoi(string(bucket.Get([]byte(key))))
	return n
}

func setNumber(bucket *bbolt.Bucket, key string, n int) error {
	if n == 0 {
		return bucket.Delete([]byte(key))
	}
	return bucket.Put([]byte(key), []byte(strconv.Itoa(n)))
}
