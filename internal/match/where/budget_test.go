package where_test

import (
	"math"
	"strings"
	"testing"

	"subrelay/internal/match/where"
)

// purse is a budget that counts what is asked of it.
type purse struct{ left, refusals int }

func (p *purse) Spend(steps int) bool {
	if p.left -= steps; p.left < 0 {
		p.refusals++
	}
	return p.left >= 0
}

// workload is a condition and a value for its field.
type workload struct{ name, condition, value string }

func (w workload) document() *where.Document {
	return where.NewDocument([]byte(`{"v":` + w.value + `}`))
}

func text(piece string, n int) string { return `"` + strings.Repeat(piece, n) + `"` }

func hex(digits int) string { return `"0x` + strings.Repeat("a", digits) + `"` }

// hostile returns what is within every limit, and still much work on a value of some size.
func hostile(size int) []workload {
	each := func(operators string) string { return group("or", times(256, on(operators))...) }
	return []workload{
		{"a large pattern", on(`"matches":"[ab]{1000}[ac]{1000}[ad]{1000}z"`), hex(size)},
		{"many stars", on(`"like":"` + strings.Repeat("*a", 499) + `z"`), text("a", size)},
		{"many scans", each(`"contains":"aaaaaaaaz%d"`), text("a", size)},
		{"many words", each(`"eq":"z%d","partial":true`), text("a ", size/2)},
		{"many items", each(`"contains":%d.5`), "[" + strings.Repeat("1,", size/2) + "1]"},
		{"any of many items", anyOf(group("or", times(255, `{"field":".","eq":%d.5}`)...)), "[" + strings.Repeat("1,", size/2) + "1]"},
		{"any of many lists", anyOf(`{"field":".","any":{"field":".","eq":2}}`), "[" + strings.Repeat("[1],", size/4) + "[]]"},
		{"long hex", on(`"lt":1`), hex(size)},
		{"a long decimal", each(`"lt":%d`), text("9", size)},
	}
}

func TestHostileWorkStopsWithItsBudget(t *testing.T) {
	for _, w := range hostile(1 << 17) {
		p := &purse{left: 100_000}
		compile(t, w.condition).MatchWithin(w.document(), p)
		if p.refusals == 0 || p.refusals > 5 {
			t.Errorf("%s: refused %d times, want it to stop at about the first", w.name, p.refusals)
		}
	}
}

func TestOrdinaryWorkIsCheap(t *testing.T) {
	for _, w := range []workload{
		{"a huge exponent", on(`"lt":1e999999999`), `1e999999998`},
		{"a long list", on(`"in":[` + strings.Join(times(1000, "%de999999"), ",") + `]`), `999e999999`},
		{"a long operand", on(`"lt":` + hex(100_000)), `1`},
		{"the start of a long value", on(`"matches":"^0xaaaa"`), hex(1 << 17)},
	} {
		if p := (&purse{left: 200}); !compile(t, w.condition).MatchWithin(w.document(), p) || p.refusals > 0 {
			t.Errorf("%s: no match within 200 steps", w.name)
		}
	}
}

func TestARefusalLeavesTheDocumentWhole(t *testing.T) {
	for _, w := range []workload{
		{"a number", on(`"gt":1`), hex(1000)},
		{"words", on(`"eq":"a","partial":true`), text("a ", 50)},
	} {
		c, d := compile(t, w.condition), w.document()
		if c.MatchWithin(d, &purse{left: 100}) || !c.Match(d) {
			t.Errorf("%s: want no match on a small budget, and then a match without one", w.name)
		}
	}
}

// BenchmarkStep shows whether the prices are right.
func BenchmarkStep(b *testing.B) {
	for _, w := range hostile(1 << 16) {
		b.Run(w.name, func(b *testing.B) {
			c, p := compile(b, w.condition), &purse{left: math.MaxInt}
			for b.Loop() {
				b.StopTimer()
				d := w.document()
				b.StartTimer()
				c.MatchWithin(d, p)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(math.MaxInt-p.left), "ns/step")
		})
	}
}
