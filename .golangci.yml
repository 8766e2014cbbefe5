version: "2"

run:
  allow-parallel-runners: true

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - gocheckcompilerdirectives
    - gochecknoinits
    - gocritic
    - godox
    - intrange
    - misspell
    - nilnesserr
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    nolintlint:
      require-explanation: true
      require-specific: true
    # Imports follow an event's way backwards. docs/architecture.md has the picture.
    depguard:
      rules:
        product:
          files: ["!**/test/**"]
          deny:
            - { pkg: github.com/ethereum/go-ethereum, desc: it is LGPL and belongs in the test module }
        words:
          files: ["**/internal/event/**", "**/internal/bus/**", "**/internal/schema/**", "!$test"]
          list-mode: lax
          deny:
            - { pkg: subrelay/, desc: it imports nothing of ours }
        shares:
          files: ["**/internal/fair/**", "**/internal/memory/**", "!$test"]
          list-mode: lax
          allow: [subrelay/internal/event]
          deny:
            - { pkg: subrelay/, desc: it knows nothing of what it shares out }
        source:
          files: ["**/internal/source/**", "!$test"]
          list-mode: lax
          allow: [subrelay/internal/fair, subrelay/internal/memory, subrelay/internal/schema, subrelay/internal/source/, subrelay/internal/event, subrelay/internal/eth, subrelay/internal/jsonrpc, subrelay/internal/auth, subrelay/internal/match/where]
          deny:
            - { pkg: subrelay/, desc: a source knows nothing of who reads it }
        match:
          files: ["**/internal/match/**", "!$test"]
          list-mode: lax
          allow: [subrelay/internal/fair, subrelay/internal/memory, subrelay/internal/match/, subrelay/internal/event, subrelay/internal/eth, subrelay/internal/jsonrpc]
          deny:
            - { pkg: subrelay/, desc: matching knows nothing of sources or subscribers }
            - { pkg: net/http, desc: it knows nothing of HTTP }
            - { pkg: github.com/gorilla/websocket, desc: it knows nothing of sockets }
        poller:
          files: ["**/poller/**", "!$test"]
          list-mode: lax
          allow: [subrelay/internal/fair, subrelay/internal/memory, subrelay/internal/event, subrelay/internal/source/budget]
          deny:
            - { pkg: subrelay/, desc: poller knows nothing of sockets or subscribers }
            - { pkg: net/http, desc: it knows nothing of HTTP }
            - { pkg: github.com/gorilla/websocket, desc: it knows nothing of sockets }
        stream:
          files: ["**/internal/feed/stream/**", "!$test"]
          list-mode: lax
          allow: [subrelay/internal/fair, subrelay/internal/memory, subrelay/internal/source/, subrelay/internal/event, subrelay/internal/eth, subrelay/internal/match]
          deny:
            - { pkg: subrelay/, desc: a stream knows nothing of subscribers }
            - { pkg: net/http, desc: it knows nothing of HTTP }
            - { pkg: github.com/gorilla/websocket, desc: it knows nothing of sockets }
        feed:
          files: ["**/internal/feed/*.go", "!$test"]
          list-mode: lax
          allow: [subrelay/internal/fair, subrelay/internal/memory, subrelay/internal/schema, subrelay/internal/feed/, subrelay/internal/source/, subrelay/internal/event, subrelay/internal/eth, subrelay/internal/jsonrpc, subrelay/internal/match, subrelay/internal/types$, subrelay/poller, subrelay/metrics]
          deny:
            - { pkg: subrelay/, desc: feeds know no type and no client }
            - { pkg: net/http, desc: it knows nothing of HTTP }
            - { pkg: github.com/gorilla/websocket, desc: it knows nothing of sockets }
            - { pkg: github.com/redis, desc: it knows nothing of Redis }
        contract:
          files: ["**/internal/types/*.go", "!$test"]
          list-mode: lax
          allow: [subrelay/internal/fair, subrelay/internal/memory, subrelay/internal/event, subrelay/internal/auth, subrelay/internal/bus, subrelay/internal/jsonrpc, subrelay/metrics]
          deny:
            - { pkg: subrelay/, desc: relay imports this }
            - { pkg: net/http, desc: it knows nothing of HTTP }
            - { pkg: github.com/gorilla/websocket, desc: it knows nothing of sockets }
        types:
          files: ["**/internal/types/*/**", "!$test"]
          list-mode: lax
          allow: [subrelay/internal/fair, subrelay/internal/memory, subrelay/internal/schema, subrelay/internal/types, subrelay/internal/feed, subrelay/internal/match, subrelay/internal/source/, subrelay/internal/event, subrelay/internal/eth, subrelay/internal/auth, subrelay/internal/bus, subrelay/internal/jsonrpc, subrelay/internal/store, subrelay/internal/cluster, subrelay/poller, subrelay/metrics, subrelay/ratelimit]
          deny:
            - { pkg: subrelay/, desc: a type reaches the relay through types.Host }
            - { pkg: net/http, desc: it knows nothing of HTTP }
            - { pkg: github.com/gorilla/websocket, desc: it knows nothing of sockets }
        relay:
          files: ["**/relay/*.go", "!$test"]
          list-mode: lax
          allow: [subrelay/internal/fair, subrelay/internal/memory, subrelay/internal/types$, subrelay/internal/event, subrelay/internal/auth, subrelay/internal/bus, subrelay/internal/jsonrpc, subrelay/metrics, subrelay/ratelimit]
          deny:
            - { pkg: subrelay/, desc: relay knows nothing of the mirror node or of Ethereum }
            - { pkg: net/http, desc: it knows nothing of HTTP }
            - { pkg: github.com/gorilla/websocket, desc: it knows nothing of sockets }
            - { pkg: github.com/redis, desc: it knows nothing of Redis }
        edge:
          files: ["**/internal/transport/edge/**", "!$test"]
          list-mode: lax
          allow: [subrelay/internal/fair, subrelay/internal/memory, subrelay/internal/event, subrelay/internal/auth, subrelay/metrics, subrelay/ratelimit]
          deny:
            - { pkg: subrelay/, desc: the edge knows nothing of framing or of the relay }
            - { pkg: github.com/gorilla/websocket, desc: it knows nothing of sockets }
        transports:
          files: ["**/internal/transport/**", "**/wsserver/**", "!$test"]
          list-mode: lax
          allow: [subrelay/internal/fair, subrelay/internal/memory, subrelay/internal/transport, subrelay/internal/schema, subrelay/internal/event, subrelay/internal/eth, subrelay/internal/auth, subrelay/internal/jsonrpc, subrelay/relay, subrelay/metrics, subrelay/ratelimit]
          deny:
            - { pkg: subrelay/, desc: a transport reaches events through relay }
        services:
          files: ["**/ratelimit/**", "**/metrics/**", "**/internal/auth/**", "**/internal/cluster/**", "**/internal/config/**", "**/internal/envfile/**", "**/internal/certificate/**", "**/internal/eth/**", "**/internal/jsonrpc/**", "**/internal/store/**", "**/internal/tail/**", "!$test"]
          list-mode: lax
          allow: [subrelay/internal/memory, subrelay/internal/auth, subrelay/internal/cluster, subrelay/internal/config, subrelay/internal/envfile, subrelay/internal/eth, subrelay/internal/jsonrpc, subrelay/internal/store, subrelay/internal/source/budget, subrelay/internal/source/rest]
          deny:
            - { pkg: subrelay/, desc: a service knows nothing of its users }
  exclusions:
    presets: [std-error-handling]
    paths: [node_modules]
    rules:
      # Its helpers close each body when the test ends.
      - { path: transports/.*_test\.go, linters: [bodyclose] }

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [subrelay]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
