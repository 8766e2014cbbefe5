package conditions

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"reflect"
	"strings"

	"github.com/ethereum/go-ethereum/accounts/abi"
)

// generator makes random ABI types, and values of them for go-ethereum to pack.
type generator struct{ *rand.Rand }

// param returns a parameter as a JSON ABI has it, and its type as a signature does.
func (g generator) param(name string, depth int) (p abi.ArgumentMarshaling, text string) {
	switch choice := g.IntN(4); {
	case depth > 0 && choice == 0:
		p, text = g.param(name, depth-1)
		brackets := []string{"[]", "[]", "[1]", "[3]"}[g.IntN(4)]
		p.Type += brackets
		return p, text + brackets
	case depth > 0 && choice == 1:
		p = abi.ArgumentMarshaling{Name: name, Type: "tuple"}
		var fields []string
		for i := range 1 + g.IntN(3) {
			field, text := g.param(fmt.Sprint("f", i), depth-1)
			p.Components, fields = append(p.Components, field), append(fields, text+" "+field.Name)
		}
		return p, "(" + strings.Join(fields, ", ") + ")"
	}
	size := 1 + g.IntN(32)
	names := []string{"address", "bool", "string", "bytes", "function", fmt.Sprint("bytes", size), fmt.Sprint("int", 8*size), fmt.Sprint("uint", 8*size)}
	text = names[g.IntN(len(names))]
	return abi.ArgumentMarshaling{Name: name, Type: text}, text
}

// bytes favours the ends of each range.
func (g generator) bytes(n int) []byte {
	data := make([]byte, n)
	style := g.IntN(4)
	for i := range data {
		data[i] = []byte{0, 0xff, byte(g.Uint32()), byte(g.Uint32())}[style]
	}
	return data
}

func (g generator) value(t abi.Type) reflect.Value {
	v := reflect.New(t.GetType()).Elem()
	switch t.T {
	case abi.TupleTy:
		for i, field := range t.TupleElems {
			v.Field(i).Set(g.value(*field))
		}
	case abi.SliceTy, abi.ArrayTy:
		if n := g.IntN(4); t.T == abi.SliceTy {
			v.Set(reflect.MakeSlice(v.Type(), n, n))
		}
		for i := range v.Len() {
			v.Index(i).Set(g.value(*t.Elem))
		}
	case abi.IntTy, abi.UintTy:
		g.setInteger(v, t)
	case abi.BoolTy:
		v.SetBool(g.IntN(2) == 0)
	case abi.StringTy:
		v.SetString(strings.Repeat("a\"<\\\x00é😀", g.IntN(5)) + string(g.bytes(g.IntN(3))))
	case abi.BytesTy:
		v.SetBytes(g.bytes(g.IntN(70)))
	default: // an array of bytes
		reflect.Copy(v, reflect.ValueOf(g.bytes(v.Len())))
	}
	return v
}

func (g generator) setInteger(v reflect.Value, t abi.Type) {
	n := new(big.Int).SetBytes(g.bytes(t.Size / 8))
	if t.T == abi.IntTy {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(t.Size-1)))
	}
	switch {
	case v.CanInt():
		v.SetInt(n.Int64())
	case v.CanUint():
		v.SetUint(n.Uint64())
	default:
		v.Set(reflect.ValueOf(n))
	}
}

// damaged returns data that is cut short, or has one byte changed.
func (g generator) damaged(data []byte) []byte {
	if g.IntN(4) == 0 {
		return data[:g.IntN(len(data))]
	}
	data = append([]byte{}, data...)
	at := g.IntN(len(data))
	if g.IntN(2) == 0 {
		at |= 31 // where an offset or a length changes by little
	}
	data[at] = []byte{0, 1, 32, 64, 0xff, byte(g.Uint32())}[g.IntN(6)]
	return data
}
