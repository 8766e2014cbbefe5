package simnet

import (
	"cmp"
	"strings"
)

// Message is what a transaction submits to a consensus topic.
type Message struct {
	Topic string // 0.0.N; one that is not yet known becomes a topic
	Data  []byte
	Chunk *Chunk // nothing about it is checked

	Lost bool // it takes its sequence number, and no node ever shows it
	Late bool // its transaction shows, but it does not until [Node.Reveal]
}

// Chunk says which part of a longer message a [Message] is.
type Chunk struct {
	Number, Total int64

	// The id of the group's first transaction. Account defaults to the payer.
	// Without a ValidStart, every field but the account is null.
	Account    string
	ValidStart Timestamp
	Nonce      int64
	Scheduled  bool
}

// Submit returns a transaction that sends a message in one piece.
func Submit(topic, text string) Tx {
	return Tx{Message: &Message{Topic: topic, Data: []byte(text)}}
}

// SubmitChunks returns a transaction for each part of a message, in order.
// The group is known by its payer and by validStart.
func SubmitChunks(topic string, validStart Timestamp, parts ...string) []Tx {
	txs := make([]Tx, len(parts))
	for i, part := range parts {
		txs[i] = Submit(topic, part)
		txs[i].Message.Chunk = &Chunk{Number: int64(i + 1), Total: int64(len(parts)), ValidStart: validStart}
	}
	return txs
}

// AddTopic creates a consensus topic. Its id is 0.0.N, or "" for the next free
// one. After [Node.Delete] it keeps its messages and takes no more.
func (n *Node) AddTopic(id string) Entity { return n.add(topicKind, id, State{}) }

// HideTopics makes /topics/{id} answer 404 for every topic, as it does where
// the mirror node's Java service is not deployed. Messages are still served.
func (n *Node) HideTopics(on bool) { n.changeView(func(v *view) { v.hideTopics = on }) }

// submit gives a transaction's message its place in the topic, unless it fails.
func (c *chain) submit(tx *txRow) {
	topic := c.ensure(topicKind, tx.Message.Topic)
	tx.Entity = topic.ID
	if tx.Result == success && (topic.kind != topicKind || topic.Deleted) {
		tx.Result = "INVALID_TOPIC_ID"
	}
	if tx.Result != success {
		return
	}
	topic.sequence++
	tx.topic, tx.Sequence = topic, topic.sequence
	tx.RunningHash = mustDecode(hederaHash(topic.ID, tx.Sequence, tx.Timestamp))
}

func (v view) showsMessage(tx *txRow) bool {
	withheld := tx.Message.Lost || tx.Message.Late && tx.Timestamp > v.revealed
	return v.shows(tx) && !withheld && !v.hides(tx.topic, tx.Timestamp)
}

// withTopic answers for the entity in the path, which is nil if there is none.
func (c *call) withTopic(id string, then func(*entity) answer) answer {
	if canonical(id) == "" || isHex(id, addressSize) {
		return invalid("topic.id")
	}
	return then(c.find(id))
}

func (c *call) getTopic() answer {
	if c.view.hideTopics {
		return notFound()
	}
	return c.withTopic(c.arg, func(e *entity) answer {
		if e == nil || e.kind != topicKind {
			return notFound()
		}
		return found(withNulls(object{
			"created_timestamp":   e.created.String(),
			"custom_fees":         object{"created_timestamp": e.created.String(), "fixed_fees": []object{}},
			"deleted":             e.Deleted,
			"fee_exempt_key_list": []object{},
			"memo":                e.Memo,
			"timestamp":           object{"from": e.created.String(), "to": nil},
			"topic_id":            e.ID,
		}, "admin_key auto_renew_account auto_renew_period fee_schedule_key submit_key"))
	})
}

func (e *entity) messagesWithin(numbers span) []*txRow {
	if e == nil {
		return nil
	}
	return within(e.messages, numbers, func(tx *txRow) int64 { return tx.Sequence })
}

func (c *call) listMessages() answer {
	return c.withTopic(c.arg, func(e *entity) answer {
		numbers, times := c.query.bounds("sequencenumber"), c.query.bounds("timestamp")
		rows := within(e.messagesWithin(numbers.span), times.span, func(tx *txRow) int64 { return int64(tx.Timestamp) })
		q := c.query
		if q.last("order") == "" { // it ascends by default, and the link does not say so
			q = q.add("order", "asc")
		}
		rows, full := page(q, rows, func(tx *txRow) bool {
			return numbers.allows(tx.Sequence) && times.allows(int64(tx.Timestamp)) && c.view.showsMessage(tx)
		})
		next := ""
		if full {
			q = q.resume("timestamp", rows[len(rows)-1].Timestamp, false)
			if c.query.last("order") == "" {
				q = q.without("order")
			}
			next = c.link(q)
		}
		return list("messages", rows, c.renderMessage, next)
	})
}

func (c *call) getMessage() answer {
	id, sequence, _ := strings.Cut(c.arg, "/")
	number, ok := parseOperand("", sequence)
	if !ok || number == 0 {
		return invalid("sequence_number")
	}
	return c.withTopic(id, func(e *entity) answer { return c.oneMessage(e.messagesWithin(span{number, number})) })
}

func (c *call) getMessageAt() answer {
	at, ok := parseOperand("timestamp", c.arg)
	if !ok {
		return invalid("consensusTimestamp")
	}
	return c.oneMessage(c.txsWithin(span{at, at}))
}

func (c *call) oneMessage(rows []*txRow) answer {
	if len(rows) == 0 || rows[0].topic == nil || !c.view.showsMessage(rows[0]) {
		return notFound()
	}
	return found(c.renderMessage(rows[0]))
}

func (c *call) renderMessage(tx *txRow) object {
	o := object{
		"chunk_info":           nil,
		"consensus_timestamp":  tx.consensus,
		"message":              append([]byte{}, tx.Message.Data...), // base64 in JSON, and never null
		"payer_account_id":     tx.payerID(),
		"running_hash":         tx.RunningHash,
		"running_hash_version": 3,
		"sequence_number":      tx.Sequence,
		"topic_id":             tx.topic.ID,
	}
	if c.query.is("encoding", "utf-8") || c.query.is("encoding", "utf8") {
		o["message"] = string([]rune(string(tx.Message.Data))) // each bad byte becomes U+FFFD
	}
	if chunk := tx.Message.Chunk; chunk != nil {
		id := withNulls(object{"account_id": cmp.Or(chunk.Account, tx.payerID())}, "nonce scheduled transaction_valid_start")
		if chunk.ValidStart != 0 {
			id["nonce"], id["scheduled"], id["transaction_valid_start"] = chunk.Nonce, chunk.Scheduled, chunk.ValidStart.String()
		}
		o["chunk_info"] = object{"initial_transaction_id": id, "number": chunk.Number, "total": chunk.Total}
	}
	return o
}
