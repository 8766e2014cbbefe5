// Package calls checks how the built relay answers calls: reads, polled filters,
// the methods that it passes upstream, and malformed requests.
package calls

import (
	"testing"

	"subrelay/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

type object = map[string]any
