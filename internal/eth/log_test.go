package eth_test

import (
	"bytes"
	"encoding/json"
	"testing"

	"pgregory.net/rapid"

	"subrelay/internal/eth"
)

func TestLogJSONIsWhatMarshalGives(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		log := rapid.Make[eth.Log]().Draw(t, "log")
		log.Topics = append([]eth.Hash{}, log.Topics...) // a log without topics has an empty list
		want, err := json.Marshal(log)
		if got := log.JSON(); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("got %s, want %s, %v", got, want, err)
		}
	})
}

func BenchmarkEncode(b *testing.B) {
	log := &eth.Log{Topics: make([]eth.Hash, 3), Data: make(eth.Bytes, 32), BlockNumber: 90_000_000, BlockTimestamp: 1_800_000_000}
	b.Run("JSON", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			log.JSON()
		}
	})
	b.Run("Marshal", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			if _, err := json.Marshal(log); err != nil {
				b.Fatal(err)
			}
		}
	})
}
