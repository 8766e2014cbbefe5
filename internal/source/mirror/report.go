package mirror

import (
	"crypto/sha256"
	"fmt"
)

// rowID tells a row from the others when it is read again.
type rowID [16]byte

func identify(parts ...any) rowID {
	digest := sha256.New()
	_, _ = fmt.Fprintln(digest, parts...)
	return rowID(digest.Sum(nil))
}

// flawed is a row that may have flaws.
type flawed interface {
	noted() *flaws
	id() rowID
}

type routeField struct{ route, field string }

type rowField struct {
	routeField
	row rowID
}

// report counts each flaw of a row once, and logs the first of each route and field.
func (c *Client) report(route string, row flawed) {
	found := row.noted().found
	if len(found) == 0 {
		return
	}
	id := row.id()
	for _, f := range found {
		kind := routeField{route, f.field}
		if c.logged.add(kind, struct{}{}) {
			c.cfg.Log.Warn("unreadable field", "route", route, "field", f.field, "value", fmt.Sprintf("%q", f.excerpt))
		}
		if c.cfg.BadField != nil && c.counted.add(rowField{kind, id}, struct{}{}) {
			c.cfg.BadField(route, f.field)
		}
	}
}
