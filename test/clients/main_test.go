// Package clients runs real client libraries against the built relay, and
// compares its streams with go-ethereum's.
package clients

import (
	"testing"

	"subrelay/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

type object = map[string]any
