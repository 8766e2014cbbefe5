// Subrelay polls a Hedera mirror node once, and pushes its events to every
// eth_subscribe client.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"subrelay/internal/config"
)

// version is set by the linker.
var version string

const usage = `subrelay pushes a Hedera mirror node's events to eth_subscribe clients.

Commands:
  subrelay serve [flags]   Relay a mirror node, such as --network testnet.
  subrelay demo [flags]    Relay a simulated one, with a few tokens trading.
  subrelay tail [flags]    Print a relay's events; tail --help lists its flags.
  subrelay health [flags]  Exit with 0 if the relay with these settings is ready.
  subrelay schema [flags]  Print the GraphQL schema, with the types of RESOURCES_FILE.
  subrelay version         Print the version.

Settings of serve, demo, health and schema. A flag wins over its environment variable.
  --env-file PATH
        A .env file of these variables. The environment wins over it.
`

// usageError is a mistake in the command line or the settings.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	err := run(ctx, os.Args[1:])
	switch {
	case err == nil:
	case errors.Is(err, flag.ErrHelp):
		fmt.Print(usage, config.Help())
	default:
		fmt.Fprintln(os.Stderr, "subrelay:", err)
		if errors.As(err, &usageError{}) {
			os.Exit(2)
		}
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string) error {
	if len(args) == 0 {
		return usageError{errors.New("name a command: serve, demo, tail, health, schema or version; --help says more")}
	}
	switch command, args := args[0], args[1:]; command {
	case "serve":
		return withSettings(ctx, args, serve)
	case "demo":
		return withSettings(ctx, args, demo, "SSE_ENABLED", "GRAPHQL_ENABLED")
	case "tail":
		return runTail(ctx, args)
	case "health":
		return withSettings(ctx, args, health)
	case "schema":
		return withSettings(ctx, args, printSchema)
	case "version", "--version":
		fmt.Println("subrelay", buildVersion())
		return nil
	case "help", "--help", "-h":
		return flag.ErrHelp
	default:
		return usageError{fmt.Errorf("unknown command %.40q; --help lists the commands", command)}
	}
}

// withSettings runs a command, for which the switches in on are true by default.
func withSettings(ctx context.Context, args []string, command func(context.Context, *config.Config) error, on ...string) error {
	cfg, err := config.Load(args, os.Getenv, on...)
	if err != nil {
		return usageError{err}
	}
	for _, warning := range cfg.Warnings(os.Environ()) {
		newLogger(cfg).Warn(warning)
	}
	return command(ctx, cfg)
}

func serve(ctx context.Context, cfg *config.Config) error {
	if err := cfg.ResolveNetwork(); err != nil {
		return usageError{err}
	}
	return runRelay(ctx, cfg, func(addresses) {})
}

func newLogger(cfg *config.Config) *slog.Logger {
	options := &slog.HandlerOptions{Level: cfg.LogLevel}
	if cfg.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}

func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version
	}
	return "dev"
}
