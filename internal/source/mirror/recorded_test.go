package mirror_test

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// recording is a request to the real mirror node, and its answer.
type recording struct {
	URL, Body string
	Status    int
}

// recordings returns those whose URL matches a pattern, or skips the test.
func recordings(t *testing.T, pattern string) (all []recording) {
	t.Helper()
	data, err := os.ReadFile("../../../../shared/mirror-data/answers.json")
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("../shared/mirror-data is absent")
	}
	if err := errors.Join(err, json.Unmarshal(data, &all)); err != nil {
		t.Fatal(err)
	}
	wanted := regexp.MustCompile(pattern)
	if all = slices.DeleteFunc(all, func(r recording) bool { return !wanted.MatchString(r.URL) }); len(all) == 0 {
		t.Fatalf("no recording matches %s", pattern)
	}
	return all
}

func (r recording) client() *mirror.Client {
	return serve(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(r.Status)
		_, _ = io.WriteString(w, r.Body)
	})
}

// rows returns a line for each row of a list, with the given fields as they were sent.
func (r recording) rows(t *testing.T, list string, fields ...string) (lines []string) {
	t.Helper()
	var body map[string]any
	decoder := json.NewDecoder(strings.NewReader(r.Body))
	decoder.UseNumber()
	if err := decoder.Decode(&body); err != nil {
		t.Fatal(err)
	}
	rows, _ := body[list].([]any)
	for _, row := range rows {
		var values []any
		for _, field := range fields {
			value := row.(map[string]any)[field]
			if value == nil && field != "block_number" && field != "transaction_index" {
				value = "0x"
			}
			values = append(values, value)
		}
		lines = append(lines, fmt.Sprint(values))
	}
	return lines
}

func (r recording) compare(t *testing.T, got, want []string, err error) {
	t.Helper()
	slices.Sort(got)
	slices.Sort(want)
	if (err == nil) != (r.Status == http.StatusOK) || !slices.Equal(got, want) {
		t.Errorf("%s: status %d, error %v\n got %.900s\nwant %.900s", r.URL, r.Status, err, fmt.Sprint(got), fmt.Sprint(want))
	}
}

func hexText(h mirror.Hex) string { return fmt.Sprintf("0x%x", []byte(h)) }

func optional(n *uint64) any {
	if n == nil {
		return nil
	}
	return *n
}

// recorded holds all the recorded logs.
func recorded() mirror.Span {
	return mirror.Span{After: event.End(1699999000e9), Through: 1700100000e9}
}

func TestRecordedLogsDecode(t *testing.T) {
	for _, r := range recordings(t, `/results/logs`) {
		page, err := r.client().Logs(t.Context(), mirror.LogQuery{}, recorded())
		var got []string
		for _, l := range page.Rows {
			var topics []string
			for _, topic := range l.Topics {
				topics = append(topics, hexText(topic))
			}
			got = append(got, fmt.Sprint([]any{l.Timestamp, l.Index, hexText(l.Address), l.ContractID, topics, hexText(l.Data),
				hexText(l.BlockHash), optional(l.BlockNumber), hexText(l.TransactionHash), optional(l.TransactionIndex)}))
		}
		if !slices.IsSortedFunc(page.Rows, func(a, b mirror.Log) int {
			return cmp.Or(cmp.Compare(a.Timestamp, b.Timestamp), cmp.Compare(a.Index, b.Index))
		}) {
			t.Errorf("%s: the rows are out of order", r.URL)
		}
		r.compare(t, got, r.rows(t, "logs", "timestamp", "index", "address", "contract_id", "topics", "data",
			"block_hash", "block_number", "transaction_hash", "transaction_index"), err)
	}
}

func TestRecordedBlocksDecode(t *testing.T) {
	for _, r := range recordings(t, `/blocks(\?|$)`) {
		blocks, err := r.client().Newest(t.Context(), 10)
		if strings.Contains(r.URL, "order=asc") {
			blocks, _, err = r.client().BlocksAt(t.Context(), 1, 10)
		}
		var got []string
		for _, b := range blocks {
			times := map[string]any{"from": b.Timestamp.From, "to": b.Timestamp.To}
			got = append(got, fmt.Sprint([]any{b.Number, hexText(b.Hash), hexText(b.PreviousHash), b.Count, times}))
		}
		r.compare(t, got, r.rows(t, "blocks", "number", "hash", "previous_hash", "count", "timestamp"), err)
	}
}

func TestRecordedEntitiesDecode(t *testing.T) {
	for _, r := range recordings(t, `/(contracts|tokens)/0[^/]*$`) {
		emits, err := r.client().Emits(t.Context(), eth.Address{19: 1})
		if emits != (r.Status == http.StatusOK) || (err == nil) != (emits || r.Status == http.StatusNotFound) {
			t.Errorf("%s: status %d gave %v, %v", r.URL, r.Status, emits, err)
		}
	}
}

// shape is a URL's path and its operators, without what any list takes: order,
// limit, and the position and number of its topics.
func shape(u *url.URL) string {
	var parts []string
	for key, values := range u.Query() {
		for _, value := range values {
			if operator, _, ok := strings.Cut(value, ":"); ok {
				parts = append(parts, key+"="+operator)
			} else if key != "order" && key != "limit" {
				parts = append(parts, strings.TrimRight(key, "0123"))
			}
		}
	}
	slices.Sort(parts)
	return fmt.Sprint(regexp.MustCompile(`0x\w{40}`).ReplaceAllString(u.Path, "ADDRESS"), slices.Compact(parts))
}

func TestQueriesHaveShapesThatTheRealServerAccepted(t *testing.T) {
	accepted := map[string]bool{}
	for _, r := range recordings(t, ``) {
		if u, err := url.Parse(r.URL); err == nil && r.Status == http.StatusOK {
			accepted[shape(u)] = true
		}
	}
	client := serve(func(w http.ResponseWriter, r *http.Request) {
		if !accepted[shape(r.URL)] {
			t.Errorf("no accepted request had the shape %s", shape(r.URL))
		}
		_, _ = io.WriteString(w, `{"logs":[],"blocks":[`+block(0).String()+`]}`)
	})
	logs := func(f eth.Filter, index int32) error {
		span := recorded()
		span.After.Index = index
		_, err := client.Logs(t.Context(), mirror.QueryFor(&f), span)
		return err
	}
	_, newestErr := client.Newest(t.Context(), 10)
	_, atErr := client.BlockAt(t.Context(), 1)
	if err := errors.Join(newestErr, atErr,
		logs(eth.Filter{}, recorded().After.Index), logs(eth.Filter{}, 99),
		logs(eth.Filter{Topics: [][]eth.Hash{{{1}, {2}}}}, -1), logs(eth.Filter{Addresses: []eth.Address{{1}}}, -1),
	); err != nil {
		t.Error(err)
	}
}
