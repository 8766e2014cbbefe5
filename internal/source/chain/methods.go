package chain

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
	"subrelay/internal/source/mirror"
)

// readTimeout bounds a read, with its wait for the request budget.
const readTimeout = 30 * time.Second

// Methods returns the JSON-RPC methods that read the chain.
func (c *Chain) Methods() map[string]jsonrpc.Handler {
	methods := map[string]jsonrpc.Handler{
		"eth_blockNumber":           c.blockNumberMethod,
		"eth_syncing":               c.syncingMethod,
		"eth_getLogs":               c.logsMethod,
		"eth_getTransactionByHash":  byHash(c, c.transaction),
		"eth_getTransactionReceipt": byHash(c, c.receipt),

		"eth_getBlockByNumber":                    inBlockWith(c, c.blockNumbered, 1, c.readBlock),
		"eth_getBlockByHash":                      inBlockWith(c, c.blockHashed, 1, c.readBlock),
		"eth_getTransactionByBlockNumberAndIndex": inBlockWith(c, c.blockNumbered, 2, c.readTransactionAt),
		"eth_getTransactionByBlockHashAndIndex":   inBlockWith(c, c.blockHashed, 2, c.readTransactionAt),
		"eth_getBlockTransactionCountByNumber":    inBlock(c, c.blockNumbered, readCount),
		"eth_getBlockTransactionCountByHash":      inBlock(c, c.blockHashed, readCount),
		"eth_getBlockReceipts":                    inBlock(c, c.blockNamed, c.readReceipts),
	}
	for name, method := range methods {
		methods[name] = c.guarded(method)
	}
	return methods
}

// guarded bounds a method's time, and turns its errors into a client's.
func (c *Chain) guarded(method jsonrpc.Handler) jsonrpc.Handler {
	return func(ctx context.Context, params json.RawMessage) (any, error) {
		ctx, cancel := context.WithTimeout(ctx, readTimeout)
		defer cancel()
		resets := c.Resets()
		result, err := method(ctx, params)
		if c.Resets() != resets {
			return nil, jsonrpc.Errorf(jsonrpc.CodeUpstream, "The network has just been reset; try again")
		}
		if _, forClients := errors.AsType[*jsonrpc.Error](err); err == nil || forClients {
			return result, err
		}
		if full, ok := errors.AsType[*memory.FullError](err); ok {
			return nil, full
		}
		if errors.Is(err, errNotFound) {
			return nil, nil
		}
		if pruned, ok := errors.AsType[*PrunedError](err); ok {
			return nil, jsonrpc.InvalidParams("%v", pruned)
		}
		if errors.Is(err, errLagging) {
			return nil, jsonrpc.Errorf(jsonrpc.CodeUpstream, "The mirror node has yet to show all of a block; try again")
		}
		c.cfg.Log.Debug("read failed", "error", err)
		return nil, jsonrpc.Errorf(jsonrpc.CodeUpstream, "The mirror node did not answer; try again")
	}
}

func (c *Chain) blockNumberMethod(ctx context.Context, params json.RawMessage) (any, error) {
	if err := jsonrpc.Unpack(params, 0); err != nil {
		return nil, err
	}
	head, err := c.blockByRef(ctx, eth.Latest)
	return eth.Quantity(head.Number), err
}

// A blockFinder returns the block that a method's first param names.
type blockFinder func(context.Context, json.RawMessage) (mirror.Block, error)

func (c *Chain) blockNumbered(ctx context.Context, param json.RawMessage) (mirror.Block, error) {
	ref, err := eth.ParseBlockRef(param)
	if err != nil {
		return mirror.Block{}, jsonrpc.InvalidParams("params[0]: %v", err)
	}
	if ref != eth.Latest {
		c.awaitWalk(ctx, uint64(ref))
	}
	return c.blockByRef(ctx, ref)
}

func (c *Chain) blockHashed(ctx context.Context, param json.RawMessage) (mirror.Block, error) {
	var hash eth.Hash
	if err := jsonrpc.Decode(param, &hash); err != nil {
		return mirror.Block{}, jsonrpc.InvalidParams("params[0]: %v", err)
	}
	block, err := c.blockByHash(ctx, hash)
	if err == nil {
		c.awaitWalk(ctx, block.Number)
	}
	return block, err
}

// blockNamed takes a number, a hash, or an object with one of them (EIP-1898).
func (c *Chain) blockNamed(ctx context.Context, param json.RawMessage) (mirror.Block, error) {
	var object struct{ BlockNumber, BlockHash json.RawMessage }
	switch isObject := json.Unmarshal(param, &object) == nil; {
	case isObject && (object.BlockNumber == nil) == (object.BlockHash == nil):
		return mirror.Block{}, jsonrpc.InvalidParams("params[0]: want one of blockNumber and blockHash")
	case object.BlockNumber != nil:
		return c.blockNumbered(ctx, object.BlockNumber)
	case object.BlockHash != nil:
		return c.blockHashed(ctx, object.BlockHash)
	case len(param) > 2*len(eth.Hash{}):
		return c.blockHashed(ctx, param)
	}
	return c.blockNumbered(ctx, param)
}

// inBlock returns a method that takes a block, and reads its contents.
func inBlock[T any](c *Chain, find blockFinder, read func(context.Context, *contents) (T, error)) jsonrpc.Handler {
	return func(ctx context.Context, params json.RawMessage) (any, error) {
		var named json.RawMessage
		if err := jsonrpc.Unpack(params, 1, &named); err != nil {
			return nil, err
		}
		b, err := c.readContents(ctx, find, named)
		if err != nil {
			return nil, err
		}
		return read(ctx, b)
	}
}

// inBlockWith is inBlock for a method with a second param.
func inBlockWith[P, T any](c *Chain, find blockFinder, required int, read func(context.Context, *contents, P) (T, error)) jsonrpc.Handler {
	return func(ctx context.Context, params json.RawMessage) (any, error) {
		var named json.RawMessage
		var second P
		if err := jsonrpc.Unpack(params, required, &named, &second); err != nil {
			return nil, err
		}
		b, err := c.readContents(ctx, find, named)
		if err != nil {
			return nil, err
		}
		return read(ctx, b, second)
	}
}

// byHash returns a method that takes a transaction's hash.
func byHash[T any](c *Chain, convert func(context.Context, *execution) (T, error)) jsonrpc.Handler {
	return func(ctx context.Context, params json.RawMessage) (any, error) {
		var hash eth.Hash
		if err := jsonrpc.Unpack(params, 1, &hash); err != nil {
			return nil, err
		}
		r, err := c.recordByHash(ctx, hash)
		if err != nil {
			return nil, err
		}
		return convert(ctx, r)
	}
}

func (c *Chain) logsMethod(ctx context.Context, raw json.RawMessage) (any, error) {
	var params struct {
		eth.FilterParams
		eth.RangeParams
		BlockHash *eth.Hash `json:"blockHash"`
	}
	if err := jsonrpc.Unpack(raw, 1, &params); err != nil {
		return nil, err
	}
	filter, filterErr := params.Filter()
	blocks, rangeErr := params.Range()
	switch err := errors.Join(filterErr, rangeErr); {
	case err != nil:
		return nil, jsonrpc.InvalidParams("%v", err)
	case params.BlockHash == nil:
		return c.logsInRange(ctx, &filter, blocks)
	case blocks != eth.Range{From: eth.Latest, To: eth.Latest}:
		return nil, jsonrpc.InvalidParams("blockHash cannot go with fromBlock or toBlock")
	}
	block, err := c.blockByHash(ctx, *params.BlockHash)
	if errors.Is(err, errNotFound) {
		return nil, jsonrpc.InvalidParams("blockHash: unknown block")
	}
	if err != nil {
		return nil, err
	}
	return c.logsIn(ctx, &filter, block, block)
}

// Logs is eth_getLogs for params that have been read. Its errors are a client's.
func (c *Chain) Logs(ctx context.Context, filter *eth.Filter, blocks eth.Range) (events []*Event, err error) {
	_, err = c.guarded(func(ctx context.Context, _ json.RawMessage) (any, error) {
		logs, err := c.logsInRange(ctx, filter, blocks)
		for _, log := range logs {
			events = append(events, &Event{Block: uint64(log.BlockNumber), Value: log})
		}
		return nil, err
	})(ctx, nil)
	return events, err
}
