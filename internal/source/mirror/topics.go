package mirror

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strconv"
)

const messagesRoute = "topics/{id}/messages"

// TopicMessage is one message of a consensus topic, or one chunk of it.
type TopicMessage struct {
	Timestamp   Timestamp `json:"consensus_timestamp"`
	Sequence    uint64    `json:"sequence_number"` // 0 if it is unreadable
	Payer       EntityID  `json:"payer_account_id"`
	Message     []byte    `json:"message"`
	RunningHash []byte    `json:"running_hash"`
	Chunk       *Chunk    `json:"chunk_info"`
}

// Chunk is what a sender says of a message's place in a longer one.
type Chunk struct {
	Number  int32 `json:"number"`
	Total   int32 `json:"total"`
	Initial struct {
		Account    EntityID  `json:"account_id"`
		ValidStart Timestamp `json:"transaction_valid_start"`
		Nonce      int64     `json:"nonce"`
		Scheduled  bool      `json:"scheduled"`
	} `json:"initial_transaction_id"`
}

type messageRow struct {
	TopicMessage
	flaws
}

func (r *messageRow) id() rowID   { return identify(r.Timestamp, r.Sequence, r.RunningHash) }
func (r *messageRow) blank() bool { return r.Timestamp == 0 && r.Sequence == 0 }

func (r *messageRow) place() place {
	return place{Position: Position{Time: r.Timestamp, Index: ResultIndex}, row: r, timeField: "consensus_timestamp"}
}

func (r *messageRow) at(p Position) TopicMessage {
	message := r.TopicMessage
	message.Timestamp = p.Time
	return message
}

type messageList struct {
	Messages []messageRow `json:"messages"`
	links
}

func (l *messageList) valid() bool                    { return l.Messages != nil }
func (l *messageList) size() int                      { return len(l.Messages) }
func (l *messageList) row(i int) listed[TopicMessage] { return &l.Messages[i] }

func (l *messageList) inspect(*Client, request) {
	for i := range l.Messages {
		r := &l.Messages[i]
		r.checkQuantity("sequence_number", &r.Sequence)
		r.checkID("payer_account_id", &r.Payer)
		r.require("sequence_number", r.Sequence > 0)
		if r.Chunk != nil {
			r.checkID("chunk_info", &r.Chunk.Initial.Account)
		}
	}
}

// Messages returns the first page of a topic's messages in span. If once is set, the
// caller will not look again, as for [Client.LogsOnce].
func (c *Client) Messages(ctx context.Context, topic EntityID, span Span, once bool) (Page[TopicMessage], error) {
	req := request{route: messagesRoute, id: string(topic), query: since(span.After, ResultIndex), anySpan: true}
	if once {
		req.needs = span.Through
	}
	return list[TopicMessage, messageList](ctx, c, req, span)
}

// MessageQuery selects up to a page of a topic's messages. A bound of 0 is none.
type MessageQuery struct {
	First, Last uint64    // by sequence number
	Through     Timestamp // only a node whose head has reached it answers
	Newest      bool      // the last of them comes first
	Limit       int
}

// FindMessages returns those of a topic that q selects.
func (c *Client) FindMessages(ctx context.Context, topic EntityID, q MessageQuery) ([]TopicMessage, error) {
	query := url.Values{"order": {"asc"}, "limit": {strconv.Itoa(q.Limit)}}
	if q.Newest {
		query.Set("order", "desc")
	}
	if q.First > 0 {
		query.Add("sequencenumber", fmt.Sprint("gte:", q.First))
	}
	if q.Last > 0 {
		query.Add("sequencenumber", fmt.Sprint("lte:", q.Last))
	}
	if q.Through > 0 {
		query.Set("timestamp", "lte:"+q.Through.String())
	}
	got, _, err := get[messageList](ctx, c, request{route: messagesRoute, id: string(topic), query: query, needs: q.Through})
	var messages []TopicMessage
	for i := range got.Messages {
		c.report(messagesRoute, &got.Messages[i])
		if row := got.Messages[i].TopicMessage; row.Timestamp > 0 && row.Sequence > 0 {
			messages = append(messages, row)
		}
	}
	return messages, err
}

// IsTopic reports whether an id is a topic's. Not every mirror node has the route of
// topics themselves, but one that has a message exists.
func (c *Client) IsTopic(ctx context.Context, id EntityID) (bool, error) {
	_, err := c.Get(ctx, "topics/{id}", string(id), nil, "")
	if err == nil {
		return true, nil
	}
	messages, listErr := c.FindMessages(ctx, id, MessageQuery{Limit: 1})
	if len(messages) > 0 || isRefusal(err) && (listErr == nil || isRefusal(listErr)) {
		return len(messages) > 0, nil
	}
	return false, errors.Join(err, listErr)
}
