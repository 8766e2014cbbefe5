package watch

import (
	"time"

	"subrelay/internal/event"
	"subrelay/internal/match"
)

// deliver does what a round had no free steps for. It takes the lock only to hand
// over a result, and keeps one form at a time.
func (t *tenant) deliver(l *letter, c *change) {
	byForm := map[form]map[*group][]*member{}
	for _, m := range l.members {
		if f, wanted := m.group.formOf(c); wanted {
			if byForm[f] == nil {
				byForm[f] = map[*group][]*member{}
			}
			byForm[f][m.group] = append(byForm[f][m.group], m)
		}
	}
	for f, groups := range byForm {
		d := desk{tenant: t, change: c, form: f, verdicts: l.verdicts, results: c.ready(f)}
		d.candidate = &match.Candidate{Event: new(event.Event), At: c.at}
		for g, members := range groups {
			d.serve(g, members)
		}
	}
}

// desk is one form of a change, while it is matched for one IP's groups.
type desk struct {
	*tenant
	change    *change
	form      form
	verdicts  verdicts
	results   []event.Result // nil until a copy is needed
	candidate *match.Candidate
}

func (d *desk) serve(g *group, members []*member) {
	met, known := d.verdictOf(g)
	if allGone(members) || known && !met {
		return
	}
	if d.results == nil {
		d.results = d.change.copyFor(d.tenant, d.form)
	}
	var err error
	if d.results != nil && !known {
		met, err = d.meets(g, members)
	}

	d.all.mu.Lock()
	defer d.all.mu.Unlock()
	switch {
	case d.results == nil:
		abortAll(members, event.OutOfMemory, 0)
	case err != nil:
		abortAll(members, event.TooCostly, 0)
	default:
		if d.verdicts != nil {
			d.verdicts[g] = met
		}
		if met {
			g.give(members, d.results)
		}
	}
}

func (d *desk) verdictOf(g *group) (met, known bool) {
	if g.conditionOn(d.change) == nil {
		return true, true
	}
	if d.verdicts != nil {
		d.all.mu.Lock()
		defer d.all.mu.Unlock()
		met, known = d.verdicts[g]
	}
	return met, known
}

func (d *desk) meets(g *group, members []*member) (bool, error) {
	result, err := d.candidate.Try(payer{d.tenant, members}, func(e *match.Candidate) []byte {
		return e.As("shown", func() []byte { return d.results[0].JSON }).Meeting(g.condition)
	})
	return result != nil, err
}

func (g *group) give(members []*member, results []event.Result) {
	sent := 0
	for _, m := range members {
		if !m.gone.Load() {
			m.to.Receiver().Receive(results)
			sent++
		}
	}
	g.notified(sent)
}

// payer charges an IP for the condition of some members, for as long as any is there.
type payer struct {
	tenant  *tenant
	members []*member
}

// Pay implements [match.Payer].
func (p payer) Pay(steps int, at time.Time) bool {
	return !allGone(p.members) && p.tenant.all.cfg.Allowances.Spend(p.tenant.ip, steps, at)
}
