package abi

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"math/big"
	"slices"
	"strconv"

	"subrelay/internal/eth"
)

// Decode returns a log's arguments as a JSON object, and whether the log fits
// the event. Data beyond what the event needs is allowed: the mirror node gives
// a native NFT transfer a word of zeros.
func (e *Event) Decode(topics []eth.Hash, data []byte) (args []byte, fits bool) {
	if len(topics) != e.topics() || topics[0] != e.Topic {
		return nil, false
	}
	d := decoder{out: append(make([]byte, 0, 64*len(e.params)), '{'), words: 2*len(data)/wordSize + len(topics)}
	at := 0
	for i, p := range e.params {
		d.member(i, cmp.Or(p.name, strconv.Itoa(i)))
		if p.indexed {
			topics = topics[1:]
			fits = d.topic(p.typ, topics[0])
		} else {
			fits = d.part(p.typ, data, at)
			at += p.typ.head
		}
		if !fits {
			return nil, false
		}
	}
	return append(d.out, '}'), true
}

// decoder writes values as JSON. Each method reports whether the data fits.
type decoder struct {
	out []byte

	// words is how many more may be read. Hostile data can point many offsets
	// at one place, and so describe far more than it holds.
	words int
}

func (d *decoder) member(i int, name string) {
	if i > 0 {
		d.out = append(d.out, ',')
	}
	if name != "" {
		d.out = append(strconv.AppendQuote(d.out, name), ':') // an identifier needs no escapes
	}
}

// topic writes an indexed value, or its hash where that is all that a log has.
func (d *decoder) topic(t *valueType, topic eth.Hash) bool {
	if t.dynamic || t.nesting > 0 {
		d.hex(topic[:])
		return true
	}
	return d.value(t, topic[:])
}

// part writes the value whose head is at a place in a sequence of heads.
func (d *decoder) part(t *valueType, sequence []byte, at int) bool {
	if at > len(sequence) {
		return false
	}
	if t.dynamic {
		offset, ok := d.size(sequence[at:], len(sequence))
		return ok && d.value(t, sequence[offset:])
	}
	return d.value(t, sequence[at:])
}

func (d *decoder) word(data []byte) ([]byte, bool) {
	if d.words--; d.words < 0 || len(data) < wordSize {
		return nil, false
	}
	return data[:wordSize], true
}

// size reads an offset or a length.
func (d *decoder) size(data []byte, limit int) (int, bool) {
	word, ok := d.word(data)
	if !ok || !allAre(0, word[:wordSize-4]) {
		return 0, false
	}
	n := int(binary.BigEndian.Uint32(word[wordSize-4:]))
	return n, n <= limit
}

func (d *decoder) value(t *valueType, data []byte) bool {
	switch t.kind {
	case tupleKind:
		return d.tuple(t.fields, data)
	case arrayKind:
		return d.array(t, data)
	case bytesKind, stringKind:
		return d.bytes(t, data)
	}
	word, ok := d.word(data)
	return ok && d.scalar(t, word)
}

// tuple writes an object if every field has a name, and else a list.
func (d *decoder) tuple(fields []param, data []byte) bool {
	brackets, named := "{}", !slices.ContainsFunc(fields, func(f param) bool { return f.name == "" })
	if !named {
		brackets = "[]"
	}
	d.out = append(d.out, brackets[0])
	at := 0
	for i, f := range fields {
		if !named {
			f.name = ""
		}
		d.member(i, f.name)
		if !d.part(f.typ, data, at) {
			return false
		}
		at += f.typ.head
	}
	d.out = append(d.out, brackets[1])
	return true
}

func (d *decoder) array(t *valueType, data []byte) bool {
	length := t.length
	if length == 0 {
		var ok bool
		if length, ok = d.size(data, len(data)/t.item.head); !ok {
			return false
		}
		data = data[wordSize:]
	}
	d.out = append(d.out, '[')
	for i := range length {
		d.member(i, "")
		if !d.part(t.item, data, i*t.item.head) {
			return false
		}
	}
	d.out = append(d.out, ']')
	return true
}

func (d *decoder) bytes(t *valueType, data []byte) bool {
	length, ok := d.size(data, len(data)-wordSize)
	d.words -= length / wordSize
	if !ok || d.words < 0 {
		return false
	}
	if content := data[wordSize : wordSize+length]; t.kind == bytesKind {
		d.hex(content)
	} else {
		text, _ := json.Marshal(string(content)) // which mends bad UTF-8
		d.out = append(d.out, text...)
	}
	return true
}

// scalar writes a value of one word, whose padding must be clean.
func (d *decoder) scalar(t *valueType, word []byte) bool {
	padding, content := word[:wordSize-t.width], word[wordSize-t.width:]
	switch t.kind {
	case fixedBytesKind:
		d.hex(word[:t.width])
		return allAre(0, word[t.width:])
	case addressKind:
		d.hex(content)
		return allAre(0, padding)
	case boolKind:
		d.out = strconv.AppendBool(d.out, content[0] == 1)
		return allAre(0, padding) && content[0] <= 1
	}
	n, fill := new(big.Int).SetBytes(content), byte(0)
	if t.signed && content[0] >= 0x80 {
		n, fill = n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*t.width))), 0xff
	}
	text := n.String()
	if t.decimals > 0 {
		scale := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(t.decimals)), nil)
		text = new(big.Rat).SetFrac(n, scale).FloatString(t.decimals)
	}
	d.out = strconv.AppendQuote(d.out, text)
	return allAre(fill, padding)
}

func (d *decoder) hex(content []byte) {
	d.out = append(hex.AppendEncode(append(d.out, `"0x`...), content), '"')
}

func allAre(b byte, data []byte) bool { return bytes.Count(data, []byte{b}) == len(data) }
