package main

import (
	"bufio"
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gorilla/websocket"
)

// replay subscribes to a server that sends some of a block's four logs, by
// their serials, and returns what the trial makes of that.
func replay(t *testing.T, serials []uint32) error {
	run := &trial{spell: filter.params, ledger: newLedger()}
	run.ctx, run.fail = context.WithCancelCause(t.Context())
	defer run.fail(nil)
	scripted := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		conn, err := new(websocket.Upgrader).Upgrade(w, r, nil)
		if err != nil {
			return
		}
		defer conn.Close()
		send := func(format string, args ...any) {
			_ = conn.WriteMessage(websocket.TextMessage, fmt.Appendf(nil, format, args...)) // the client may have seen enough
		}
		for id := 1; ; id++ {
			if _, _, err := conn.ReadMessage(); err != nil {
				return
			}
			if id == 2 {
				for _, serial := range serials {
					send(`{"params":{"subscription":"0x1","result":{"data":"%s"}}}`, stamp{serial: serial})
				}
			}
			send(`{"id":%d,"result":"0x%d"}`, id, id)
		}
	}))
	defer scripted.Close()
	run.server = &server{url: "ws://" + scripted.Listener.Addr().String()}

	k, err := run.dial(true)
	if err != nil {
		t.Fatal(err)
	}
	defer k.close()
	if _, err := k.subscribe([]filter{0}); err != nil {
		t.Fatal(err)
	}
	run.ledger.mine(cycle(0, 4, 1))
	if _, err := k.subscribe([]filter{1}); err != nil { // its reply follows the logs
		return err
	}
	return k.complete()
}

func TestCheckerCatchesABrokenPromise(t *testing.T) {
	for name, c := range map[string]struct {
		serials []uint32
		want    string
	}{
		"intact":        {[]uint32{0, 1, 2, 3}, "<nil>"},
		"first lost":    {[]uint32{1, 2, 3}, "lost"},
		"one lost":      {[]uint32{0, 1, 3}, "lost"},
		"last lost":     {[]uint32{0, 1, 2}, "lost"},
		"one repeated":  {[]uint32{0, 1, 1, 2, 3}, "repeated"},
		"last repeated": {[]uint32{0, 1, 2, 3, 3}, "repeated"},
		"two reordered": {[]uint32{0, 2, 1, 3}, "reordered"},
		"all reordered": {[]uint32{3, 2, 1, 0}, "reordered"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if err := replay(t, c.serials); !strings.Contains(fmt.Sprint(err), c.want) {
				t.Errorf("got %v, want %s", err, c.want)
			}
		})
	}
}

func TestEventsAreCheckedButForCheckpoints(t *testing.T) {
	const checkpoint = ":\n\nevent: checkpoint\nid: c\ndata: {}\n\n"
	log := func(serial uint32) string {
		return fmt.Sprintf("id: c\ndata: {\"data\":\"%s\"}\n\n", stamp{serial: serial})
	}
	for stream, want := range map[string]string{
		checkpoint + log(0) + checkpoint + log(1): "EOF",
		checkpoint + log(1):                       "lost",
		log(0) + log(0):                           "repeated",
		log(0) + "event: abort\ndata: {}\n\n":     "unexpected",
	} {
		l := &listener{ledger: newLedger()}
		l.ledger.mine(cycle(0, 2, 1))
		if err := readEvents(bufio.NewReader(strings.NewReader(stream)), l.notified); !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", stream, err, want)
		}
	}
}

func TestCheckerCatchesAnotherFiltersLog(t *testing.T) {
	if c := (checker{filter: 1}); c.see(stamp{filter: 2}) == nil {
		t.Error("filter 1 took a log of filter 2")
	}
}
