// Package blocks tests, through the built relay, that blocks, transactions,
// receipts and logs make one consistent chain on every version of the mirror node.
package blocks

import (
	"testing"

	"subrelay/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }
