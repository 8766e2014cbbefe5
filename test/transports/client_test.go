package transports_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"subrelay/test/harness"
)

// order is a subscription in no transport's words.
type order struct {
	name   string
	params object
}

var allLogs = order{name: "logs"}

func resource(name string) order { return order{"resource", object{"resourceType": name}} }

func (o order) with(key string, value any) order {
	params := object{key: value}
	maps.Copy(params, o.params)
	return order{o.name, params}
}

func (o order) path() string {
	query := url.Values{}
	for key, value := range o.params {
		text, ok := value.(string)
		if !ok {
			text = encode(value)
		}
		query.Set(key, text)
	}
	return "/sse/" + o.name + "?" + query.Encode()
}

func (o order) graphQL() object {
	if name, ok := o.params["resourceType"].(string); ok {
		upper := strings.ToUpper(name[:1]) + name[1:]
		return object{"query": fmt.Sprintf("subscription { %sUpdated { updated%s } }", name, upper)}
	}
	args := ""
	for key, value := range o.params {
		args += key + ": " + encode(value) + " "
	}
	if args != "" {
		args = "(" + args + ")"
	}
	field := map[string]string{"logs": "data", "newHeads": "hash", "transactionReceipts": "transactionHash", "stored": "data"}[o.name]
	return object{"query": fmt.Sprintf("subscription { %s%s { cursor %s } }", o.name, args, field)}
}

func encode(value any) string {
	text, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return string(text)
}

type kind string

const (
	result     kind = "a result"
	checkpoint kind = "a checkpoint"
	end        kind = "the end"
	failure    kind = "a failure" // a refusal or an abort
	closed     kind = "a closed connection"
)

// item is something that a client is told.
type item struct {
	kind         kind
	cursor, text string
}

// stream is one subscription, on a connection of its own. It reads only when it is asked
// to, and the kernel holds little for it, so that a test can make a slow reader of it.
type stream struct {
	t     *testing.T
	read  func() item
	close func()
}

// next returns the next item but a checkpoint.
func (s stream) next() item {
	s.t.Helper()
	for {
		if it := s.read(); it.kind != checkpoint {
			return it
		}
	}
}

func (s stream) check(it item, want kind, words ...string) item {
	s.t.Helper()
	if it.kind != want {
		s.t.Fatalf("got %s, want %s with %.200q: %.500s", it.kind, want, words, it.text)
	}
	for _, word := range words {
		if !strings.Contains(it.text, word) {
			s.t.Fatalf("got %.500s, want %.200s in it", it.text, word)
		}
	}
	return it
}

func (s stream) expect(want kind, words ...string) item {
	s.t.Helper()
	return s.check(s.next(), want, words...)
}

// expectResults expects the next results to have one marker each, and returns their cursors.
func (s stream) expectResults(markers ...string) (cursors []string) {
	s.t.Helper()
	for _, marker := range markers {
		cursors = append(cursors, s.expect(result, marker).cursor)
	}
	return cursors
}

func (s stream) expectFailure(code int, words string) {
	s.t.Helper()
	s.expect(failure, fmt.Sprintf(`"code":%d`, code), words)
}

// transport opens a stream. Each header is "Name: value".
type transport struct {
	name string
	open func(s *site, o order, headers ...string) stream
}

var transports = []transport{
	{"json-rpc", openFollow},
	{"sse", openSSE},
	{"graphql-transport-ws", func(s *site, o order, headers ...string) stream { return openGraphQL(s, current, o, headers) }},
	{"graphql-ws", func(s *site, o order, headers ...string) stream { return openGraphQL(s, legacy, o, headers) }},
	{"graphql-sse", openGraphQLSSE},
}

func onEachTransport(t *testing.T, test func(*site, transport), settings ...string) {
	t.Parallel()
	for _, tr := range transports {
		t.Run(tr.name, func(t *testing.T) { test(newSite(t, settings...), tr) })
	}
}

func headerOf(lines []string) http.Header {
	header := http.Header{}
	for _, line := range lines {
		name, value, _ := strings.Cut(line, ": ")
		header.Add(name, value)
	}
	return header
}

// refused is the stream of a request that got a status instead.
func refused(t *testing.T, resp *http.Response) stream {
	body, _ := io.ReadAll(resp.Body)
	it := item{kind: failure, text: fmt.Sprintf("status %d: %s", resp.StatusCode, body)}
	return stream{t, func() item { return it }, func() {}}
}

// socket is a bare WebSocket.
type socket struct {
	*websocket.Conn
	t *testing.T
}

// dial returns a socket, or else the answer that refused it.
func (s *site) dial(path, subprotocol string, headers ...string) (socket, *http.Response) {
	s.t.Helper()
	dialer := harness.NarrowDialer()
	dialer.Subprotocols = strings.Fields(subprotocol)
	conn, resp, err := dialer.Dial(s.URL+path, headerOf(headers))
	if resp == nil {
		s.t.Fatal(err)
	}
	if err != nil {
		return socket{}, resp
	}
	s.t.Cleanup(func() { conn.Close() })
	conn.SetCloseHandler(func(int, string) error { return nil })
	return socket{conn, s.t}, nil
}

// send ignores a failure, since the relay may be closing the socket. A read shows why.
func (k socket) send(text string) { _ = k.WriteMessage(websocket.TextMessage, []byte(text)) }

func (k socket) receive() (string, error) {
	_ = k.SetReadDeadline(time.Now().Add(harness.Patience))
	_, text, err := k.ReadMessage()
	return string(text), err
}

func openFollow(s *site, o order, headers ...string) stream {
	k, refusal := s.dial("/", "", headers...)
	if refusal != nil {
		return refused(s.t, refusal)
	}
	k.send(harness.Request(1, "relay_follow", o.name, o.params))
	return stream{s.t, func() item {
		text, err := k.receive()
		if err != nil {
			return item{kind: closed, text: err.Error()}
		}
		type place struct {
			Cursor   string
			Complete bool
		}
		m := harness.Decode[struct {
			Method         string
			Error          any
			Result, Params place
		}](s.t, []byte(text))
		switch {
		case m.Error != nil:
			return item{failure, "", text}
		case m.Method == "":
			return item{checkpoint, m.Result.Cursor, text}
		case m.Params.Complete:
			return item{end, m.Params.Cursor, text}
		case m.Method == "relay_checkpoint":
			return item{checkpoint, m.Params.Cursor, text}
		}
		return item{result, m.Params.Cursor, text}
	}, func() { k.Close() }}
}

// dialect is the words of a GraphQL protocol for sockets.
type dialect struct{ name, subscribe, next, stop string }

var (
	current = dialect{"graphql-transport-ws", "subscribe", "next", "complete"}
	legacy  = dialect{"graphql-ws", "start", "data", "stop"}
)

const connectionInit = `{"type":"connection_init"}`

func (d dialect) start(id string, o order) string {
	return encode(object{"type": d.subscribe, "id": id, "payload": o.graphQL()})
}

func (d dialect) cancel(id string) string { return encode(object{"type": d.stop, "id": id}) }

func openGraphQL(s *site, d dialect, o order, headers []string) stream {
	k, refusal := s.dial("/graphql", d.name, headers...)
	if refusal != nil {
		return refused(s.t, refusal)
	}
	k.send(connectionInit)
	k.send(d.start("1", o))
	return k.stream(d)
}

// stream reads the messages of all the socket's operations.
func (k socket) stream(d dialect) stream {
	return stream{k.t, func() item {
		text, err := k.receive()
		if err != nil {
			return item{kind: closed, text: err.Error()}
		}
		switch harness.Decode[struct{ Type string }](k.t, []byte(text)).Type {
		case "connection_ack", "ka":
			return item{checkpoint, "", text}
		case d.next:
			return answer(text)
		case "complete":
			return item{end, "", text}
		}
		return item{failure, "", text}
	}, func() { k.Close() }}
}

var cursorField = regexp.MustCompile(`"cursor":"([^"]+)"`)

// answer reads one of GraphQL's.
func answer(text string) item {
	if strings.Contains(text, `"errors":`) {
		return item{failure, "", text}
	}
	it := item{kind: result, text: text}
	if match := cursorField.FindStringSubmatch(text); match != nil {
		it.cursor = match[1]
	}
	return it
}

// request makes one whose body may go on until the test ends.
func (s *site) request(method, path, body string, headers ...string) *http.Response {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(s.t.Context(), 2*harness.Patience)
	s.t.Cleanup(cancel)
	req, err := http.NewRequestWithContext(ctx, method, s.base+path, strings.NewReader(body))
	if err != nil {
		s.t.Fatal(err)
	}
	req.Header = headerOf(headers)
	resp, err := s.client.Do(req)
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(func() { resp.Body.Close() })
	return resp
}

// events reads server-sent events, each as its fields. A line that is no field fails the
// test, since a browser would drop it.
func events(t *testing.T, resp *http.Response, interpret func(fields map[string]string) item) stream {
	if resp.StatusCode != http.StatusOK {
		return refused(t, resp)
	}
	harness.ExpectWords(t, resp.Header.Get("Content-Type"), "text/event-stream")
	r := bufio.NewReader(resp.Body)
	return stream{t, func() item {
		for fields := map[string]string{}; ; {
			line, err := r.ReadString('\n')
			if err != nil {
				return item{kind: closed, text: err.Error()}
			}
			name, value, _ := strings.Cut(strings.TrimSuffix(line, "\n"), ":")
			_, repeated := fields[name]
			switch {
			case line == "\n" && len(fields) > 0:
				return interpret(fields)
			case name == "":
			case repeated || strings.Contains(line, "\r") || name != "event" && name != "id" && name != "data" && name != "retry":
				t.Fatalf("got the line %.200q", line)
			default:
				fields[name] = strings.TrimPrefix(value, " ")
			}
		}
	}, func() { resp.Body.Close() }}
}

func openSSE(s *site, o order, headers ...string) stream { return s.listen(o.path(), headers...) }

// listen does as an EventSource, but for coming back.
func (s *site) listen(path string, headers ...string) stream {
	s.t.Helper()
	return events(s.t, s.request(http.MethodGet, path, "", headers...), func(fields map[string]string) item {
		if fields["event"] == "abort" && fields["retry"] == "" {
			s.t.Errorf("an abort has no retry: %v", fields)
		}
		kinds := map[string]kind{"": result, "checkpoint": checkpoint, "end": end, "abort": failure}
		return item{kinds[fields["event"]], fields["id"], fields["data"]}
	})
}

func openGraphQLSSE(s *site, o order, headers ...string) stream {
	headers = append([]string{"Content-Type: application/json", "Accept: text/event-stream"}, headers...)
	return events(s.t, s.request(http.MethodPost, "/graphql", encode(o.graphQL()), headers...), func(fields map[string]string) item {
		if fields["event"] == "complete" {
			return item{kind: end}
		}
		return answer(fields["data"])
	})
}
