package watch

import (
	"cmp"

	"subrelay/internal/match/where"
	"subrelay/internal/source/resource"
)

// filter is what a group wants of a watch. It never changes.
type filter struct {
	view      *resource.View
	events    []resource.Event
	id        string           // as the client spelt it, if it named one
	condition *where.Condition // on what is shown, or it would tell of what is not
}

// formOf returns the form in which c is wanted, if that meets the condition.
func (f *filter) formOf(c *change) (_ form, wanted bool) {
	visible := f.view.Sees(c.Change)
	return form{visible, cmp.Or(f.id, c.ID)}, visible.Event && c.IsAmong(f.events)
}

// conditionOn returns the condition that c must meet. None hides a snapshot.
func (f *filter) conditionOn(c *change) *where.Condition {
	if c.Event == resource.Snapshot {
		return nil
	}
	return f.condition
}
