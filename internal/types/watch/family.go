package watch

import (
	"cmp"
	"slices"

	"subrelay/internal/match"
	"subrelay/internal/source/resource"
)

// family is the groups of a watch that are shown the same, and may differ in their conditions.
type family struct {
	audience
	scope  uint64 // in the index of conditions
	groups []*group
}

// audience is what decides the form in which a change is shown.
type audience struct {
	view *resource.View
	name audienceName
}

type audienceName struct {
	seen string // the digest of the view
	id   string // as the client spelt it, if it named one
}

// form returns the form in which a change is shown, if it is.
func (a *audience) form(c *change) form {
	return form{a.view.Sees(c.Change), cmp.Or(a.name.id, c.ID)}
}

func (w *watch) enrol(g *group) {
	f := w.families[g.name]
	if f == nil {
		w.all.scopes++
		f = &family{audience: g.audience, scope: w.all.scopes}
		w.families[g.name] = f
		w.index.add(f)
	}
	g.slot, g.filing = len(f.groups), w.all.conditions.Add(f.scope, g.condition, g)
	f.groups = append(f.groups, g)
}

func (w *watch) dismiss(g *group) {
	f := w.families[g.name]
	w.all.conditions.Remove(g.filing)
	last := len(f.groups) - 1
	f.groups[g.slot], f.groups[last].slot = f.groups[last], g.slot
	if f.groups = slices.Delete(f.groups, last, last+1); last == 0 {
		delete(w.families, g.name)
		w.index.remove(f)
	}
}

// sift returns, once each, those of a family's groups whose conditions the change may
// meet: all of them, if telling would take too many steps.
func (r *round) sift(fam *family) []*group {
	granted, worth := match.SiftingSteps(len(fam.groups))
	f := fam.form(r.change)
	switch {
	case !f.Event:
		return nil
	case !worth || r.change.Event == resource.Snapshot:
		return fam.groups
	}
	first := fam.groups[0]
	steps := purse(granted)
	if _, free := r.payerAmong(first.members); free != nil {
		steps += *free
		defer func() { *free = min(*free, steps) }()
	}
	s := r.shown(f)
	if r.work(s, f, first.members[0].tenant, &steps, true); s.document == nil {
		return fam.groups
	}
	found, all := first.watch.all.conditions.Find(nil, fam.scope, s.document, &steps)
	if !all {
		return fam.groups
	}
	slices.SortFunc(found, func(a, b *group) int { return a.slot - b.slot })
	return slices.Compact(found)
}
