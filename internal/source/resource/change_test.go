package resource

import (
	"fmt"
	"strings"
	"testing"
)

func TestChanges(t *testing.T) {
	const items = "relations: {items: {id: sku}}"
	type poll struct{ answer, want string }
	for _, c := range []struct {
		name, keys string
		polls      []poll
	}{
		{"a life", "", []poll{
			{"404", "SNAPSHOT"}, {"404", ""}, {`{"a":1}`, "CREATE"}, {`{"a":1}`, ""}, {`{"a":2}`, "UPDATE"}, {"404", "DELETE"}, {`{"a":2}`, "CREATE"},
		}},
		{"the deleted flag", "", []poll{
			{`{"deleted":false}`, "SNAPSHOT"}, {`{"deleted":true}`, "DELETE"}, {`{"deleted":true,"a":1}`, ""}, {"404", ""}, {`{"deleted":null}`, "CREATE"},
		}},
		{"another flag", "deleted: meta.gone", []poll{{`{}`, "SNAPSHOT"}, {`{"deleted":true}`, "UPDATE"}, {`{"meta":{"gone":true}}`, "DELETE"}}},
		{"outages", "", []poll{
			{"503", "error"}, {`{"a":1}`, "SNAPSHOT"}, {"500", "error"}, {"401", "error"}, {"403", "error"}, {"410", "error"}, {"429", "error"},
			{"204", "error"}, {"304", ""}, {"", "error"}, {"null", "error"}, {"<html>", "error"}, {`{"a":`, "error"}, {`{"a":2}}`, "error"}, {`{"a":1}`, ""},
		}},
		{"the same JSON", "", []poll{{`{"a":1,"b":"é"}`, "SNAPSHOT"}, {"\ufeff{ \"b\": \"\\u00e9\",\r\n \"a\": 1 }", ""}}},
		{"the last digit", "", []poll{{`{"a":9007199254740992}`, "SNAPSHOT"}, {`{"a":9007199254740993}`, "UPDATE"}}},
		{"not an object", items, []poll{{`[1]`, "SNAPSHOT"}, {`[1,2]`, "UPDATE"}, {`"done"`, "UPDATE"}}},
		{"ignored fields", "ignore: [at, rows.meta.at]", []poll{
			{`{"at":1,"rows":[{"meta":{"at":1,"n":1}}]}`, "SNAPSHOT"},
			{`{"at":2,"rows":[{"meta":{"at":2,"n":1}}]}`, ""},
			{`{"rows":[{"meta":{"n":2}}]}`, "UPDATE"},
		}},
		{"members", items, []poll{
			{`{"items":[{"sku":"a"}]}`, "SNAPSHOT"},
			{`{"items":[{"sku":"a"},{"sku":"b"}]}`, "CONNECT items:b"},
			{`{"items":[{"sku":"b"},{"sku":"a"}]}`, ""},
			{`{"items":[{"sku":"b","n":2},{"sku":"a"}]}`, "UPDATE items:b"},
			{`{"paid":true,"items":[{"sku":"c"},{"sku":"b","n":2}]}`, "UPDATE DISCONNECT items:a CONNECT items:c"},
			{"404", "DELETE"},
		}},
		{"ways to have no members", items, []poll{
			{`{}`, "SNAPSHOT"}, {`{"items":[]}`, ""}, {`{"items":null}`, ""},
			{`{"items":[{"sku":1}]}`, "CONNECT items:1"}, {`{"items":null}`, "DISCONNECT items:1"}, {`{"items":"none"}`, "UPDATE"},
		}},
		{"members without an id of their own", items, []poll{
			{`{"items":[{"sku":"a"}]}`, "SNAPSHOT"}, {`{"items":[{"sku":"a"},{"n":1}]}`, "UPDATE"}, {`{"items":[{"sku":"a"},{"sku":"a"}]}`, "UPDATE"},
		}},
		{"members that are ids", "relations: {tags: {field: meta.tags}}", []poll{
			{`{"meta":{"tags":["x"]}}`, "SNAPSHOT"}, {`{"meta":{"tags":["y"]}}`, "DISCONNECT tags:x CONNECT tags:y"},
			{`{"meta":1}`, "UPDATE DISCONNECT tags:y"}, {`{"meta":2}`, "UPDATE"},
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			source := newSource(t)
			reader := source.reader(t, c.keys)
			for i, p := range c.polls {
				source.set("/things/1", p.answer)
				equal(t, fmt.Sprintf("poll %d, of %s", i, p.answer), told(t, reader), p.want)
			}
		})
	}
}

func TestAResultHasBothStatesWithEveryDigit(t *testing.T) {
	source := newSource(t)
	reader := source.reader(t, "ignore: at, relations: {items: }")
	source.set("/things/1", `{"at":1,"items":[{"id":1},{"id":2}]}`)
	only(t, reader)
	source.set("/things/1", `{"at":2,"items":[{"id":2},{"id":1}]}`)
	equal(t, "a new order", told(t, reader), "")

	const member = `{"id":18446744073709551617,"price":0.10}`
	source.set("/things/1", `{"items":[{"id":1},{"id":2},`+member+`]}`)
	change := only(t, reader)
	equal(t, "the result", string((*View)(nil).Sees(change).Show(change, `"1"`)), `{"event":"CONNECT","resourceType":"thing","resourceId":"\"1\"",`+
		`"timestamp":`+string(change.Timestamp)+`,"state":{"items":[{"id":1},{"id":2},`+member+`]},"previousState":{"items":[{"id":1},{"id":2}]},`+
		`"relation":{"name":"items","id":18446744073709551617,"properties":`+member+`}}`)
}

func TestOneUpdateStandsForTooManyChanges(t *testing.T) {
	source := newSource(t)
	reader := source.reader(t, "relations: {items: }")
	padding := strings.Repeat("x", maxChangesSize/16)
	source.set("/things/1", `{"padding":"`+padding+`"}`)
	only(t, reader)
	source.set("/things/1", `{"padding":"`+padding+`","items":[1,2,3,4,5,6,7,8,9]}`)

	change := only(t, reader)
	equal(t, "the event", change.Event, Update)
	equal(t, "for those who chose CONNECT", change.IsAmong([]Event{Connect}), true)
	equal(t, "for those who chose DISCONNECT", change.IsAmong([]Event{Disconnect}), false)
}
