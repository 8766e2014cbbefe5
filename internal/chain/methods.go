package chain

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/jsonrpc"
)

// readTimeout bounds a read, with its wait for the request budget.
const readTimeout = 30 * time.Second

// Methods returns the JSON-RPC methods that read the chain.
func (c *Chain) Methods() map[string]jsonrpc.Handler {
	methods := map[string]jsonrpc.Handler{
		"eth_blockNumber":           c.blockNumberMethod,
		"eth_syncing":               c.syncingMethod,
		"eth_getBlockByNumber":      c.blockByNumberMethod,
		"eth_getBlockByHash":        c.blockByHashMethod,
		"eth_getLogs":               c.logsMethod,
		"eth_getTransactionByHash":  byHash(c.transactionByHash),
		"eth_getTransactionReceipt": byHash(c.receiptByHash),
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
		result, err := method(ctx, params)
		if _, forClients := errors.AsType[*jsonrpc.Error](err); err == nil || forClients {
			return result, err
		}
		if errors.Is(err, errNotFound) {
			return nil, nil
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

// syncingMethod answers false once there is a head: the relay has no sync of its own.
func (c *Chain) syncingMethod(ctx context.Context, params json.RawMessage) (any, error) {
	_, err := c.blockNumberMethod(ctx, params)
	return false, err
}

func (c *Chain) blockByNumberMethod(ctx context.Context, params json.RawMessage) (any, error) {
	var raw json.RawMessage
	var full bool
	if err := jsonrpc.Unpack(params, 1, &raw, &full); err != nil {
		return nil, err
	}
	ref, err := eth.ParseBlockRef(raw)
	if err != nil {
		return nil, jsonrpc.InvalidParams("params[0]: %v", err)
	}
	block, err := c.blockByRef(ctx, ref)
	if err != nil {
		return nil, err
	}
	return c.readBlock(ctx, block, full)
}

func (c *Chain) blockByHashMethod(ctx context.Context, params json.RawMessage) (any, error) {
	var hash eth.Hash
	var full bool
	if err := jsonrpc.Unpack(params, 1, &hash, &full); err != nil {
		return nil, err
	}
	block, err := c.blockByHash(ctx, hash)
	if err != nil {
		return nil, err
	}
	return c.readBlock(ctx, block, full)
}

func byHash[T any](read func(context.Context, eth.Hash) (T, error)) jsonrpc.Handler {
	return func(ctx context.Context, params json.RawMessage) (any, error) {
		var hash eth.Hash
		if err := jsonrpc.Unpack(params, 1, &hash); err != nil {
			return nil, err
		}
		return read(ctx, hash)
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
	return c.logsIn(ctx, &filter, block.Span())
}
