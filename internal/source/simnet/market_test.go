package simnet

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// runMarket lets a new market mine some blocks. Call it under synctest.
func runMarket(t *testing.T, blocks int) (*Node, *Market) {
	t.Helper()
	node := New()
	market := NewMarket(node)
	ctx, cancel := context.WithTimeout(t.Context(), time.Duration(blocks)*blockInterval+time.Second)
	defer cancel()
	market.Run(ctx)
	return node, market
}

func TestMarketBalancesFollowItsLogs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node, market := runMarket(t, 500)
		equal(t, "head", node.Head().Number, 500)
		native := market.Tokens()[2]

		moved, approvals := map[string]int64{}, 0
		for next := "/contracts/" + native.ID + "/results/logs?limit=100"; next != ""; {
			body := getJSON(t, node, next)
			for _, l := range items(body, "logs") {
				topics := items(l, "topics")
				amount, err := strconv.ParseInt(digits(text(l, "data")), 16, 64)
				if err != nil {
					t.Fatal(err)
				}
				if topics[0] == ApprovalTopic {
					approvals++
					continue
				}
				moved[fmt.Sprint(topics[1])] -= amount
				moved[fmt.Sprint(topics[2])] += amount
			}
			next = text(body, "links.next")
		}

		var total int64
		for _, trader := range market.Accounts() {
			balance := integer(items(getJSON(t, node, "/accounts/"+trader.Address+"/tokens"), "tokens")[0], "balance")
			equal(t, trader.Name, balance, openingBalance+moved[Topic(trader.Address)])
			total += balance
		}
		equal(t, "supply", integer(getJSON(t, node, "/tokens/"+native.Address), "total_supply"), total)
		equal(t, "some mints", moved[ZeroTopic] < 0, true)
		equal(t, "some approvals", approvals > 0, true)
	})
}

func TestMarketForgetsOldBlocks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node, _ := runMarket(t, blocksKept+10)
		c := node.chain
		equal(t, "blocks", fmt.Sprint(len(c.blocks), len(c.blockByHash)), fmt.Sprint(blocksKept, blocksKept))
		equal(t, "the oldest log's block", c.logs[0].tx.block.number, 11)
		equal(t, "keys", len(c.txsByKey), 3*len(c.txs))
	})
}

func TestEveryExhibitChanges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := New()
		market := NewMarket(node)
		exhibits := market.Exhibits()
		go market.Run(t.Context())
		time.Sleep(time.Second) // so as to look between blocks

		answers, tokenCounts := map[string][]string{}, map[int]bool{}
		for range 3 * time.Minute / blockInterval {
			for _, s := range exhibits {
				id := strings.NewReplacer("@", "-", ".000000000", "-0").Replace(s.ID)
				answer := httptest.NewRecorder()
				node.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/api/v1/"+s.Kind+"s/"+id, nil))
				answers[s.ID] = append(answers[s.ID], answer.Body.String())
			}
			tokenCounts[len(items(getJSON(t, node, "/accounts/"+exhibits[0].ID+"/tokens"), "tokens"))] = true
			time.Sleep(blockInterval)
		}
		for _, s := range exhibits {
			equal(t, s.Kind+" "+s.ID+" has changed", len(slices.Compact(answers[s.ID])) > 1, true)
		}
		equal(t, "sizes of the account's list of tokens", len(tokenCounts), 2)
	})
}
