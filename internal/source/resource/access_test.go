package resource

import (
	"encoding/json"
	"strings"
	"testing"

	"subrelay/internal/auth"
)

func viewWith(t *testing.T, allow, claims string) (*View, *Access) {
	t.Helper()
	identity := &auth.Identity{Claims: decode([]byte(claims)).(map[string]any)}
	access := typeWith(t, "published: true, auth: {allow: {"+allow+"}}", nil).Access
	view, err := access.ViewOf(identity)
	if err != nil {
		t.Fatal(err)
	}
	return view, access
}

func TestEveryRoleIsNeeded(t *testing.T) {
	access := typeWith(t, "published: true, auth: {roles: [a, b]}", nil).Access
	for roles, want := range map[string]bool{"": false, "a": false, "b": false, "A B": false, "a b": true, "c b a": true} {
		_, err := access.ViewOf(&auth.Identity{Roles: strings.Fields(roles)})
		equal(t, "the roles "+roles, err == nil, want)
	}
}

func TestAllow(t *testing.T) {
	const owner = "owner: $jwt.sub"
	for _, c := range []struct {
		allow, claims, state string
		want                 bool
	}{
		{owner, `{"sub":"al"}`, `{"owner":"al"}`, true},
		{owner, `{"sub":"al"}`, `{"owner":"Al"}`, false},
		{owner, `{"sub":"al"}`, `{"owner":"alice"}`, false},
		{owner, `{"sub":"al"}`, `{"owner":{"name":"al"}}`, false},
		{owner, `{"sub":"al"}`, `"al"`, false},
		{owner, `{"sub":"al"}`, `{}`, false},
		{owner, `{}`, `{}`, false},
		{owner, `{"sub":null}`, `{"owner":null}`, false},
		{owner, `{"sub":"7"}`, `{"owner":7}`, true},
		{owner, `{"sub":"007"}`, `{"owner":7}`, false},
		{owner, `{"sub":9007199254740993}`, `{"owner":9007199254740992}`, false},
		{owner, `{"sub":"al"}`, `{"owner":["bo","al"]}`, true},
		{"members.id: $jwt.sub", `{"sub":"al"}`, `{"members":[{"id":"bo"},{"id":"al"}]}`, true},
		{"team: $jwt.org.teams", `{"org":{"teams":["x","y"]}}`, `{"team":"y"}`, true},
		{"team: $jwt.org.teams", `{"org":{"teams":[]}}`, `{"team":[]}`, false},
		{owner + ", shown: true", `{"sub":"al"}`, `{"owner":"al","shown":true}`, true},
		{owner + ", shown: true", `{"sub":"al"}`, `{"owner":"al","shown":false}`, false},
	} {
		view, access := viewWith(t, c.allow, c.claims)
		change := &Change{Event: Update, State: json.RawMessage(c.state)}
		access.Inspect(change)
		sight := view.Sees(change)
		equal(t, c.allow+" with "+c.claims+" on "+c.state, sight.Event, c.want)
	}
}

func TestWhatAUserSeesOfAChange(t *testing.T) {
	mine, theirs := json.RawMessage(`{"owner":"al"}`), json.RawMessage(`{"owner":"bo"}`)
	view, access := viewWith(t, "owner: $jwt.sub", `{"sub":"al"}`)
	for _, c := range []struct {
		event           Event
		previous, state json.RawMessage
		sent            bool
	}{
		{Snapshot, nil, mine, true}, {Snapshot, nil, theirs, true}, {Snapshot, nil, nil, true},
		{Create, nil, mine, true}, {Create, nil, theirs, false},
		{Update, mine, mine, true}, {Update, theirs, mine, true}, {Update, mine, theirs, false}, {Update, theirs, theirs, false},
		{Update, nil, nil, false},
		{Delete, mine, nil, true}, {Delete, theirs, nil, false}, {Delete, theirs, mine, false}, {Delete, nil, mine, true}, {Delete, nil, nil, false},
		{Connect, theirs, mine, true}, {Connect, mine, theirs, false},
		{Disconnect, mine, mine, true}, {Disconnect, theirs, mine, false}, {Disconnect, mine, theirs, false},
	} {
		change := &Change{Event: c.event, Previous: c.previous, State: c.state}
		what := string(c.event) + " from " + string(c.previous) + " to " + string(c.state)
		access.Inspect(change)
		sight := view.Sees(change)
		equal(t, what, sight.Event, c.sent)

		shown := string(sight.Show(change, "1"))
		equal(t, what+" shows the other's", strings.Contains(shown, "bo"), false)
		equal(t, what+" shows my own", strings.Count(shown, `"al"`), strings.Count(what, `"al"`))
	}
}

func TestViewsWithOneKeySeeTheSame(t *testing.T) {
	key := func(claims string) string {
		view, _ := viewWith(t, "a: $jwt.a, b: $jwt.b", claims)
		return view.Key()
	}
	equal(t, "another order", key(`{"a":["x","y"],"c":1}`), key(`{"a":["y","x"]}`))
	seen := map[string]bool{}
	for _, claims := range []string{`{"a":["x","y"]}`, `{"a":"x y"}`, `{"a":"x\" \"y"}`, `{"a":"x","b":"y"}`, `{"b":["x","y"]}`} {
		equal(t, claims+" has another's key", seen[key(claims)], false)
		seen[key(claims)] = true
	}
}
