// Command bench measures the built relay, and go-ethereum's RPC server and
// uWebSockets on the same loads, each in a process of its own. It prints one table, and
// exits with 1 if a run loses, repeats or reorders a notification.
// It needs Linux.
//
// Run it with "make bench" or "make soak". docs/performance.md has the method.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"time"
)

// bench is what the flags say.
type bench struct {
	binary   string
	bun      string
	runs     int
	soakFor  time.Duration
	profiles string
	inputs   []string
	crowd    int
}

// load is one experiment.
type load struct {
	name string
	run  func() ([]row, error)
}

func (b *bench) loads() []load {
	return []load{
		{"burst", b.burst},
		{"trickle", b.trickle},
		{"distinct", b.distinct},
		{"tls", b.overTLS},
		{"scale", b.scale},
		{"where", b.where},
		{"capacity", b.capacity},
		{"latency", b.latency},
		{"keepup", b.keepUp},
		{"tail", b.tail},
		{"overload", b.overload},
		{"replay", b.replay},
		{"indexer", b.indexer},
		{"neighbours", b.neighbours},
		{"soak", b.soak},
	}
}

func main() {
	log.SetFlags(log.Ltime)
	var b bench
	var names []string
	for _, l := range b.loads() {
		names = append(names, l.name)
	}
	flag.StringVar(&b.binary, "relay", "../bin/subrelay", "the relay's `binary`")
	flag.StringVar(&b.bun, "bun", "bun", "Bun's `binary`, which has uWebSockets")
	flag.IntVar(&b.runs, "runs", 3, "the runs to take each median from")
	flag.DurationVar(&b.soakFor, "soak", 5*time.Minute, "the length of the soak")
	flag.StringVar(&b.profiles, "profiles", "", "a `directory` for the relay's CPU and heap profiles")
	chosen := flag.String("loads", "", "some of "+strings.Join(names, ",")+" (default all but neighbours and soak)")
	inputs := flag.String("inputs", "", "for neighbours, some of "+strings.Join(inputNames(), ",")+
		"; "+crowdPrefix+"NAME sends one from a crowd, and "+crowdPrefix+mixed.name+" all")
	flag.IntVar(&b.crowd, "crowd", 200, "the `IPs` in a crowd of neighbours")
	peer := flag.Bool("peer", false, "be the go-ethereum process")
	flag.Parse()
	if *peer {
		log.Fatal(servePeer())
	}

	b.inputs = splitList(*inputs)
	wanted := splitList(*chosen)
	if len(wanted) == 0 {
		wanted = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == "neighbours" || name == "soak" })
	}
	if b.runs < 1 || b.crowd < 1 || slices.ContainsFunc(wanted, func(name string) bool { return !slices.Contains(names, name) }) {
		flag.Usage()
		os.Exit(2)
	}
	debug.SetGCPercent(400) // the server needs the processor more
	if !b.run(wanted) {
		os.Exit(1)
	}
}

func splitList(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ' ' })
}

// run prints the table of the wanted loads, and reports whether all ran properly.
func (b *bench) run(wanted []string) (ok bool) {
	ok = true
	var results table
	for _, l := range b.loads() {
		if !slices.Contains(wanted, l.name) {
			continue
		}
		log.Print(l.name)
		rows, err := l.run()
		if err != nil {
			log.Printf("%s: %v", l.name, err)
			rows = []row{{figure: "the run", verdict: failed}}
		}
		ok = ok && !slices.ContainsFunc(rows, func(r row) bool { return r.verdict == failed })
		results.add(l.name, rows)
	}
	fmt.Print(results)
	return ok
}
