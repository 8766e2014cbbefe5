package where_test

import (
	"encoding/json"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"subrelay/internal/match/where"
	"subrelay/internal/testkit/heaptest"
)

func TestSizeIsNearTheHeap(t *testing.T) {
	each := func(n int, format string) string {
		return heaptest.List(n, func(i int) string { return fmt.Sprintf(format, i) })
	}
	pattern := func(source string) string { return fmt.Sprintf(`{"field":"a","matches":%q}`, source) }
	long := strings.Repeat("x", 50_000)
	for name, text := range map[string]string{
		"eq":            `{"field":"args.to","eq":1}`,
		"gt":            `{"field":"args.value","gt":"1000000"}`,
		"long number":   `{"field":"a","gt":` + strings.Repeat("7", 5000) + `}`,
		"long zeros":    `{"field":"a","gt":1` + strings.Repeat("0", 5000) + `}`,
		"in":            `{"field":"a","in":` + each(1000, "%d") + `}`,
		"in, repeated":  `{"field":"a","in":[` + strings.Repeat("1,", 999) + `1]}`,
		"in, addresses": `{"field":"a","in":` + each(1000, `"0xf%039x"`) + `}`,
		"contains":      `{"field":"a","contains":"X` + long + `"}`,
		"short piece":   `{"field":"a","contains":"x","partial":true}`,
		"startsWith":    `{"field":"a","startsWith":"` + long + `"}`,
		"long path":     `{"field":"` + strings.Repeat("a.", 127) + `a","eq":1}`,
		"like":          `{"field":"a","like":"ab*c?"}`,
		"repeat":        pattern(`(ab){1000}`),
		"classes":       pattern(`^\pL{100}$`),
		"many classes":  pattern(strings.Repeat(`\p{Lu}\pN`, 50)),
		"folded class":  pattern(strings.Repeat(`[\pL\pN\pL\pS]`, 30)),
		"options":       pattern(`^a?b?c?d?e?f?g?h?\p{Greek}?\p{Han}?$`),
		"alternatives":  pattern(strings.Repeat(`(a|bc|[d-f]g)`, 70)),
		"deep":          strings.Repeat(`{"not":`, 16) + `{"field":"a","eq":1}` + strings.Repeat(`}`, 16),
		"any":           `{"field":"a","any":{"field":".","in":` + each(1000, "%d") + `}}`,
		"deep any":      strings.Repeat(`{"field":"a","any":`, 16) + `{"field":"a","eq":1}` + strings.Repeat(`}`, 16),
		"wide":          `{"or":` + each(256, `{"field":"a","eq":%d}`) + `}`,
	} {
		conditions := make([]*where.Condition, min(2000, 10+50_000/len(text)))
		if strings.Contains(text, "matches") {
			conditions = conditions[:20]
		}
		before := heaptest.Live()
		for i := range conditions {
			var err error
			if conditions[i], err = where.Compile(json.RawMessage(text)); err != nil {
				t.Fatal(name, err)
			}
		}
		heaptest.Near(t, name, conditions[0].Size(), (heaptest.Live()-before)/len(conditions))
		runtime.KeepAlive(conditions)
	}
	if size := (*where.Condition)(nil).Size(); size != 0 {
		t.Errorf("no condition has the size %d", size)
	}
}
