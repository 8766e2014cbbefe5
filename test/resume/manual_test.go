package resume

import (
	"testing"

	"subrelay/test/harness"
	"subrelay/test/snippet"
)

const (
	page      = "../../docs/resuming.md"
	manualURL = "ws://127.0.0.1:8546"
)

func TestManualsTailCommandOnTheDemo(t *testing.T) {
	t.Parallel()
	demo := harness.Launch(t, []string{"demo"})
	demo.AwaitReadiness(200, "")
	command := snippet.Read(t, page).Under(t, "subrelay tail")
	tail := command.Start(t, "subrelay tail", binary()+" tail", manualURL, demo.URL)
	tail.Await(`"event":"Transfer","args":\{[^}]*"value":"\d{7,}"\}\}\n`)
	tail.Await("caught up; now live")
}
