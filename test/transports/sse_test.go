package transports_test

import (
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/testenv"
	"subrelay/test/harness"
)

func TestSSEQueries(t *testing.T) {
	s := newSite(t)
	transfers := []simnet.Log{
		simnet.Transfer(harness.TokenA, harness.Alice, harness.Bob, 1),
		simnet.Transfer(harness.TokenB, harness.Alice, harness.Bob, 2),
		simnet.Transfer(harness.TokenB, harness.Bob, harness.Alice, 3),
	}
	block := s.mirror.MineLogs(transfers...)
	s.mirror.MineLogs(transfers...) // which shows at once that a stream has had all of the first
	s.awaitHead()
	logs, topics := logMarkers(block), block.Logs[0].Topics
	span := "fromBlock=" + harness.Hex(block.Number) + "&toBlock=" + harness.Hex(block.Number) + "&"
	for query, want := range map[string][]string{
		"address=" + harness.TokenA:                                                                     logs[:1],
		"address=" + harness.TokenA + "&address=" + harness.TokenB:                                      logs,
		"address=" + url.QueryEscape(encode([]string{harness.TokenB})):                                  logs[1:],
		"topics=" + topics[0]:                                                                           logs,
		"topics=null&topics=" + topics[1]:                                                               logs[:2],
		"topics=" + url.QueryEscape(encode([]any{nil, topics[2]})):                                      logs[2:],
		"topics=null&topics=" + url.QueryEscape(encode(topics[1:])):                                     logs,
		"where=" + url.QueryEscape(encode(object{"field": "address", "eq": harness.TokenB})):            logs[1:],
		"event=" + url.QueryEscape("Transfer(address indexed from, address indexed to, uint256 value)"): logs,
	} {
		t.Log(query)
		st := s.listen("/sse/logs?" + span + query)
		st.expectResults(want...)
		st.expect(end)
	}
	for _, full := range []bool{true, false} {
		head := s.listen("/sse/newHeads?" + span + "includeTransactions=" + strconv.FormatBool(full)).expect(result)
		if strings.Contains(head.text, `"transactionIndex"`) != full {
			t.Errorf("with includeTransactions=%t, got %s", full, head.text)
		}
	}
}

func TestSSEDropBeforeTheFirstResult(t *testing.T) {
	s := newSite(t)
	alice := as(t, "alice")
	for f := range s.feeds {
		st := openSSE(s, f.order, alice)
		first := st.check(st.read(), checkpoint)
		harness.ExpectWords(t, first.text, harness.Quote(first.cursor))
		st.close()
		want := f.markers(s.mine())
		openSSE(s, f.order, alice, "Last-Event-ID: "+first.cursor).expectResults(want...)
	}
}

func TestSSEFirstCheckpointKeepsAStartInsideABlock(t *testing.T) {
	s := newSite(t)
	block := s.mine()
	want := logMarkers(block, s.mine())
	s.awaitHead()
	for i, log := range block.Logs {
		fields := harness.EthereumLog(log)
		o := allLogs.with("after", object{"blockNumber": fields["blockNumber"], "logIndex": fields["logIndex"]})
		st := openSSE(s, o)
		first := st.check(st.read(), checkpoint).cursor
		st.expectResults(want[i+1:]...)
		openSSE(s, o, "Last-Event-ID: "+first).expectResults(want[i+1:]...)
	}
}

func TestSSELastEventIDWinsAndTheEndIsFinal(t *testing.T) {
	s := newSite(t)
	first, last := s.mine(), s.mine()
	s.mine()
	s.awaitHead()
	want, bounded := logMarkers(first, last), allLogs.with("toBlock", harness.Hex(last.Number))
	whole := bounded.with("fromBlock", harness.Hex(first.Number))
	st := openSSE(s, whole)
	cursors := st.expectResults(want...)
	final := st.expect(end).cursor
	st.expect(closed, "EOF")

	for _, o := range []order{whole, bounded.with("fromBlock", harness.Hex(last.Number)), bounded.with("after", cursors[4])} {
		st = openSSE(s, o, "Last-Event-ID: "+cursors[0])
		st.expectResults(want[1:]...)
		st.expect(end)
	}
	openSSE(s, whole, "Last-Event-ID: "+final).expect(failure, "status 204")
	s.expectEmpty()
}

func TestSSEStatusSaysWhetherToComeBack(t *testing.T) {
	s := newSite(t, "WS_SUBSCRIPTION_LIMIT_PER_IP=1", "LOG_LEVEL=debug")
	token := harness.Token(t, "alice", nil)
	for path, status := range map[string]string{
		"/sse/":                                                 "400",
		"/sse/nothing":                                          "400",
		"/sse/logs?address=0x1":                                 "400",
		"/sse/logs?where={":                                     "400",
		"/sse/logs?access_token=" + token + "%":                 "400",
		"/sse/newHeads?includeTransactions=yes":                 "400",
		"/sse/resource?resourceType=nothing":                    "400",
		"/sse/logs?access_token=" + token + "x":                 "401",
		"/sse/resource?resourceType=bill":                       "401",
		"/sse/resource?resourceType=bill&access_token=" + token: "403",
	} {
		t.Log(path)
		if it := s.listen(path).expect(failure, "status "+status, `"code":-32`); strings.Contains(it.text, token) {
			t.Errorf("the answer has the token: %s", it.text)
		}
	}
	s.listen("/sse/logs", "Last-Event-ID: nonsense").expect(failure, "status 400")
	refused(t, s.request(http.MethodPost, "/sse/logs", "{}")).expect(failure, "status 405")

	held := s.listen("/sse/logs?access_token=" + token)
	s.expectWorks(held)
	over := s.listen("/sse/newHeads?access_token=" + token)
	if it := over.expect(failure, "WS_SUBSCRIPTION_LIMIT_PER_IP"); strings.HasPrefix(it.text, "status") {
		t.Errorf("a browser would not come back after %s", it.text)
	}
	over.expect(closed, "EOF")

	s.Stop()
	if strings.Contains(s.Output(), token[strings.LastIndex(token, ".")+1:]) {
		t.Error("the log has the token")
	}
}

func TestSSECORS(t *testing.T) {
	const origin = "https://app.example"
	s := newSite(t, "WS_ALLOWED_ORIGINS="+origin)
	for _, path := range []string{"/sse/logs", "/sse/nothing"} {
		harness.ExpectWords(t, s.request(http.MethodGet, path, "", "Origin: "+origin).Header.Get("Access-Control-Allow-Origin"), origin)
	}
	preflight := s.request(http.MethodOptions, "/sse/logs", "", "Origin: "+origin, "Access-Control-Request-Headers: last-event-id")
	harness.ExpectWords(t, preflight.Header.Get("Access-Control-Allow-Headers"), "last-event-id")
}

func TestAPrettyStateStaysOnOneLine(t *testing.T) {
	onEachTransport(t, func(s *site, tr transport) {
		st := tr.open(s, resource("note"))
		s.awaitSubscriptions(1)
		s.publish("note", "1", "{\r\n  \"lines\": [\n\n    \"a\\nb\"\r  ]\n}")
		st.expectResults(`{"lines":["a\nb"]}`)
	})
}

func TestBothAreOffByDefault(t *testing.T) {
	_, relay := harness.Setup(t)
	for _, path := range []string{"/sse/logs", "/graphql?query={__typename}"} {
		if answer := harness.Fetch(t, nil, http.MethodGet, "http://"+relay.Addr("websocket")+path, ""); answer.Status != http.StatusUpgradeRequired {
			t.Errorf("%s: got %d %s", path, answer.Status, answer.Text)
		}
	}
	if got := harness.Dial(t, &websocket.Dialer{Subprotocols: []string{current.name}}, relay.URL+"/graphql").Subprotocol(); got != "" {
		t.Errorf("the relay agreed to %s", got)
	}
}

func TestASocketOnAnyPathIsJSONRPC(t *testing.T) {
	s := newSite(t)
	for _, path := range []string{"/graphql", "/sse/logs", "/sse/x"} {
		client := harness.Connect(t, harness.Dial(t, websocket.DefaultDialer, s.URL+path))
		harness.ExpectResult(t, client.Call("net_version"), harness.Quote(harness.ChainID))
	}
}

func TestHTTP2UnderTLS(t *testing.T) {
	settings, trust := harness.LoopbackCertificate(t)
	s := newSite(t, settings...)
	addr := s.Addr("websocket")
	s.base, s.client = "https://"+addr, &http.Client{Transport: &http.Transport{TLSClientConfig: trust.Clone(), ForceAttemptHTTP2: true}}
	if resp := s.request(http.MethodOptions, "/sse/logs", ""); resp.ProtoMajor != 2 {
		t.Fatalf("got %s", resp.Proto)
	}
	dropped, streams := openSSE(s, allLogs), []stream{openSSE(s, allLogs), openGraphQLSSE(s, allLogs)}
	sub := harness.Connect(t, harness.Dial(t, &websocket.Dialer{TLSClientConfig: trust}, "wss://"+addr)).Subscribe("logs")
	s.awaitSubscriptions(4)
	dropped.close()
	s.awaitSubscriptions(3)

	block := s.mine()
	sub.ExpectLogs(block.Logs...)
	for _, st := range streams {
		st.expectResults(logMarkers(block)...)
	}
	s.Stop()
	for _, st := range streams {
		st.expectFailure(harness.CodeAborted, "shutting down")
	}
}

func TestThroughNginx(t *testing.T) {
	nginx, err := exec.LookPath("nginx")
	if err != nil {
		if nginx, err = exec.LookPath("/usr/sbin/nginx"); err != nil {
			testenv.Missing(t, "nginx")
		}
	}
	s := newSite(t)
	shipped, err := os.ReadFile("../../deploy/nginx/nginx.conf")
	if err != nil {
		t.Fatal(err)
	}

	// It listens on a file, since it cannot pick a free port and tell of it.
	dir, err := os.MkdirTemp("", "nginx") // a test's own folder has too long a path for a socket
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	front, config := filepath.Join(dir, "front"), string(shipped)
	temporary := ""
	for _, module := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		temporary += module + "_temp_path " + dir + ";"
	}
	for old, local := range map[string]string{"listen 8546": "listen unix:" + front, "relay:8546": s.Addr("websocket"), "\nhttp {": "\nhttp {" + temporary} {
		if !strings.Contains(config, old) {
			t.Fatalf("nginx.conf has no %q", old)
		}
		config = strings.ReplaceAll(config, old, local)
	}
	proxy := harness.Start(t, exec.Command(nginx, "-e", "stderr", "-p", dir, "-c", writeFile(t, config), "-g", "daemon off; master_process off; pid "+dir+"/pid;"))
	dial := func(string, string) (net.Conn, error) { return net.Dial("unix", front) }
	harness.Eventually(t, "nginx", func() bool {
		conn, err := dial("", "")
		if err == nil {
			conn.Close()
		} else if proxy.Exited() {
			t.Fatal(proxy.Output())
		}
		return err == nil
	})

	s.client = &http.Client{Transport: &http.Transport{DialContext: withoutContext(dial)}}
	streams := []stream{openSSE(s, allLogs), openGraphQLSSE(s, allLogs)}
	s.awaitSubscriptions(2)
	for range 2 {
		want := logMarkers(s.mine())
		for _, st := range streams {
			st.expectResults(want...)
		}
	}
	for _, st := range streams {
		st.close()
	}
	s.expectEmpty()
}
