package harness

import (
	"encoding/json"
	"fmt"
	"reflect"

	"subrelay/internal/source/simnet"
)

// Subscription is one of a client's subscriptions.
type Subscription struct {
	ID     string
	client *Client
}

// Subscribe calls eth_subscribe and expects it to succeed.
func (c *Client) Subscribe(params ...any) *Subscription {
	c.t.Helper()
	return c.Subscribed(c.Call("eth_subscribe", params...))
}

// Subscribed returns the subscription that a reply has granted.
func (c *Client) Subscribed(reply Frame) *Subscription {
	c.t.Helper()
	s := &Subscription{client: c}
	if err := json.Unmarshal(reply.Result, &s.ID); err != nil {
		c.t.Fatalf("want a subscription id, got %s %v", reply.Result, reply.Error)
	}
	return s
}

// Unsubscribe calls eth_unsubscribe and expects true.
func (s *Subscription) Unsubscribe() {
	s.client.t.Helper()
	if reply := s.client.Call("eth_unsubscribe", s.ID); string(reply.Result) != "true" {
		s.client.t.Fatalf("unsubscribing: %s", reply.Text)
	}
}

// Next takes the subscription's oldest notification.
func (s *Subscription) Next() Frame {
	s.client.t.Helper()
	return s.client.take("a notification", func(f Frame) bool { return f.Params.Subscription == s.ID })
}

// ExpectLogs expects the next notifications to be exactly these logs, in order.
func (s *Subscription) ExpectLogs(logs ...simnet.MinedLog) {
	s.client.t.Helper()
	for i, log := range logs {
		result := s.Next().Params.Result
		var got map[string]any
		if want := EthereumLog(log); json.Unmarshal(result, &got) != nil || !reflect.DeepEqual(got, want) {
			s.client.t.Fatalf("log %d of %d:\n got %v\nwant %v", i+1, len(logs), got, want)
		}
	}
}

// EthereumLog returns a log as encoding/json decodes its Ethereum form.
func EthereumLog(log simnet.MinedLog) map[string]any {
	topics := []any{}
	for _, topic := range log.Topics {
		topics = append(topics, topic)
	}
	return map[string]any{
		"address":          log.Address,
		"topics":           topics,
		"data":             log.Data,
		"blockNumber":      fmt.Sprintf("%#x", log.BlockNumber),
		"blockHash":        log.BlockHash,
		"blockTimestamp":   fmt.Sprintf("%#x", log.Timestamp.Unix()),
		"transactionHash":  log.TxHash,
		"transactionIndex": fmt.Sprintf("%#x", log.TxIndex),
		"logIndex":         fmt.Sprintf("%#x", log.Index),
		"removed":          false,
	}
}
