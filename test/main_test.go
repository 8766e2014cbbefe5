// Package test checks the whole program from outside: the built binary, real
// sockets and real client libraries. Package harness says how.
package test

import (
	"testing"

	"subrelay/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

type object = map[string]any
