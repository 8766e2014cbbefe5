package native

import (
	"encoding/json"
	"fmt"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// Message is one row of a topic, or else a notice that the topic has a new one.
type Message struct {
	Topic mirror.EntityID `json:"topicId"`

	row     *mirror.TopicMessage // nil in a notice
	missing uint64               // sequence numbers, just before the row

	// These are set if a message is whole with the row.
	parts        []*mirror.TopicMessage // in their own order
	missingSince uint64                 // the last that was whole
}

// IsRow reports whether it is no notice.
func (m *Message) IsRow() bool { return m.row != nil }

// IsWhole reports whether it is a message by itself, or the chunk that completes one.
func (m *Message) IsWhole() bool { return m.parts != nil }

// Sequence returns the row's number, or 0 for a notice.
func (m *Message) Sequence() uint64 {
	if m.row == nil {
		return 0
	}
	return m.row.Sequence
}

// Size is about the memory that it takes, once it is encoded.
func (m *Message) Size() int {
	size := 500
	for _, part := range m.parts {
		size += 5 * len(part.Message)
	}
	return size
}

// result is a message as a client gets it.
type result struct {
	Topic       mirror.EntityID `json:"topicId"`
	Sequence    uint64          `json:"sequenceNumber"`
	Timestamp   event.Timestamp `json:"consensusTimestamp"`
	Payer       mirror.EntityID `json:"payerAccountId"`
	RunningHash []byte          `json:"runningHash"`
	Message     []byte          `json:"message"`
	Text        *string         `json:"text,omitempty"`
	JSON        json.RawMessage `json:"json,omitempty"`
	Chunks      []uint64        `json:"chunks,omitempty"`
	ChunkInfo   *chunkInfo      `json:"chunkInfo,omitempty"`
	Missing     uint64          `json:"missing,omitempty"`
}

type chunkInfo struct {
	Number  int32  `json:"number"`
	Total   int32  `json:"total"`
	Initial string `json:"initialTransactionId,omitempty"`
}

// maxJSONDepth keeps json within what the decoders of clients take, with its envelope.
const maxJSONDepth = 100

func (m *Message) resultOf(data []byte) *result {
	r := &result{
		Topic: m.Topic, Sequence: m.row.Sequence, Timestamp: m.row.Timestamp, Payer: m.row.Payer,
		RunningHash: append([]byte{}, m.row.RunningHash...), Message: append([]byte{}, data...), Text: textOf(data),
	}
	if r.Text != nil && json.Valid(data) && depthOf(data) <= maxJSONDepth {
		r.JSON = data
	}
	return r
}

// depthOf returns how deep valid JSON nests.
func depthOf(data []byte) (deepest int) {
	depth, inString := 0, false
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case c == '\\':
			i++
		case c == '"':
			inString = !inString
		case inString:
		case c == '{' || c == '[':
			depth++
			deepest = max(deepest, depth)
		case c == '}' || c == ']':
			depth--
		}
	}
	return deepest
}

// JSON returns the whole message. For a notice or a mere chunk it has only the topic.
func (m *Message) JSON() []byte {
	if !m.IsWhole() {
		return encode(m)
	}
	var data []byte
	var chunks []uint64
	for _, part := range m.parts {
		data, chunks = append(data, part.Message...), append(chunks, part.Sequence)
	}
	r := m.resultOf(data)
	if r.Missing = m.missingSince; len(chunks) > 1 {
		r.Chunks = chunks
	}
	return encode(r)
}

// ChunkJSON returns the row by itself.
func (m *Message) ChunkJSON() []byte {
	r := m.resultOf(m.row.Message)
	r.Missing = m.missing
	if c := m.row.Chunk; c != nil {
		r.ChunkInfo = &chunkInfo{Number: c.Number, Total: c.Total}
		if id := c.Initial; id.Account != "" {
			r.ChunkInfo.Initial = fmt.Sprintf("%s-%d-%09d", id.Account, id.ValidStart/1e9, id.ValidStart%1e9)
		}
	}
	return encode(r)
}

func encode(value any) []byte {
	encoded, _ := json.Marshal(value) // its only raw part is valid
	return encoded
}

var submissions = mirror.RecordQuery{Types: []string{"CONSENSUSSUBMITMESSAGE"}, Result: "success"}

func noticeOf(r mirror.Record) any { return &Message{Topic: r.Entity} }

// Notices returns a reader of a notice for each message of any topic.
func (s *Source) Notices() event.Reader {
	return s.following(s.records(submissions, messageIndex, noticeOf))
}

// RereadNotices returns a reader of those that have settled.
func (s *Source) RereadNotices() event.Rereader {
	q := submissions
	q.Once = true
	return s.records(q, messageIndex, noticeOf)
}
