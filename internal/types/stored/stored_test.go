package stored_test

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/parts"
	"subrelay/internal/source/simnet"
	"subrelay/internal/store"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

// keeper is a relay with one record, and a client of the record's owner.
type keeper struct {
	*relay.Relay
	t      *testing.T
	owner  auth.Identity
	client *relay.Client
	id     string
}

func withRecord(t *testing.T, bus relay.Bus, test func(*keeper)) {
	synctest.Test(t, func(t *testing.T) {
		file := store.NewBolt(filepath.Join(t.TempDir(), "stored.db"))
		defer file.Close()
		r, stop := relaytest.StartWith(parts.Sources{Store: &store.Store{Backend: file, TTL: 10 * time.Minute}}, simnet.New().Transport(), relay.Config{Bus: bus})
		defer stop()
		k := &keeper{Relay: r, t: t, owner: auth.Identity{User: auth.User{ID: "alice"}}, client: r.Connect("192.0.2.1", nil)}
		defer k.client.Close()
		k.authenticate(time.Hour)
		k.id = k.call("relay_createSubscription", json.RawMessage(`{"filters":[{"type":"newHeads"}]}`)).(store.Definition).ID
		test(k)
	})
}

func (k *keeper) authenticate(life time.Duration) {
	identity := k.owner
	identity.Expires = time.Now().Add(life)
	if err := k.client.Authenticate(&identity); err != nil {
		k.t.Fatal(err)
	}
}

func (k *keeper) call(method string, params ...any) any {
	k.t.Helper()
	result, err := k.Methods()[method](auth.WithCaller(k.t.Context(), auth.Caller{Identity: &k.owner}), relaytest.Encode(params))
	if err != nil {
		k.t.Fatal(err)
	}
	return result
}

func (k *keeper) open() *relaytest.Inbox {
	k.t.Helper()
	b := new(relaytest.Inbox)
	if _, err := k.client.Subscribe(k.t.Context(), "stored", relaytest.Encode(map[string]string{"id": k.id}), func(string) relay.Sink { return b }); err != nil {
		k.t.Fatal(err)
	}
	return b
}

func (k *keeper) expectAborts(b *relaytest.Inbox, want ...string) {
	k.t.Helper()
	synctest.Wait()
	if _, got := b.Read(); !slices.Equal(got, want) {
		k.t.Errorf("got the aborts %q, want %q", got, want)
	}
}

func TestLateWordSparesALaterStream(t *testing.T) {
	bus := relaytest.SlowBus{Messages: make(chan []byte, 10)}
	withRecord(t, bus, func(k *keeper) {
		earlier := k.open()
		k.call("relay_updateSubscription", k.id, map[string]bool{"enabled": false})
		k.call("relay_updateSubscription", k.id, map[string]bool{"enabled": true})
		later := k.open()
		for len(bus.Messages) > 0 {
			k.Receive(<-bus.Messages)
		}
		k.expectAborts(earlier, "the stored subscription was disabled")
		k.expectAborts(later)
	})
}

func TestRenewalPutsOffExpiry(t *testing.T) {
	withRecord(t, nil, func(k *keeper) {
		stream := k.open()
		k.authenticate(time.Second)
		k.authenticate(time.Minute)
		time.Sleep(time.Minute - time.Millisecond)
		k.expectAborts(stream)
		time.Sleep(time.Millisecond)
		k.expectAborts(stream, "the token has expired")
	})
}

func TestOpenStreamOutlastsTheTTL(t *testing.T) {
	withRecord(t, nil, func(k *keeper) {
		stream := k.open()
		time.Sleep(11 * time.Minute)
		k.expectAborts(stream)
		k.call("relay_getSubscription", k.id)
	})
}
