package graphql

import (
	"bytes"
	"testing"

	"subrelay/internal/event"
	"subrelay/internal/fair"
	"subrelay/internal/parts"
	"subrelay/internal/transport"
	"subrelay/internal/transport/graphql/query"
)

func TestEqualSelectionsAreEncodedOnce(t *testing.T) {
	schema, err := query.NewSchema(1, parts.Sources{}.Declare())
	if err != nil {
		t.Fatal(err)
	}
	server := &Server{shared: &transport.Shared{Processors: fair.NewGate(1)}}
	result := event.Result{JSON: []byte(`{"data":"0x01"}`)}
	shape := func(document string) []byte {
		operation, mistakes := schema.Compile(query.Request{Query: &document})
		if mistakes != nil {
			t.Fatal(mistakes)
		}
		return server.newShaper("ip", operation.Plan, nil, "").answers(&result)[0]
	}
	const plain = `subscription { logs { data cursor } }`
	first := shape(plain)
	same := shape(`subscription S { logs(fromBlock: 1) { ...F late @skip(if: true) cursor } } fragment F on EvmLog { data }`)
	if &first[0] != &same[0] {
		t.Errorf("%s was encoded again, as %s", first, same)
	}
	if other := shape(`subscription { logs { d: data cursor } }`); !bytes.Contains(other, []byte(`"d":`)) {
		t.Errorf("another selection got %s", other)
	}
	result.Cursor = event.Cursor{Block: 7}
	if moved := shape(plain); !bytes.Contains(moved, []byte(result.Cursor.String())) {
		t.Errorf("a stream that stands elsewhere got %s", moved)
	}
}

func TestShapesAreForgottenUnlessUsed(t *testing.T) {
	var known shapes
	used, idle := shapeKey{result: new(byte)}, shapeKey{result: new(byte)}
	known.put(used, nil, 1)
	known.put(idle, nil, 1)
	for range 8 {
		known.put(shapeKey{result: new(byte)}, nil, generationSize/3)
		if _, found := known.get(used); !found {
			t.Fatal("a shape in use was forgotten")
		}
	}
	if _, found := known.get(idle); found {
		t.Error("an idle shape was kept")
	}
}
