package native

import (
	"context"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/source/mirror"
)

const (
	rememberFound = time.Hour

	// rememberMissing is short, as it may be made any moment. Those who await it share that.
	rememberMissing = time.Second / 2
)

// factKey is a question about the chain between two resets.
type factKey struct {
	resets      uint64
	about, name string
}

func lifeOf(found bool) time.Duration {
	if found {
		return rememberFound
	}
	return rememberMissing
}

// IsTopic reports whether an id is a topic's.
func (s *Source) IsTopic(ctx context.Context, id mirror.EntityID) (bool, error) {
	return s.facts.Get(ctx, factKey{s.chain.Resets(), "topic", string(id)}, func() (bool, time.Duration, error) {
		found, err := s.chain.Mirror().IsTopic(ctx, id)
		return found, lifeOf(found), err
	})
}

func (s *Source) knowsType(ctx context.Context, name string) (bool, error) {
	return s.facts.Get(ctx, factKey{about: "type", name: name}, func() (bool, time.Duration, error) {
		known, err := s.chain.Mirror().KnowsType(ctx, name)
		return known, time.Minute, err
	})
}

// party returns both addresses of an account. Both are the one given if there is none.
func (s *Source) party(ctx context.Context, address eth.Address) (mirror.Party, error) {
	return s.parties.Get(ctx, factKey{s.chain.Resets(), "account", address.String()}, func() (mirror.Party, time.Duration, error) {
		party, found, err := s.chain.Mirror().Party(ctx, address)
		return party, lifeOf(found), err
	})
}

// AccountAt returns the account that has an EVM address, if one has.
func (s *Source) AccountAt(ctx context.Context, address eth.Address) (id mirror.EntityID, found bool, err error) {
	party, err := s.party(ctx, address)
	id, found = mirror.EntityAt(party.LongZero)
	return id, found && err == nil, err
}
