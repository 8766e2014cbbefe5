// Package auth turns a JSON Web Token into an identity.
package auth

import (
	"context"
	"strings"
	"time"
)

// User is a subject within a group, which may be "". The zero User is nobody.
type User struct {
	ID    string `json:"user"`
	Group string `json:"group,omitempty"`
}

// Identity is what a valid token says. The nil Identity is an anonymous client's.
type Identity struct {
	User
	Roles   []string  `json:"roles"`
	Expires time.Time `json:"expiresAt,omitzero"`

	Claims map[string]any `json:"-"`
}

// Who returns the identity's user, or nobody.
func (i *Identity) Who() User {
	if i == nil {
		return User{}
	}
	return i.User
}

// Claim returns the claim of that name, or else the one at that dotted path.
func (i *Identity) Claim(name string) any {
	if value, ok := i.Claims[name]; ok { // a namespaced claim has dots in its name
		return value
	}
	var value any = i.Claims
	for step := range strings.SplitSeq(name, ".") {
		object, _ := value.(map[string]any)
		value = object[step]
	}
	return value
}

// Caller is who makes a call, and from where.
type Caller struct {
	IP       string
	Identity *Identity
}

type callerKey struct{}

// WithCaller returns the context of a call.
func WithCaller(ctx context.Context, c Caller) context.Context {
	return context.WithValue(ctx, callerKey{}, c)
}

// CallerOf returns who makes the call that has ctx.
func CallerOf(ctx context.Context) Caller {
	c, _ := ctx.Value(callerKey{}).(Caller)
	return c
}
