package resource

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"subrelay/internal/source/rest"
)

// The bounds of one resource.
const (
	maxStateSize = 1 << 20
	maxPages     = 100 // of a relation
)

// The errors that polling again will not mend.
var (
	ErrTooLarge = rest.ErrTooLarge
	ErrBadID    = errors.New("the source has never taken the id")
)

// Reader polls one resource. It serves one caller at a time.
type Reader struct {
	typ   *Type
	id    string
	known bool
	state json.RawMessage // nil while the resource does not exist

	// kept is what the last poll got, for the source to answer "unchanged" to.
	kept, keeping map[pageKey]page
}

type pageKey struct{ relation, query string }

// pageSize is the heap bytes of an entry for a page.
const pageSize = 200

type page struct {
	etag string
	body json.RawMessage
}

// NewReader returns a reader of the resource with an id from [Type.ID].
func (t *Type) NewReader(id string) *Reader { return &Reader{typ: t, id: id} }

// Poll returns a snapshot the first time, and then the changes since the last
// poll. After an error nothing has moved.
func (r *Reader) Poll(ctx context.Context) ([]*Change, error) {
	r.keeping = map[pageKey]page{}
	defer func() { r.keeping = nil }()
	state, err := r.read(ctx)
	if !r.known && errors.Is(err, rest.StatusError(http.StatusBadRequest)) {
		err = fmt.Errorf("%w: %w", ErrBadID, err)
	}
	if err != nil {
		return nil, err
	}
	base := Change{Type: r.typ.Name, ID: r.id, Timestamp: now(), State: state, Previous: r.state}
	changes := []*Change{base.as(Snapshot, nil)}
	if r.known {
		changes = r.typ.compare(base)
	}
	r.known, r.kept = true, r.keeping
	if len(changes) > 0 { // a previous state is always one that was told
		r.state = state
	}
	return changes, nil
}

// Size is about the heap bytes that it keeps, beside the last state that it gave.
func (r *Reader) Size() (size int) {
	for key, p := range r.kept {
		size += pageSize + len(key.query) + len(p.etag) + cap(p.body)
	}
	return size
}

func (r *Reader) read(ctx context.Context) (json.RawMessage, error) {
	t := r.typ
	state, err := r.get(ctx, t.endpoint, pageKey{}, t.ignore)
	if deleted, _ := t.deleted.get(state).(bool); deleted || errors.Is(err, rest.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	for _, rel := range t.relations {
		if rel.endpoint == nil {
			continue
		}
		members, err := r.members(ctx, rel)
		if err != nil {
			return nil, err
		}
		if object, ok := state.(map[string]any); ok {
			rel.field.set(object, members)
		}
	}
	removeAll(t.ignore, state)
	encoded := encode(state)
	if len(encoded) > maxStateSize {
		return nil, ErrTooLarge
	}
	return encoded, nil
}

// members reads every page of a relation. Of a link to the next it takes the
// query alone, so no answer can send it elsewhere.
func (r *Reader) members(ctx context.Context, rel relation) ([]any, error) {
	members, query, size := []any{}, "", 0
	for range maxPages {
		answer, err := r.get(ctx, rel.endpoint, pageKey{rel.name, query}, nil)
		if err != nil {
			return nil, err
		}
		list, ok := rel.list.get(answer).([]any)
		if !ok {
			return nil, fmt.Errorf("the answer for %s of %s has no list", rel.name, r.typ.Name)
		}
		members = append(members, list...)
		size += len(encode(list))
		if size > maxStateSize {
			break
		}
		link, _ := rel.next.get(answer).(string)
		next, err := url.Parse(link)
		if link == "" {
			return members, nil
		}
		if err != nil || next.RawQuery == "" {
			return nil, fmt.Errorf("the link to more %s of %s has no query", rel.name, r.typ.Name)
		}
		query = next.RawQuery
	}
	return nil, ErrTooLarge
}

func (r *Reader) get(ctx context.Context, from endpoint, key pageKey, ignore []path) (any, error) {
	last := r.kept[key]
	answer, err := from(ctx, r.id, key.query, last.etag)
	if err != nil {
		return nil, err
	}
	if answer.Unchanged() {
		r.keeping[key] = last
		return decode(last.body), nil
	}
	body := bytes.TrimPrefix(answer.Body, []byte("\ufeff"))
	value := decode(body)
	if value == nil || !json.Valid(body) {
		return nil, fmt.Errorf("the answer for %s is not JSON, or is null", r.typ.Name)
	}
	if etag := answer.Header.Get("ETag"); etag != "" {
		removeAll(ignore, value) // it may be most of the answer
		r.keeping[key] = page{etag, encode(value)}
	}
	return value, nil
}

func removeAll(paths []path, value any) {
	for _, p := range paths {
		p.remove(value)
	}
}
