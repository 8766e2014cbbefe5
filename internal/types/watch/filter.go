package watch

import (
	"subrelay/internal/match/where"
	"subrelay/internal/source/resource"
)

// filter is what a group wants of a watch. It never changes.
type filter struct {
	audience
	events    []resource.Event
	condition *where.Condition // on what is shown, or it would tell of what is not
}

// formOf returns the form in which c is wanted, if that meets the condition.
func (f *filter) formOf(c *change) (_ form, wanted bool) {
	shown := f.form(c)
	return shown, shown.Event && c.IsAmong(f.events)
}

// conditionOn returns the condition that c must meet. None hides a snapshot.
func (f *filter) conditionOn(c *change) *where.Condition {
	if c.Event == resource.Snapshot {
		return nil
	}
	return f.condition
}
