// Package geth serves go-ethereum's own eth_subscribe, from its rpc and
// eth/filters packages, with no chain behind it. It is the reference that the
// relay is compared with:
//
//	node, err := geth.NewNode()
//	server := httptest.NewServer(node)
//	// subscribe to logs or newHeads on ws://…
//	node.SendLogs(geth.Logs(block))
//
// Only subscriptions are served, since there is no history to read.
package geth

import (
	"context"
	"net/http"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/eth/filters"
	"github.com/ethereum/go-ethereum/event"
	"github.com/ethereum/go-ethereum/rpc"

	"subrelay/internal/source/simnet"
)

// queryLimit is geth's default for the addresses, and the values of one topic,
// in a filter.
const queryLimit = 1000

// Node is go-ethereum's RPC server. As a handler it takes WebSockets.
type Node struct {
	http.Handler
	server  *rpc.Server
	backend *backend
}

// NewNode returns a node, which runs until it is closed.
func NewNode() (*Node, error) {
	n := &Node{server: rpc.NewServer(), backend: &backend{}}
	n.Handler = n.server.WebsocketHandler([]string{"*"})
	system := filters.NewFilterSystem(n.backend, filters.Config{LogQueryLimit: queryLimit})
	if err := n.server.RegisterName("eth", subscriptions{filters.NewFilterAPI(system)}); err != nil {
		n.Close()
		return nil, err
	}
	return n, nil
}

// SendLogs publishes logs to the subscribers whose filters select them.
func (n *Node) SendLogs(logs []*types.Log) { n.backend.logs.Send(logs) }

// SendHead publishes a header to the subscribers of newHeads.
func (n *Node) SendHead(head *types.Header) { n.backend.heads.Send(core.ChainEvent{Header: head}) }

// Close closes the node's sockets and ends its event loop.
func (n *Node) Close() {
	n.server.Stop()
	n.backend.scope.Close()
}

// subscriptions is the part of the filter API that works without a chain.
type subscriptions struct{ api *filters.FilterAPI }

func (s subscriptions) Logs(ctx context.Context, filter filters.FilterCriteria) (*rpc.Subscription, error) {
	return s.api.Logs(ctx, filter)
}

func (s subscriptions) NewHeads(ctx context.Context) (*rpc.Subscription, error) {
	return s.api.NewHeads(ctx)
}

// backend is what eth/filters needs of a chain in order to serve subscriptions.
type backend struct {
	filters.Backend // nil: only reads call the rest

	logs, heads, removals, transactions event.Feed
	scope                               event.SubscriptionScope
}

func (*backend) HistoryPruningCutoff() uint64 { return 0 }

func (b *backend) SubscribeLogsEvent(ch chan<- []*types.Log) event.Subscription {
	return b.scope.Track(b.logs.Subscribe(ch))
}

func (b *backend) SubscribeChainEvent(ch chan<- core.ChainEvent) event.Subscription {
	return b.scope.Track(b.heads.Subscribe(ch))
}

func (b *backend) SubscribeRemovedLogsEvent(ch chan<- core.RemovedLogsEvent) event.Subscription {
	return b.scope.Track(b.removals.Subscribe(ch))
}

func (b *backend) SubscribeNewTxsEvent(ch chan<- core.NewTxsEvent) event.Subscription {
	return b.scope.Track(b.transactions.Subscribe(ch))
}

// Logs returns a simulated block's logs as go-ethereum holds them.
func Logs(block simnet.Block) []*types.Log {
	logs := make([]*types.Log, len(block.Logs))
	for i, log := range block.Logs {
		topics := make([]common.Hash, len(log.Topics))
		for j, topic := range log.Topics {
			topics[j] = common.HexToHash(topic)
		}
		logs[i] = &types.Log{
			Address:        common.HexToAddress(log.Address),
			Topics:         topics,
			Data:           common.FromHex(log.Data),
			BlockNumber:    log.BlockNumber,
			BlockHash:      common.HexToHash(log.BlockHash),
			BlockTimestamp: uint64(log.Timestamp.Unix()),
			TxHash:         common.HexToHash(log.TxHash),
			TxIndex:        uint(log.TxIndex),
			Index:          uint(log.Index),
		}
	}
	return logs
}
