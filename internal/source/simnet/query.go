package simnet

import (
	"fmt"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

const (
	defaultLimit = 25
	maxLimit     = 100
	maxRepeats   = 100
)

// query is a request's parameters, in the order of their first appearance,
// which the next link keeps.
type query []param

type param struct {
	name   string
	values []string
}

func parseQuery(raw string) (q query) {
	for pair := range strings.SplitSeq(raw, "&") {
		if pair == "" {
			continue
		}
		name, value, _ := strings.Cut(pair, "=")
		if unescaped, err := url.QueryUnescape(value); err == nil {
			value = unescaped
		}
		if name = strings.ToLower(name); name == "order" || name == "result" {
			value = strings.ToLower(value)
		}
		q = q.add(name, value)
	}
	return q
}

func (q query) indexOf(name string) int {
	return slices.IndexFunc(q, func(p param) bool { return p.name == name })
}

func (q query) add(name, value string) query {
	i := q.indexOf(name)
	if i < 0 {
		return append(q, param{name, []string{value}})
	}
	q[i].values = append(q[i].values, value)
	return q
}

func (q query) without(name string) query {
	return slices.DeleteFunc(q, func(p param) bool { return p.name == name })
}

func (q query) values(name string) []string {
	if i := q.indexOf(name); i >= 0 {
		return q[i].values
	}
	return nil
}

// last returns the operand of a parameter's last value, or "".
func (q query) last(name string) (operand string) {
	for _, value := range q.values(name) {
		_, operand = splitOperator(value)
	}
	return operand
}

func splitOperator(value string) (operator, operand string) {
	if operator, operand, ok := strings.Cut(value, ":"); ok {
		return strings.ToLower(operator), operand
	}
	return "eq", value
}

// check returns what is wrong with the parameters, each taken by itself.
func (q query) check(e endpoint, version Version) (problems []string) {
	for _, p := range q {
		switch {
		case !slices.Contains(strings.Fields(e.params), p.name) || !version.knows(p.name):
			problems = append(problems, "Unknown query parameter: "+p.name)
		case len(p.values) > maxRepeats:
			problems = append(problems, fmt.Sprintf(
				"Parameter values count exceeds maximum number allowed: %s count: %d max: %d", p.name, len(p.values), maxRepeats))
		case slices.ContainsFunc(p.values, func(value string) bool { return !valid(e.route, p.name, value) }):
			problems = append(problems, "Invalid parameter: "+p.name)
		}
	}
	return problems
}

func valid(route Route, name, value string) bool {
	operator, operand := splitOperator(value)
	number, isNumber := parseOperand(name, operand)
	if name == "sequencenumber" {
		return isNumber && number > 0 && slices.Contains([]string{"eq", "gt", "gte", "lt", "lte"}, operator)
	}
	if name == "timestamp" || name == "index" || name == "token.id" || name == "block.number" && route == RouteBlocks {
		return isNumber && slices.Contains([]string{"eq", "ne", "gt", "gte", "lt", "lte"}, operator)
	}
	if operator != "eq" {
		return false
	}
	switch name {
	case "limit":
		return isNumber && number > 0
	case "order":
		return operand == "asc" || operand == "desc"
	case "result":
		return operand == "success" || operand == "fail"
	case "transactiontype":
		return slices.Contains(strings.Fields(transactionTypes), strings.ToUpper(operand))
	case "internal", "transactions", "hbar":
		return strings.EqualFold(operand, "true") || strings.EqualFold(operand, "false")
	case "topic0", "topic1", "topic2", "topic3":
		return digits(operand) != "" && isHex(pad(operand, wordSize), wordSize)
	case "transaction.hash", "block.hash":
		return isHash(operand)
	case "type":
		return strings.EqualFold(operand, "credit") || strings.EqualFold(operand, "debit")
	case "encoding":
		return slices.Contains([]string{"base64", "utf-8", "utf8"}, strings.ToLower(operand))
	case "from", "account.id":
		return canonical(operand) != ""
	default:
		return isNumber
	}
}

func isHash(s string) bool { return isHex(s, wordSize) || isHex(s, hederaHashSize) }

// parseOperand reads a parameter's operand as a number. Timestamps become nanoseconds.
func parseOperand(name, operand string) (int64, bool) {
	base := 10
	switch name {
	case "timestamp":
		seconds, fraction, dotted := strings.Cut(operand, ".")
		if seconds == "" || len(seconds) > 10 || len(fraction) > 9 || dotted && fraction == "" {
			return 0, false
		}
		operand = seconds + fraction + strings.Repeat("0", 9-len(fraction))
	case "token.id":
		operand = strings.TrimPrefix(canonical(operand), "0.0.")
	case "block.number":
		if hex, ok := strings.CutPrefix(operand, "0x"); ok {
			operand, base = hex, 16
		}
	}
	number, err := strconv.ParseUint(operand, base, 63)
	return int64(number), err == nil && number < math.MaxInt64
}

// span is a range of numbers, with both ends included.
type span struct{ low, high int64 }

func (s span) has(n int64) bool { return s.low <= n && n <= s.high }

// bounds is what the values of one parameter allow.
type bounds struct {
	span
	operators map[string]int // how often each was used
	excluded  []int64
}

func (q query) bounds(name string) bounds {
	b := bounds{span: span{0, math.MaxInt64}, operators: map[string]int{}}
	for _, value := range q.values(name) {
		operator, operand := splitOperator(value)
		n, _ := parseOperand(name, operand)
		b.operators[operator]++
		switch operator {
		case "eq":
			b.low, b.high = max(b.low, n), min(b.high, n)
		case "gt":
			b.low = max(b.low, n+1)
		case "gte":
			b.low = max(b.low, n)
		case "lt":
			b.high = min(b.high, n-1)
		case "lte":
			b.high = min(b.high, n)
		case "ne":
			b.excluded = append(b.excluded, n)
		}
	}
	return b
}

func (b bounds) allows(n int64) bool { return b.has(n) && !slices.Contains(b.excluded, n) }

func (b bounds) count(operators ...string) (total int) {
	for _, operator := range operators {
		total += b.operators[operator]
	}
	return total
}

func (q query) limit() int {
	if n, ok := parseOperand("limit", q.last("limit")); ok {
		return int(min(n, maxLimit))
	}
	return defaultLimit
}

func (q query) ascending() bool { return q.last("order") == "asc" }

// page returns the first rows to keep, in the order asked for, and whether
// they fill a page.
func page[T any](q query, rows []T, keep func(T) bool) (out []T, full bool) {
	each, limit := slices.Backward(rows), q.limit()
	if q.ascending() {
		each = slices.All(rows)
	}
	for _, row := range each {
		if keep(row) {
			if out = append(out, row); len(out) == limit {
				return out, true
			}
		}
	}
	return out, false
}

// resume replaces the bound that paging moves. The real node keeps a repeated
// parameter in its place and moves a single one to the end.
func (q query) resume(name string, last any, inclusive bool) query {
	operator := "lt"
	if q.ascending() {
		operator = "gt"
	}
	passed := func(value string) bool { return strings.HasPrefix(strings.ToLower(value), operator) }
	if i := q.indexOf(name); i >= 0 {
		if q[i].values = slices.DeleteFunc(q[i].values, passed); len(q[i].values) == 0 {
			q = slices.Delete(q, i, i+1)
		}
	}
	if inclusive {
		operator += "e"
	}
	return q.add(name, fmt.Sprint(operator, ":", last))
}

// link returns the next link for a query, or "" if no time is left in its range.
func (c *call) link(q query) string {
	if times := q.bounds("timestamp"); times.high < times.low {
		return ""
	}
	var pairs []string
	for _, p := range q {
		for _, value := range p.values {
			pairs = append(pairs, p.name+"="+value)
		}
	}
	return c.nextHost + c.path + "?" + strings.Join(pairs, "&")
}

// is reports whether a parameter has a value, in any case.
func (q query) is(name, value string) bool { return strings.EqualFold(q.last(name), value) }
