// Package streams checks that the built relay sends each subscription its logs,
// heads and receipts once and in order, whatever the mirror nodes do.
package streams

import (
	"testing"

	"subrelay/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

type object = map[string]any
