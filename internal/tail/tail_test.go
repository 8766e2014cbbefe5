package tail

import (
	"encoding/json"
	"io"
	"testing"
)

func TestAResumeAfterALateEventStartsFromTheFurthest(t *testing.T) {
	const place = `"blockNumber":"0x1","logIndex":"0x0","resumeAfter":{"blockNumber":"0x3","logIndex":"0x2"}`
	tail := Tail{Type: Logs, Filter: Filter{FromBlock: 1}, Display: &Display{Events: io.Discard}}
	if err := tail.show(json.RawMessage(`{"data":"0x","late":true,` + place + `}`)); err != nil {
		t.Fatal(err)
	}
	if got, _ := json.Marshal(tail.Filter); string(got) != `{"after":{`+place+`}}` {
		t.Errorf("it would resume with %s", got)
	}
}
