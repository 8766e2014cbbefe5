package simnet

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
)

// Route is a set of the node's routes. Combine them with |.
type Route int

// AllRoutes stands for every request, whatever its path.
const AllRoutes Route = 0

// The routes under /api/v1.
const (
	RouteLogs          Route = 1 << iota // /contracts/results/logs
	RouteContractLogs                    // /contracts/{id}/results/logs
	RouteBlocks                          // /blocks
	RouteBlock                           // /blocks/{number or hash}
	RouteResults                         // /contracts/results
	RouteResult                          // /contracts/results/{hash or id}
	RouteAccount                         // /accounts/{id}
	RouteAccountTokens                   // /accounts/{id}/tokens
	RouteToken                           // /tokens/{id}
	RouteContract                        // /contracts/{id}
	RouteTransaction                     // /transactions/{id or hash}
	RouteFees                            // /network/fees
	RouteTransactions                    // /transactions
	RouteTopic                           // /topics/{id}
	RouteMessages                        // /topics/{id}/messages
	RouteMessage                         // /topics/{id}/messages/{number} and /topics/messages/{timestamp}
	routeUnknown

	RouteAnyLogs = RouteLogs | RouteContractLogs
)

func (r Route) has(route Route) bool { return r == AllRoutes || r&route != 0 }

type endpoint struct {
	route  Route
	path   string // * is one segment
	maxAge int    // seconds
	params string // those it accepts
	handle func(*call) answer
}

// endpoints lists the routes. The first whose path fits serves a request.
func endpoints() []endpoint {
	const logParams = "limit order timestamp index topic0 topic1 topic2 topic3"
	return []endpoint{
		{RouteLogs, "contracts/results/logs", 10, logParams + " transaction.hash", (*call).allLogs},
		{RouteContractLogs, "contracts/*/results/logs", 1, logParams, (*call).contractLogs},
		{RouteBlocks, "blocks", 1, "limit order timestamp block.number", (*call).listBlocks},
		{RouteBlock, "blocks/*", 600, "", (*call).getBlock},
		{RouteResults, "contracts/results", 10, "limit order timestamp from block.hash block.number internal transaction.index hbar", (*call).listResults},
		{RouteResult, "contracts/results/*", 600, "nonce hbar", (*call).getResult},
		{RouteAccount, "accounts/*", 2, "limit order timestamp transactions", (*call).getAccount},
		{RouteAccountTokens, "accounts/*/tokens", 1, "limit order token.id", (*call).listAccountTokens},
		{RouteToken, "tokens/*", 5, "", (*call).getToken},
		{RouteContract, "contracts/*", 1, "timestamp", (*call).getContract},
		{RouteTransaction, "transactions/*", 600, "nonce", (*call).getTransaction},
		{RouteTransactions, "transactions", 2, "limit order timestamp transactiontype result account.id type", (*call).listTransactions},
		{RouteMessage, "topics/messages/*", 600, "", (*call).getMessageAt},
		{RouteTopic, "topics/*", 5, "", (*call).getTopic},
		{RouteMessages, "topics/*/messages", 1, "limit order timestamp sequencenumber encoding", (*call).listMessages},
		{RouteMessage, "topics/*/messages/*", 600, "", (*call).getMessage},
		{RouteFees, "network/fees", 60, "timestamp", (*call).getFees},
	}
}

// match finds the endpoint for a request, and the value of its path parameter.
func match(r *http.Request) (endpoint, string) {
	path, ok := strings.CutPrefix(strings.TrimSuffix(r.URL.EscapedPath(), "/"), "/api/v1/")
	if ok && r.Method == http.MethodGet {
		for _, e := range endpoints() {
			if arg, fits := e.fit(path); fits {
				return e, arg
			}
		}
	}
	return endpoint{route: routeUnknown}, ""
}

// fit returns the segments of a path that stand for the endpoint's stars, joined by slashes.
func (e endpoint) fit(path string) (arg string, fits bool) {
	if strings.Count(path, "/") != strings.Count(e.path, "/") {
		return "", false
	}
	var args []string
	for want := range strings.SplitSeq(e.path, "/") {
		var segment string
		segment, path, _ = strings.Cut(path, "/")
		if value, err := url.PathUnescape(segment); want == "*" && err == nil && value != "" {
			args = append(args, value)
		} else if segment != want {
			return "", false
		}
	}
	return strings.Join(args, "/"), true
}

// call is one request being answered, with the chain locked for reading.
type call struct {
	*chain
	view  view
	query query
	path  string
	arg   string // the path parameter
	// nextHost goes before links.next. The real node leaves it empty.
	nextHost string
}

// answer is what a healthy node replies.
type answer struct {
	status int
	body   []byte
	next   string
	maxAge int
}

func (n *Node) answer(e endpoint, arg string, u *url.URL, nextHost string) answer {
	if e.route == routeUnknown {
		return notFound()
	}
	c := &call{chain: n.chain, query: parseQuery(u.RawQuery), path: u.EscapedPath(), arg: arg, nextHost: nextHost}
	a := n.handle(e, c)
	if a.status >= http.StatusBadRequest {
		return a
	}
	a.maxAge = e.maxAge
	if c.view.spoil != nil {
		a.body = spoilRows(e.route, a.body, c.view.spoil)
	}
	return a
}

func (n *Node) handle(e endpoint, c *call) answer {
	n.chain.mu.RLock()
	defer n.chain.mu.RUnlock()
	c.view = n.view
	if problems := c.query.check(e, c.view.version); len(problems) > 0 {
		return refuse(http.StatusBadRequest, problems...)
	}
	return e.handle(c)
}

// object is a JSON object.
type object = map[string]any

// withNulls adds the space-separated keys to an object, each as null.
func withNulls(o object, keys string) object {
	for key := range strings.FieldsSeq(keys) {
		o[key] = nil
	}
	return o
}

func orNull(s string) any {
	if s == "" {
		return nil
	}
	return s
}

// encode is json.Marshal without the escaping of &, which links are full of.
func encode(v any) []byte {
	var b strings.Builder
	enc := json.NewEncoder(&b)
	enc.SetEscapeHTML(false)
	if err := enc.Encode(v); err != nil {
		panic(err) // v is built of strings, numbers, lists and objects
	}
	return []byte(strings.TrimSuffix(b.String(), "\n"))
}

func found(v any) answer { return answer{status: http.StatusOK, body: encode(v)} }

// list answers with one page of rows, each rendered as an object.
func list[T any](key string, rows []T, render func(T) object, next string) answer {
	a := found(object{key: renderAll(rows, render), "links": object{"next": orNull(next)}})
	a.next = next
	return a
}

func renderAll[T any](rows []T, render func(T) object) []object {
	items := make([]object, len(rows))
	for i, row := range rows {
		items[i] = render(row)
	}
	return items
}

func refuse(status int, messages ...string) answer {
	items := make([]object, len(messages))
	for i, message := range messages {
		items[i] = object{"message": message}
	}
	return answer{status: status, body: encode(object{"_status": object{"messages": items}})}
}

func notFound() answer { return refuse(http.StatusNotFound, "Not found") }

func invalid(name string) answer { return refuse(http.StatusBadRequest, "Invalid parameter: "+name) }
