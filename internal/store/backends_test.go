package store

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.etcd.io/bbolt"

	"subrelay/internal/auth"
	"subrelay/internal/cluster"
	"subrelay/internal/testkit/redistest"
)

var (
	alice = auth.User{ID: "alice"}
	bob   = auth.User{ID: "bob"}
)

// rig is a store on an empty backend.
type rig struct {
	*Store
	t *testing.T

	// keys returns all that the backend holds for records and indexes.
	keys func() []string

	// restore fills the backend with its kept form of a format.
	restore func(format int)
}

// onEachBackend runs a test on bbolt, on a Redis server and on a Redis Cluster.
func onEachBackend(t *testing.T, test func(*testing.T, *rig)) {
	t.Parallel()
	for name, start := range map[string]func(*testing.T) *rig{"bolt": onBolt, "redis": onRedis, "cluster": onCluster} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, start(t))
		})
	}
}

func onBolt(t *testing.T) *rig {
	b := NewBolt(filepath.Join(t.TempDir(), "stored.db"))
	t.Cleanup(func() { must(t, b.Close()) })
	keys := func() (keys []string) {
		must(t, b.transact(false, func(tx *bbolt.Tx) error {
			for _, name := range []string{recordsBucket, entriesBucket, countsBucket} {
				all := tx.Bucket([]byte(name)).Cursor()
				for key, _ := all.First(); key != nil; key, _ = all.Next() {
					keys = append(keys, name+" "+string(key))
				}
			}
			return nil
		}))
		return keys
	}
	return &rig{Store: &Store{Backend: b}, t: t, keys: keys, restore: func(format int) { restoreFile(t, format, b.path) }}
}

func onRedis(t *testing.T) *rig {
	server := redistest.Start(t)
	return onServer(t, server, server.URL)
}

// onCluster needs only one node, which refuses keys of different slots like any other.
func onCluster(t *testing.T) *rig {
	server := redistest.Start(t, "--cluster-enabled", "yes", "--cluster-port", redistest.FreePort(t), "--cluster-announce-ip", "127.0.0.1")
	server.Do("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
	await(t, "the cluster", func() bool { return strings.Contains(fmt.Sprint(server.Do("CLUSTER", "INFO")), "cluster_state:ok") })
	return onServer(t, server, "redis+cluster://"+server.Addr)
}

func onServer(t *testing.T, server *redistest.Server, url string) *rig {
	fleet, err := cluster.New(cluster.Config{URL: url, Prefix: "subrelay", ChainID: 298, Log: slog.New(slog.DiscardHandler)})
	must(t, err)
	t.Cleanup(func() { fleet.Close() })
	await(t, "Redis", func() bool {
		fleet.Join()
		return fleet.Joined()
	})
	keys := func() (keys []string) {
		for _, key := range server.Do("KEYS", "*stored*").([]any) {
			if !strings.Contains(key.(string), ":receipt:") { // which expires by itself
				keys = append(keys, key.(string))
			}
		}
		return keys
	}
	return &rig{Store: &Store{Backend: NewRedis(fleet)}, t: t, keys: keys, restore: func(format int) { restoreRedis(t, format, server) }}
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newRecord(id string, owner auth.User, terms ...string) *Record {
	return &Record{Definition: Definition{ID: id, Owner: owner, Enabled: true}, IP: "192.0.2.1", Terms: terms}
}

func (r *rig) create(id string, owner auth.User, terms ...string) {
	r.t.Helper()
	must(r.t, r.Create(newRecord(id, owner, terms...)))
}

func (r *rig) update(id string, edit func(*Record)) {
	r.t.Helper()
	_, err := r.Update(id, edit)
	must(r.t, err)
}

// age makes it so long since a record was opened.
func (r *rig) age(id string, d time.Duration) {
	r.t.Helper()
	r.update(id, func(record *Record) { record.Opened = time.Now().Add(-d) })
}

// overwrite replaces a record's bytes, and leaves the indexes as they are.
func (r *rig) overwrite(id, encoded string) {
	r.t.Helper()
	old, err := r.Backend.Get(id)
	must(r.t, err)
	must(r.t, r.Backend.Apply(Change{ID: id, Old: old[0], New: []byte(encoded)}))
}

// expectPage expects the ids on a page, with spaces between, and returns the next cursor.
func (r *rig) expectPage(index Index, cursor string, limit int, want string) (next string) {
	r.t.Helper()
	page, next, err := r.Page(r.t.Context(), index, cursor, limit)
	must(r.t, err)
	var ids []string
	for _, d := range page {
		ids = append(ids, d.ID)
	}
	if got := strings.Join(ids, " "); got != want {
		r.t.Errorf("%s: got %q, want %q", index, got, want)
	}
	return next
}

func (r *rig) expectIndex(index Index, want string) {
	r.t.Helper()
	r.expectPage(index, "", 1000, want)
}

func (r *rig) expectEmpty() {
	r.t.Helper()
	if keys := r.keys(); len(keys) > 0 {
		r.t.Errorf("left behind: %q", keys)
	}
}
