package main

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"

	"subrelay/internal/config"
	"subrelay/internal/source/simnet"
	"subrelay/internal/transport/graphql"
	"subrelay/internal/transport/sse"
)

// demo runs the relay on a simulated mirror node, which it reaches over HTTP on
// loopback just as it would a real one.
func demo(ctx context.Context, cfg *config.Config) error {
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return fmt.Errorf("simulated mirror node: %w", err)
	}
	node := simnet.New()
	node.Speak(simnet.Current)
	market := simnet.NewMarket(node)
	server := &http.Server{Handler: node, ReadHeaderTimeout: headerTimeout}

	ctx, stop := context.WithCancel(ctx)
	var simulation sync.WaitGroup
	defer simulation.Wait()
	defer server.Close()
	defer stop()
	simulation.Go(func() { _ = server.Serve(socket) }) // it ends when closed
	simulation.Go(func() { market.Run(ctx) })

	cfg.Network, cfg.ChainID = "demo", simnet.ChainID
	cfg.RedisEnabled = false // no other relay is on this chain
	cfg.MirrorURLs = []*url.URL{{Scheme: "http", Host: socket.Addr().String()}}
	return runRelay(ctx, cfg, func(at addresses) { printDemo(cfg, at, market) })
}

func printDemo(cfg *config.Config, at addresses, market *simnet.Market) {
	fmt.Print("\nsubrelay is relaying a simulated Hedera network, where these tokens trade:\n\n")
	for _, token := range market.Tokens() {
		fmt.Printf("  %-7s %s  %s\n", token.Symbol, token.Address, token.ID)
	}
	if first := market.Tokens()[0]; cfg.Sockets {
		fmt.Printf("\nWatch the logs of %s from another terminal:\n", first.Symbol)
		printCall(at, "eth_subscribe", fmt.Sprintf(`"logs",{"address":%q}`, first.Address))
		printResources(at, market.Exhibits())
		printNative(at, market)
	}
	web := strings.Replace(at[socketListener], "ws", "http", 1)
	if cfg.SSE {
		fmt.Printf("\nAs server-sent events:\n\n  curl -N '%s%slogs?address=%s'\n", web, sse.Path, market.Tokens()[0].Address)
	}
	if cfg.GraphQL {
		fmt.Printf("\nAs GraphQL:\n\n  curl -N %s%s -H 'Accept: text/event-stream' --json '{\"query\":\"subscription { newHeads { number cursor } }\"}'\n", web, graphql.Path)
	}
	fmt.Printf("\nThe console is at %s/\nMetrics are at %[1]s/metrics. Ctrl-C stops the demo.\n\n", at["metrics"])
}

func printResources(at addresses, exhibits []simnet.Exhibit) {
	fmt.Print("\nOr watch these resources change:\n\n")
	var orders []string
	for _, s := range exhibits {
		fmt.Printf("  %-12s %s  %s\n", s.Kind, s.ID, s.Change)
		orders = append(orders, fmt.Sprintf(`["resource",{"resourceType":%q,"resourceId":%q}]`, s.Kind, s.ID))
	}
	printCall(at, "relay_subscribe", strings.Join(orders, ","))
}

func printNative(at addresses, market *simnet.Market) {
	fmt.Printf("\nOr follow the prices on the topic %s:\n", market.Topic())
	printCall(at, "eth_subscribe", fmt.Sprintf(`"topicMessages",{"topicId":%q}`, market.Topic()))
	fmt.Printf("\nOr the HBAR payments to %s:\n", market.Payee().ID)
	printCall(at, "eth_subscribe", fmt.Sprintf(`"transactions",{"accounts":%q,"types":"CRYPTOTRANSFER"}`, market.Payee().ID))
}

// printCall prints a line to paste into a shell.
func printCall(at addresses, method, params string) {
	call := fmt.Sprintf(`{"jsonrpc":"2.0","id":1,"method":%q,"params":[%s]}`, method, params)
	fmt.Printf("\n  npx wscat -c %s -w 600 -x '%s'\n", at["websocket"], call)
}
