package edge

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestABufferKeepsOnlyBodiesThatAreStillInPlace(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	bodies := [][]byte{[]byte("first"), []byte("other"), bytes.Repeat([]byte("long"), 40), nil}
	bodies = append(bodies, bodies[2][:5])
	rarely := func(n int) int { return random.IntN(n) * (random.IntN(12) / 11) }
	b, reused := new(buffer), 0
	for n := range 20_000 {
		if n%100 == 0 {
			b = new(buffer) // which has yet to grow
		}
		b.reset()
		var want []byte
		for i := range random.IntN(6) {
			own := bytes.Repeat([]byte{'a' + byte(n%26)}, rarely(8))
			head, body, tail := bytes.Repeat([]byte{'A' + byte(n%26)}, 3+rarely(8)), bodies[(i+rarely(5))%5], []string{"}", ">", ""}[rarely(3)]
			b.add(own)
			b.addFrame(append(b.bytes, head...), body, tail)
			if b.kept < len(b.placed) {
				reused++
			}
			want = append(append(append(append(want, own...), head...), body...), tail...)
		}
		if !bytes.Equal(b.bytes, want) {
			t.Fatalf("write %d is %q, want %q", n, b.bytes, want)
		}
	}
	if reused < 1000 {
		t.Errorf("only %d bodies were kept", reused)
	}
}
