package evm

import (
	"fmt"
	"testing"

	"subrelay/internal/eth"
	"subrelay/internal/testkit/heaptest"
)

func TestAFilterAdmitsTheTopicOfEachSignature(t *testing.T) {
	const count = 20
	signatures := heaptest.List(count, func(i int) string { return fmt.Sprintf(`"E%d()"`, i) })
	f, err := Logs{}.Parse([]byte(`{"event":` + signatures + `}`))
	if err != nil {
		t.Fatal(err)
	}
	for i := range 2 * count {
		log := &eth.Log{Topics: []eth.Hash{eth.Keccak(fmt.Appendf(nil, "E%d()", i))}}
		if got := f.(*LogFilter).Match(log); got != (i < count) {
			t.Errorf("E%d matches: %v", i, got)
		}
	}
}
