package mirror_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"subrelay/internal/source/mirror"
)

func chainOf(count int) (blocks []row) {
	for n := range count {
		blocks = append(blocks, block(n))
	}
	return blocks
}

func outline(blocks ...mirror.Block) (text string) {
	for _, b := range blocks {
		text += fmt.Sprintln(b.Number, b.Timestamp.From, b.Timestamp.To, hexText(b.Hash), hexText(b.PreviousHash))
	}
	return text
}

func TestBlockIsMendedByEveryRoute(t *testing.T) {
	const n = 5
	from, to, afterPrevious, beforeNext := second(10), second(11), second(9)+1, second(12)-1
	const unnamed = `"000000000000000000000000000000000005.blk.gz"`
	for name, c := range map[string]struct {
		spoil    []string
		from, to mirror.Timestamp
		subtle   bool // the block alone looks right
	}{
		"no number":            {spoil: []string{"number", ""}, from: from, to: to},
		"a huge number":        {spoil: []string{"number", over53Bits}, from: from, to: to},
		"a high number":        {spoil: []string{"number", "5000"}, from: from, to: to, subtle: true},
		"a low number":         {spoil: []string{"number", "0"}, from: from, to: to, subtle: true},
		"no hash":              {spoil: []string{"hash", "7"}, from: from, to: to},
		"no previous hash":     {spoil: []string{"previous_hash", "null"}, from: from, to: to},
		"no start":             {spoil: []string{"timestamp", times("x", to)}, from: from, to: to},
		"no start, no name":    {spoil: []string{"timestamp", times("x", to), "name", unnamed}, from: afterPrevious, to: to},
		"no end":               {spoil: []string{"timestamp", times(from, -1)}, from: from, to: beforeNext},
		"no times":             {spoil: []string{"timestamp", "null"}, from: from, to: beforeNext},
		"a late start":         {spoil: []string{"timestamp", times(second(500), to)}, from: from, to: to},
		"late start, no name":  {spoil: []string{"timestamp", times(second(500), to), "name", unnamed}, from: afterPrevious, to: to},
		"an ancient start":     {spoil: []string{"timestamp", times(1, to), "name", unnamed}, from: afterPrevious, to: to},
		"an early end":         {spoil: []string{"timestamp", times(from, second(1))}, from: from, to: beforeNext},
		"an end far ahead":     {spoil: []string{"timestamp", times(from, 9000000000)}, from: from, to: beforeNext},
		"both far ahead":       {spoil: []string{"timestamp", times(9000000000, 9000000000)}, from: from, to: beforeNext},
		"an end past the next": {spoil: []string{"timestamp", times(from, second(40))}, from: from, to: beforeNext, subtle: true},
		"both late":            {spoil: []string{"timestamp", times(second(40), second(41))}, from: from, to: beforeNext, subtle: true},
		"both early, no name":  {spoil: []string{"timestamp", times(second(1), second(2)), "name", ""}, from: afterPrevious, to: beforeNext, subtle: true},
	} {
		node := table{blocks: chainOf(10)}
		want, err := node.client().Newest(t.Context(), 10)
		if err != nil {
			t.Fatal(err)
		}
		want[n].Timestamp.From, want[n].Timestamp.To = c.from, c.to
		node.blocks[n] = node.blocks[n].with(c.spoil...)
		client := node.client()
		check := func(route string, want []mirror.Block, err error, got ...mirror.Block) {
			t.Helper()
			if err != nil || outline(got...) != outline(want...) {
				t.Errorf("%s, %s: error %v\n got %s\nwant %s", name, route, err, outline(got...), outline(want...))
			}
		}
		newest, err := client.Newest(t.Context(), 10)
		check("newest", want, err, newest...)
		listed, _, err := client.BlocksAt(t.Context(), from, 3)
		if !strings.HasPrefix(name, "both early") { // which is in order with the blocks after it
			check("first of a list", want[n:n+3], err, listed...)
		}
		if !c.subtle {
			one, err := client.BlockAt(t.Context(), from)
			check("by time", want[n:n+1], err, one)
			one, err = client.Block(t.Context(), fmt.Sprint(n))
			check("by number", want[n:n+1], err, one)
			one, err = client.Block(t.Context(), strings.Trim(hexOf(n+1, 48), `"`))
			check("by hash", want[n:n+1], err, one)
		}
		if len(node.bad) > 2 || !slices.Equal(slices.Compact(node.bad), c.spoil[:1]) { // once a route
			t.Errorf("%s: counted %q", name, node.bad)
		}
	}
}

func TestHeadWithoutAnEndWaitsForTheNextBlock(t *testing.T) {
	for _, end := range []any{"x", 9000000000} {
		node := table{blocks: chainOf(6)}
		node.blocks[5] = node.blocks[5].with("timestamp", times(second(10), end))
		client := node.client()
		if got, err := client.Newest(t.Context(), 1); err != nil || len(got) != 1 || got[0].Number != 4 {
			t.Errorf("got %s, %v", outline(got...), err)
		}
		if _, err := client.Block(t.Context(), "5"); !errors.Is(err, mirror.ErrNotFound) {
			t.Errorf("by number: %v", err)
		}
		node.blocks = append(node.blocks, block(6))
		if got, err := client.Newest(t.Context(), 2); err != nil || len(got) != 2 || got[0].Number != 5 {
			t.Errorf("got %s, %v", outline(got...), err)
		}
	}
}

func TestSpoiledBlockIsNotAnotherChain(t *testing.T) {
	for _, spoil := range [][]string{{"timestamp", "null"}, {"number", "5000"}, {"number", "1"}} {
		for _, spoiledWhenHead := range []bool{true, false} {
			node := table{blocks: chainOf(6)}
			client := node.client()
			if spoiledWhenHead {
				node.blocks[5] = block(5).with(spoil...)
			}
			_, first := client.Newest(t.Context(), 10)
			node.blocks = chainOf(7)
			if !spoiledWhenHead {
				node.blocks[5] = block(5).with(spoil...)
			}
			if got, err := client.Newest(t.Context(), 10); first != nil || err != nil || len(got) != 7 {
				t.Errorf("%q: got %d blocks; errors: %v, %v", spoil, len(got), first, err)
			}
		}
	}
}

func TestMissingBlockIsLeftAsAGap(t *testing.T) {
	node := table{blocks: []row{block(1), block(2), block(4)}}
	if got, err := node.client().Newest(t.Context(), 10); err != nil || len(got) != 3 || got[2].Number != 4 || node.bad != nil {
		t.Errorf("got %s, %v; counted %q", outline(got...), err, node.bad)
	}
}

// Relays of a fleet send each other blocks in this form.
func TestBlockKeepsItsJSONForm(t *testing.T) {
	const want = `{"number":0,"hash":"0x","previous_hash":"0x","count":0,"size":0,"gas_used":0,"logs_bloom":"0x",` +
		`"hapi_version":"","timestamp":{"From":"0.000000000","To":"0.000000000"}}`
	if got := asJSON(mirror.Block{}); got != want {
		t.Errorf("got %s", got)
	}
}
