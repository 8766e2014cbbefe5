// Package server checks the built relay as a server: its command line, ports,
// metrics and limits, slow and silent peers, and shutdown.
package server

import (
	"testing"

	"subrelay/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

type object = map[string]any
