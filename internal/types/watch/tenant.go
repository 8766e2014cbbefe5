package watch

import (
	"context"

	"subrelay/internal/fair"
	"subrelay/internal/memory"
)

// tenant is an IP that has members. The watches' lock guards what changes.
type tenant struct {
	all     *Watches
	ip      string
	account memory.Account
	members int

	mailbox []*letter          // oldest first
	backlog int                // its bytes, with the letter that is being worked
	stop    context.CancelFunc // nil while nothing works the mailbox
}

// lodge counts one more member for an IP.
func (ws *Watches) lodge(ip string) *tenant {
	t := ws.tenants[ip]
	if t == nil {
		t = &tenant{all: ws, ip: ip, account: ws.cfg.Memory.Account(ip)}
		ws.tenants[ip] = t
	}
	t.members++
	return t
}

// leave undoes lodge.
func (t *tenant) leave() {
	if t.members--; t.members > 0 {
		return
	}
	delete(t.all.tenants, t.ip)
	if t.stop != nil {
		t.stop()
	}
}

func (t *tenant) claim() fair.Claim { return fair.Claim{Work: fair.Upkeep, IP: t.ip} }
