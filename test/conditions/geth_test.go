package conditions

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/big"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/accounts/abi"
	"github.com/ethereum/go-ethereum/crypto"

	"subrelay/internal/eth"
	ours "subrelay/internal/match/abi"
)

const samples = 2000

// sample is a random event and a log of it, as go-ethereum encodes them.
type sample struct {
	signature string
	inputs    abi.Arguments
	topics    []eth.Hash
	indexed   object // the args that the topics hold
	data      []byte
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newSample(g generator) sample {
	s := sample{topics: make([]eth.Hash, 1), indexed: object{}}
	var texts []string
	var values []any
	for i := range 1 + g.IntN(5) {
		p, text := g.param(fmt.Sprint("p", i), 4)
		input := abi.Argument{Name: p.Name, Type: must(abi.NewType(p.Type, "", p.Components))}
		value := g.value(input.Type)
		if input.Indexed = len(s.topics) < 4 && g.IntN(4) == 0; input.Indexed {
			text += " indexed"
			s.addTopic(input, value)
		} else {
			values = append(values, value.Interface())
		}
		s.inputs, texts = append(s.inputs, input), append(texts, text+" "+p.Name)
	}
	s.signature = "E(" + strings.Join(texts, ", ") + ")"
	s.topics[0] = eth.Hash(abi.NewEvent("E", "E", false, s.inputs).ID)
	s.data = must(s.inputs.NonIndexed().Pack(values...))
	return s
}

func (s *sample) addTopic(input abi.Argument, value reflect.Value) {
	topic := must(abi.Arguments{{Type: input.Type}}.Pack(value.Interface()))
	s.indexed[input.Name] = shown(input.Type, value)
	switch input.Type.T {
	case abi.StringTy, abi.BytesTy, abi.SliceTy, abi.ArrayTy, abi.TupleTy:
		topic = crypto.Keccak256(topic) // to a decoder, any hash is as good as the right one
		s.indexed[input.Name] = fmt.Sprintf("%#x", topic)
	}
	s.topics = append(s.topics, eth.Hash(topic))
}

// shown returns one of go-ethereum's values as the manual says that args has it.
func shown(t abi.Type, v reflect.Value) any {
	switch t.T {
	case abi.TupleTy:
		fields := object{}
		for i, field := range t.TupleElems {
			fields[t.TupleRawNames[i]] = shown(*field, v.Field(i))
		}
		return fields
	case abi.SliceTy, abi.ArrayTy:
		items := []any{}
		for i := range v.Len() {
			items = append(items, shown(*t.Elem, v.Index(i)))
		}
		return items
	case abi.IntTy, abi.UintTy:
		return fmt.Sprint(v.Interface())
	case abi.BoolTy:
		return v.Bool()
	case abi.StringTy:
		return string([]rune(v.String()))
	}
	return fmt.Sprintf("0x%x", v.Interface())
}

// theirs returns what go-ethereum reads from data, or nil. The log is canonical
// if an encoder could have written it.
func (s sample) theirs(data []byte) (args object, canonical bool) {
	inputs := s.inputs.NonIndexed()
	values, err := inputs.UnpackValues(data)
	if err != nil {
		return nil, false
	}
	args, canonical = object{}, true
	for name, value := range s.indexed {
		args[name] = value
	}
	for i, input := range inputs {
		args[input.Name] = shown(input.Type, reflect.ValueOf(values[i]))
		canonical = canonical && inRange(input.Type, args[input.Name])
	}
	packed, err := inputs.Pack(values...)
	return args, canonical && err == nil && bytes.Equal(packed, data)
}

// inRange checks what go-ethereum does not: that a uint24, say, has 24 bits.
func inRange(t abi.Type, value any) bool {
	ok := true
	switch t.T {
	case abi.TupleTy:
		for i, field := range t.TupleElems {
			ok = ok && inRange(*field, value.(object)[t.TupleRawNames[i]])
		}
	case abi.SliceTy, abi.ArrayTy:
		for _, item := range value.([]any) {
			ok = ok && inRange(*t.Elem, item)
		}
	case abi.UintTy, abi.IntTy:
		n, _ := new(big.Int).SetString(value.(string), 10)
		if t.T == abi.IntTy {
			n.Add(n, new(big.Int).Lsh(big.NewInt(1), uint(t.Size-1)))
		}
		ok = n.Sign() >= 0 && n.BitLen() <= t.Size
	}
	return ok
}

// ours returns what the relay reads from data, or nil.
func (s sample) ours(t *testing.T, data []byte) (args object) {
	event, err := ours.Parse(s.signature)
	if err != nil {
		t.Fatalf("%s: %v", s.signature, err)
	}
	if encoded, fits := event.Decode(s.topics, data); fits {
		if err := json.Unmarshal(encoded, &args); err != nil {
			t.Fatalf("%s: %v in %s", s.signature, err, encoded)
		}
	}
	return args
}

func TestDecodesAsGoEthereumDoes(t *testing.T) {
	t.Parallel()
	for seed := range uint64(samples) {
		s := newSample(generator{rand.New(rand.NewPCG(seed, 0))})
		want, _ := s.theirs(s.data)
		if got := s.ours(t, s.data); got == nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d, %s:\n got %v\nwant %v", seed, s.signature, got, want)
		}
	}
}

// The relay is the stricter of the two, but only with what no encoder writes.
func TestDamagedDataAgainstGoEthereum(t *testing.T) {
	t.Parallel()
	fitted := map[bool]int{}
	for seed := range uint64(samples) {
		g := generator{rand.New(rand.NewPCG(seed, 1))}
		s := newSample(g)
		for range min(3, len(s.data)) {
			data := g.damaged(s.data)
			got := s.ours(t, data)
			want, canonical := s.theirs(data)
			fitted[got != nil]++
			if (got != nil || canonical) && !reflect.DeepEqual(got, want) {
				t.Fatalf("seed %d, %s on %x:\n got %v\nwant %v", seed, s.signature, data, got, want)
			}
		}
	}
	if min(fitted[true], fitted[false]) < samples/2 {
		t.Errorf("too few cases of one kind, by whether they fitted: %v", fitted)
	}
}
