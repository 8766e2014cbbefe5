package store

import (
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"subrelay/internal/auth"
	"subrelay/internal/testkit/redistest"
)

// The files in testdata are what released relays wrote. Never change them: add
// a folder for each new format.

func keptPath(format int, name string) string {
	return fmt.Sprintf("testdata/format%d/%s", format, name)
}

func readKept(t *testing.T, format int, name string, into any) {
	text, err := os.ReadFile(keptPath(format, name))
	must(t, err)
	must(t, json.Unmarshal(text, into))
}

func restoreFile(t *testing.T, format int, path string) {
	packed, err := os.Open(keptPath(format, "stored.db.gz"))
	must(t, err)
	defer packed.Close()
	unpacked, err := gzip.NewReader(packed)
	must(t, err)
	file, err := io.ReadAll(unpacked)
	must(t, err)
	must(t, os.WriteFile(path, file, 0o600))
}

func restoreRedis(t *testing.T, format int, server *redistest.Server) {
	var commands [][]any
	readKept(t, format, "redis.json", &commands)
	for _, command := range commands {
		server.Do(command...)
	}
}

func TestEveryFormatOpensWhole(t *testing.T) {
	for format := 1; format <= Format; format++ {
		t.Run(fmt.Sprint(format), func(t *testing.T) {
			onEachBackend(t, func(t *testing.T, r *rig) {
				r.restore(format)
				var kept []json.RawMessage
				readKept(t, format, "records.json", &kept)
				indexes := map[Index][]string{}
				for _, want := range kept {
					record := expectKept(r, want)
					for _, index := range indexesOf(record) {
						indexes[index] = append(indexes[index], record.ID)
					}
				}
				for index, ids := range indexes {
					r.expectIndex(index, strings.Join(ids, " "))
				}

				r.Total.Max = len(kept)
				if _, full := errors.AsType[*FullError](r.Create(newRecord("one more", alice))); !full {
					t.Error("the kept records are not counted")
				}
				for _, id := range indexes[everything] {
					must(t, r.Delete(id))
				}
				r.expectEmpty()
			})
		})
	}
}

// expectKept expects the store to give every member of a record's JSON.
func expectKept(r *rig, kept json.RawMessage) Record {
	var want, got map[string]any
	must(r.t, json.Unmarshal(kept, &want))
	record, err := r.Get(want["id"].(string))
	must(r.t, err)
	encoded, err := json.Marshal(record)
	must(r.t, errors.Join(err, json.Unmarshal(encoded, &got)))
	for name := range want {
		if fmt.Sprint(got[name]) != fmt.Sprint(want[name]) {
			r.t.Errorf("%s of %s: got %v, want %v", name, record.ID, got[name], want[name])
		}
	}
	return record
}

func indexesOf(r Record) []Index {
	indexes := []Index{everything, madeFrom(r.IP)}
	if r.Owner != (auth.User{}) {
		indexes = append(indexes, OwnedBy(r.Owner))
	}
	if r.Enabled {
		for _, term := range r.Terms {
			indexes = append(indexes, Using(term))
		}
	}
	return indexes
}

func TestNewerRecordIsRefused(t *testing.T) {
	onEachBackend(t, func(t *testing.T, r *rig) {
		r.create("a", alice)
		r.overwrite("a", fmt.Sprintf(`{"format":%d,"enabled":"a type that this release cannot take"}`, Format+1))
		errs := attempts(r, "a")
		_, _, errs["page"] = r.Page(r.t.Context(), OwnedBy(alice), "", 10)
		for name, err := range errs {
			if !isNewer(err) {
				t.Errorf("%s: %v", name, err)
			}
		}
	})
}

func isNewer(err error) bool {
	newer, ok := errors.AsType[*FormatError](err)
	return ok && newer.Found == Format+1
}
