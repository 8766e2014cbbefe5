package chain

import (
	"context"
	"fmt"
	"strings"
	"testing"
)

func TestPanicInALookupReachesTheCaller(t *testing.T) {
	defer func() {
		if cause := fmt.Sprint(recover()); !strings.Contains(cause, "broken") || !strings.Contains(cause, "lookups_test.go") {
			t.Errorf("recovered %s, want the panic and its stack", cause)
		}
	}()
	_ = lookUp(t.Context(), 20, func(ctx context.Context, i int) error {
		if i == 3 {
			panic("broken")
		}
		<-ctx.Done()
		return ctx.Err()
	})
}
