package filters

import (
	"bytes"
	"context"
	"encoding/json"
	"strings"

	"subrelay/internal/auth"
	"subrelay/internal/jsonrpc"
)

// maxParamsSize bounds what a filter keeps in Redis. It has room for 1,000 addresses.
const maxParamsSize = 64 << 10

// Methods returns the JSON-RPC methods. Each takes its caller from its context.
func (r *Registry) Methods() map[string]jsonrpc.Handler {
	return map[string]jsonrpc.Handler{
		"eth_newFilter":        r.newLogFilter,
		"eth_newBlockFilter":   r.newBlockFilter,
		"eth_getFilterChanges": r.byID(changesOf, nil),
		"eth_getFilterLogs":    r.byID(logsOf, nil),
		"eth_uninstallFilter":  r.byID(uninstall, false),
	}
}

func (r *Registry) newLogFilter(ctx context.Context, raw json.RawMessage) (any, error) {
	params := json.RawMessage("{}")
	if err := jsonrpc.Unpack(raw, 0, &params); err != nil {
		return nil, err
	}
	var compact bytes.Buffer
	if json.Compact(&compact, params) != nil || compact.Len() > maxParamsSize {
		return nil, jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: a filter's params are at most %d bytes; subscribe instead", maxParamsSize)
	}
	return r.create(ctx, Definition{Params: bytes.Clone(compact.Bytes()), IP: auth.CallerOf(ctx).IP})
}

func (r *Registry) newBlockFilter(ctx context.Context, params json.RawMessage) (any, error) {
	if err := jsonrpc.Unpack(params, 0); err != nil {
		return nil, err
	}
	return r.create(ctx, Definition{Blocks: true, IP: auth.CallerOf(ctx).IP})
}

// byID returns a method that takes a filter's id. For one that has ended it
// returns ifEnded, or an error if that is nil.
func (r *Registry) byID(do func(context.Context, *filter) (any, error), ifEnded any) jsonrpc.Handler {
	return func(ctx context.Context, params json.RawMessage) (any, error) {
		var id string
		if err := jsonrpc.Unpack(params, 1, &id); err != nil {
			return nil, err
		}
		var ended error
		if ifEnded == nil {
			ended = notFound()
		}
		if id = strings.ToLower(id); !isOurs(id) {
			return nil, &jsonrpc.NotOursError{Result: ifEnded, Err: ended}
		}
		f, err := r.take(ctx, id)
		if err != nil {
			return nil, err
		}
		if f == nil {
			return ifEnded, ended
		}
		return do(ctx, f)
	}
}

// Each of these is given a filter that is locked.

func changesOf(ctx context.Context, f *filter) (any, error) {
	defer f.unlock()
	return f.changes(ctx)
}

func logsOf(ctx context.Context, f *filter) (any, error) {
	err := f.update(ctx, func(*state) error { return nil }) // a use keeps it from expiring
	f.unlock()
	switch {
	case err != nil:
		return nil, err
	case f.Blocks:
		return nil, notFound() // as in go-ethereum
	}
	return f.registry.source.Logs(ctx, f.Definition)
}

func uninstall(_ context.Context, f *filter) (any, error) {
	defer f.unlock()
	return f.uninstall()
}
