package main

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// input is one way to be greedy, within every limit that counts things.
type input struct {
	name string
	send func(hog) // sets one IP to work; the clock starts when it returns

	lasts    time.Duration // if not loneFor
	memory   float64       // the target in MiB, if not loneMemory
	settings []string
	crowd    int // how many IPs send it, if not one alone
}

// readsFor gives the reads of the archive time to end, on half of the budget.
const readsFor = 8 * time.Second

// greedyInputs are what one IP can do.
var greedyInputs = []input{
	{name: "getlogs", send: sameLogs, lasts: readsFor},
	{name: "ranges", send: differentLogs, lasts: readsFor},
	{name: "batches", send: batchedLogs, lasts: readsFor},
	{name: "http", send: postedLogs, lasts: readsFor},
	{name: "blocks", send: fullBlocks},
	{name: "receipts", send: missingReceipts},
	{name: "forwarded", send: forwardedCalls},

	{name: "pings", send: pings},
	{name: "halves", send: halfMessages},
	{name: "flood", send: largeMessages},

	{name: "conditions", send: longConditions},
	{name: "steps", send: freeSteps},
	{name: "patterns", send: largePatterns},
	{name: "lists", send: longLists},
	{name: "addresses", send: unknownAddresses},
	{name: "unread", send: unreadStreams},
	{name: "replays", send: unreadReplays},
	{name: "filters", send: unpolledFilters, lasts: 9 * time.Second}, // at 200 requests a second
	{name: "stored", send: storedStreams},

	{name: "snapshots", send: sameDocument},
	{name: "spellings", send: spelledDocument},
	{name: "documents", send: differentDocuments},
	{name: "accounts", send: differentAccounts},
}

// publishing is ordinary use of a full relay, with room for the well-behaved two.
var publishing = input{
	name: "publish", send: publishToUsers, memory: fullMemory,
	settings: []string{fmt.Sprint("WS_CONNECTION_LIMIT=", users+2)},
}

// mixed deals the greedy inputs out to the IPs of a crowd.
var mixed = input{name: "mixed", send: func(h hog) { greedyInputs[h.n%len(greedyInputs)].send(h) }}

const crowdPrefix = "crowd-"

// crowded are the inputs that a crowd sends by default: all, and the largest.
var crowded = []string{mixed.name, "getlogs", "conditions", "halves"}

func loneInputs() []input { return append(slices.Clone(greedyInputs), publishing) }

func inputNames() (names []string) {
	for _, in := range loneInputs() {
		names = append(names, in.name)
	}
	return names
}

// chooseInputs returns the inputs that have these names, or the usual ones.
func chooseInputs(names []string, crowd int) ([]input, error) {
	if len(names) == 0 {
		names = inputNames()
		for _, name := range crowded {
			names = append(names, crowdPrefix+name)
		}
	}
	var chosen []input
	for _, name := range names {
		known := loneInputs()
		plain, inCrowd := strings.CutPrefix(name, crowdPrefix)
		if inCrowd {
			known = append(slices.Clone(greedyInputs), mixed)
		}
		i := slices.IndexFunc(known, func(in input) bool { return in.name == plain })
		switch {
		case i < 0:
			return nil, fmt.Errorf("there is no input %q", name)
		case inCrowd:
			chosen = append(chosen, input{name: name, send: known[i].send, lasts: crowdFor, memory: crowdMemory, crowd: crowd})
		default:
			chosen = append(chosen, known[i])
		}
	}
	return chosen, nil
}
