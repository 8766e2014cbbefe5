package watch

import (
	"maps"
	"slices"

	"subrelay/internal/event"
	"subrelay/internal/match"
	"subrelay/internal/match/where"
)

const (
	// freeSteps is the work that is done under the lock for one IP on one change.
	freeSteps = 1000

	// copiedPerStep is how many bytes of a result one step copies.
	copiedPerStep = 32
)

// round is the delivery of one change, under one hold of the lock.
type round struct {
	change  *change
	thrifty bool // it has no free steps, since the hold may have a thousand such rounds

	forms  map[form]*shown
	purses map[*tenant]*purse
	later  map[*tenant][]*member // those who get it through their mailbox
}

// shown is a form of the change, and what has been worked out from it.
type shown struct {
	results  []event.Result
	document *where.Document
}

// purse is the free steps that an IP has left. It implements [where.Budget].
type purse int

func (p *purse) Spend(steps int) bool {
	*p -= purse(steps)
	return *p >= 0
}

// offerAll offers the change to those of a watch's groups that may hear of it.
func (r *round) offerAll(w *watch) {
	found, ok := w.index.find(r.change.Audience(), len(w.families))
	if !ok {
		found = slices.Collect(maps.Values(w.families))
	}
	for _, f := range found {
		for _, g := range r.sift(f) {
			r.offer(g, g.members)
		}
	}
}

// offer gives the change to some of a group's members, or leaves it for [round.post].
func (r *round) offer(g *group, members []*member) {
	f, wanted := g.formOf(r.change)
	if !wanted {
		return
	}
	results, known := r.try(f, g.conditionOn(r.change), members)
	if known && results == nil {
		return
	}
	sent := 0
	for _, m := range members {
		switch {
		case m.since >= r.change.number:
		case known && m.letters == 0:
			m.to.Receiver().Receive(results)
			sent++
		default:
			put(&r.later, m.tenant, append(r.later[m.tenant], m))
		}
	}
	g.notified(sent)
}

// try returns a form if it meets a condition, as far as free steps can tell.
func (r *round) try(f form, condition *where.Condition, members []*member) (_ []event.Result, known bool) {
	s := r.shown(f)
	if s.results != nil && condition == nil {
		return s.results, true
	}
	payer, steps := r.payerAmong(members)
	if payer == nil {
		return nil, false
	}
	if r.work(s, f, payer, steps, condition != nil); s.results == nil || condition == nil {
		return s.results, s.results != nil
	}
	if s.document != nil && condition.MatchWithin(s.document, steps) && *steps >= 0 {
		return s.results, true
	}
	return nil, *steps >= 0
}

func (r *round) shown(f form) *shown {
	if r.forms[f] == nil {
		put(&r.forms, f, &shown{results: r.change.ready(f)})
	}
	return r.forms[f]
}

// work makes a form's results, and then its document if that is wanted, as far as the steps go.
func (r *round) work(s *shown, f form, payer *tenant, steps *purse, parse bool) {
	size := len(r.change.whole[0].JSON)
	if s.results == nil && steps.Spend(size/copiedPerStep) {
		s.results = r.change.copyFor(payer, f)
	}
	if parse && s.results != nil && s.document == nil && steps.Spend(size/match.BytesPerStep) {
		s.document = where.NewDocument(s.results[0].JSON)
	}
}

// payerAmong returns the first of the members' IPs that has free steps left, if any has.
func (r *round) payerAmong(members []*member) (*tenant, *purse) {
	if r.thrifty {
		return nil, nil
	}
	for _, m := range members {
		if r.purses[m.tenant] == nil {
			put(&r.purses, m.tenant, new(purse(freeSteps)))
		}
		if steps := r.purses[m.tenant]; *steps > 0 {
			return m.tenant, steps
		}
	}
	return nil, nil
}

// post ends the round. It puts what is left in the mailboxes.
func (r *round) post() {
	var shared verdicts
	if len(r.later) > 1 {
		shared = verdicts{}
	}
	for t, members := range r.later {
		t.post(&letter{changes: []*change{r.change}, members: members, verdicts: shared})
	}
}

// put sets an entry of a map that most rounds never need.
func put[K comparable, V any](m *map[K]V, key K, value V) {
	if *m == nil {
		*m = map[K]V{}
	}
	(*m)[key] = value
}
