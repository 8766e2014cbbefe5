package simnet

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Entity names an account, a contract, a token or a topic. Any of the three names
// does wherever this package takes a reference to one.
type Entity struct {
	ID       string // 0.0.N
	Address  string // its EVM address if it has one, else LongZero
	LongZero string // N as an address
}

// State is what [Node.Update] can change about an entity.
type State struct {
	Memo    string
	Deleted bool
	Nonce   int64 // accounts and contracts
	Balance int64 // accounts, in tinybars

	// Tokens only.
	Name, Symbol string
	Decimals     int
	Supply       int64
	Treasury     string // an account's id
}

type kind int

const (
	accountKind kind = iota
	contractKind
	tokenKind
	topicKind
)

// firstEntity is where automatic numbers start.
const firstEntity = 1001

type entity struct {
	Entity
	State
	kind     kind
	number   int64
	created  Timestamp
	modified Timestamp // of an account's balance, or of a token's properties
	holdings map[*entity]holding
	logs     []*logRow
	replaces *entity // the deleted contract that had its address

	initialSupply int64

	messages []*txRow // of a topic
	sequence int64    // of its last message
}

// holding is an account's association with a token.
type holding struct {
	balance int64
	created Timestamp
}

// AddAccount creates an account. Given an EVM address, it gets that and the
// next free id. Given 0.0.N or a long-zero address it gets that id, and given
// "" the next free one, with no EVM address. A name that is already known
// returns the entity that has it.
func (n *Node) AddAccount(name string) Entity { return n.add(accountKind, name, State{}) }

// AddContract creates a contract, named as by [Node.AddAccount].
func (n *Node) AddContract(name string) Entity { return n.add(contractKind, name, State{Nonce: 1}) }

// AddToken creates a native token. Its id is 0.0.N, or "" for the next free one.
func (n *Node) AddToken(id string, s State) Entity { return n.add(tokenKind, id, s) }

func (n *Node) add(k kind, name string, s State) Entity {
	c := n.chain
	c.mu.Lock()
	defer c.mu.Unlock()
	e := c.find(name)
	if e == nil {
		e = c.ensure(k, name)
		e.State, e.initialSupply = s, s.Supply
	}
	return e.Entity
}

// Lookup returns the names of an entity, such as one that mining created.
func (n *Node) Lookup(ref string) (Entity, bool) {
	n.chain.mu.RLock()
	defer n.chain.mu.RUnlock()
	if e := n.chain.find(ref); e != nil {
		return e.Entity, true
	}
	return Entity{}, false
}

// Update changes an entity. The function must not call the node.
func (n *Node) Update(ref string, change func(*State)) {
	n.chain.mu.Lock()
	defer n.chain.mu.Unlock()
	e := n.chain.mustFind(ref)
	before := e.State
	change(&e.State)
	if e.Balance != before.Balance || e.kind == tokenKind && e.State != before {
		e.modified = max(e.modified+1, timestampOf(time.Now()))
	}
}

// Delete marks an entity as deleted. It still answers to its id.
func (n *Node) Delete(ref string) { n.Update(ref, func(s *State) { s.Deleted = true }) }

// Redeploy puts a new contract, with the next free id, at the EVM address of a deleted one.
func (n *Node) Redeploy(address string) Entity {
	c := n.chain
	c.mu.Lock()
	defer c.mu.Unlock()
	old := c.mustFind(address)
	delete(c.entities, old.Address)
	e := c.ensure(contractKind, old.Address)
	e.Nonce, e.replaces, e.created = 1, old, max(e.created, old.created+1, c.head().to+1)
	return e.Entity
}

// Associate sets an account's balance of a token, associating them if need be.
func (n *Node) Associate(account, token string, balance int64) {
	n.chain.mu.Lock()
	defer n.chain.mu.Unlock()
	a, t := n.chain.mustFind(account), n.chain.mustFind(token)
	h, ok := a.holdings[t]
	if !ok {
		h.created = timestampOf(time.Now())
	}
	h.balance = balance
	a.holdings[t] = h
}

// Dissociate ends an account's association with a token.
func (n *Node) Dissociate(account, token string) {
	n.chain.mu.Lock()
	defer n.chain.mu.Unlock()
	delete(n.chain.mustFind(account).holdings, n.chain.mustFind(token))
}

// canonical returns the key under which chain.entities would hold a reference:
// 0.0.N or an EVM address. It returns "" for one that is malformed.
func canonical(ref string) string {
	text, base := strings.TrimPrefix(strings.TrimPrefix(ref, "0."), "0."), 10
	if isHex(ref, addressSize) {
		text, base = digits(ref), 16
	}
	// Entity numbers have 38 bits.
	if number, err := strconv.ParseUint(text, base, 38); err == nil {
		return "0.0." + strconv.FormatUint(number, 10)
	}
	if base == 16 {
		return pad(ref, addressSize)
	}
	return ""
}

func isEVMAddress(ref string) bool { return strings.HasPrefix(canonical(ref), "0x") }

func (c *chain) find(ref string) *entity {
	if e, ok := c.entities[ref]; ok {
		return e
	}
	return c.entities[canonical(ref)]
}

func (c *chain) mustFind(ref string) *entity {
	e := c.find(ref)
	if e == nil {
		panic(fmt.Sprintf("simnet: no entity %q", ref))
	}
	return e
}

// ensure returns the entity with a name, creating it if there is none.
func (c *chain) ensure(k kind, name string) *entity {
	if e := c.find(name); e != nil {
		return e
	}
	key := canonical(name)
	if key == "" && name != "" {
		panic(fmt.Sprintf("simnet: %q is neither 0.0.N nor an address", name))
	}
	number, err := strconv.ParseInt(strings.TrimPrefix(key, "0.0."), 10, 64)
	if err != nil { // an EVM address, or no name
		number = c.freeNumber()
	}
	now := timestampOf(time.Now())
	e := &entity{kind: k, number: number, created: now, modified: now, holdings: map[*entity]holding{}}
	e.ID, e.LongZero = fmt.Sprint("0.0.", number), fmt.Sprintf("0x%040x", number)
	e.Address = e.LongZero
	if isEVMAddress(key) {
		e.Address = key
	}
	c.entities[e.ID], c.entities[e.Address], c.entities[e.LongZero] = e, e, e
	return e
}

func (c *chain) freeNumber() int64 {
	for {
		c.lastEntity = max(c.lastEntity+1, firstEntity)
		if c.entities[fmt.Sprint("0.0.", c.lastEntity)] == nil {
			return c.lastEntity
		}
	}
}
