package grants

import (
	"context"
	"log/slog"
	"sync"

	"subrelay/internal/auth"
	"subrelay/internal/bus"
	"subrelay/internal/types"
	"subrelay/internal/types/watch"
)

// maxErrands is enough for one from each socket of a full relay.
const maxErrands = 16_384

// Grants is one relay's part in it. It implements [types.Presence].
type Grants struct {
	watches *watch.Watches
	bus     *bus.Bus
	log     *slog.Logger

	errands chan func(context.Context)
	awaited sync.Map // a grant's id to the channel for its outcomes

	mu          sync.Mutex
	sockets     map[types.Client]*socket
	connections map[string]*socket // those that have asked for an id
	users       map[auth.User]*presence
	unsure      map[*presence]struct{} // those that may lack a grant
	leaving     map[string]*presence   // by the id of the message that will end each
}

// New returns a relay's grants. None is honoured until [Grants.Run].
func New(watches *watch.Watches, b *bus.Bus, log *slog.Logger) *Grants {
	gs := &Grants{
		watches: watches, bus: b, log: log, errands: make(chan func(context.Context), maxErrands),
		sockets: map[types.Client]*socket{}, connections: map[string]*socket{},
		users: map[auth.User]*presence{}, unsure: map[*presence]struct{}{}, leaving: map[string]*presence{},
	}
	bus.On(b, "outcome", gs.answered)
	b.OnMissed(gs.missed)

	// These keep their order, so a user's grants are recalled after any that came before.
	inTurn(gs, "grant", func(ctx context.Context, g grant) {
		_ = b.Send("outcome", gs.honour(ctx, &g)) // its sender stops waiting by itself
	})
	inTurn(gs, "arrived", func(_ context.Context, user auth.User) { gs.recall(user) })
	inTurn(gs, "left", func(_ context.Context, farewell string) { gs.forget(farewell) })
	inTurn(gs, "withdrawn", func(_ context.Context, g grant) { gs.withdraw(&g) })
	inTurn(gs, "recalled", func(ctx context.Context, g grant) {
		if gs.isNews(&g) {
			gs.honour(ctx, &g)
		}
	})
	return gs
}

// inTurn makes an errand of each message that has a member.
func inTurn[T any](gs *Grants, member string, handle func(context.Context, T)) {
	bus.On(gs.bus, member, func(value T) {
		gs.later(func(ctx context.Context) { handle(ctx, value) })
	})
}

// missed has every user's grants asked for again.
func (gs *Grants) missed() {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	clear(gs.leaving)
	for _, p := range gs.users {
		gs.unsure[p] = struct{}{}
	}
}

// later queues work that may have to wait for Redis. Errands run one at a time.
func (gs *Grants) later(errand func(context.Context)) {
	select {
	case gs.errands <- errand:
	default:
		gs.log.Warn("too many subscriptions are being made on clients' behalf; one was dropped")
	}
}

// Run does the errands until ctx ends.
func (gs *Grants) Run(ctx context.Context) {
	var asking sync.WaitGroup
	defer asking.Wait()
	asking.Go(func() { gs.keepAsking(ctx) })
	for {
		select {
		case errand := <-gs.errands:
			errand(ctx)
		case <-ctx.Done():
			return
		}
	}
}
