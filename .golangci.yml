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
    # Imports point one way: wsserver -> relay -> poller -> internal/...
    depguard:
      rules:
        product:
          files: ["!**/test/**"]
          deny:
            - { pkg: github.com/ethereum/go-ethereum, desc: it is LGPL and belongs in the test module }
        wsserver:
          files: ["**/wsserver/**", "!$test"]
          deny:
            - { pkg: subrelay/poller, desc: wsserver reaches the poller through relay }
            - { pkg: subrelay/internal/source/mirror, desc: wsserver knows nothing of the mirror node }
            - { pkg: subrelay/internal/source/chain, desc: wsserver knows nothing of the mirror node }
        relay:
          files: ["**/relay/*.go", "!$test"]
          deny:
            - { pkg: subrelay/wsserver, desc: imports point from wsserver to relay }
            - { pkg: net/http, desc: relay knows nothing of HTTP }
            - { pkg: github.com/gorilla/websocket, desc: relay delivers to an interface }
            - { pkg: github.com/redis, desc: relay knows nothing of Redis }
        poller:
          files: ["**/poller/**", "!$test"]
          deny:
            - { pkg: subrelay/wsserver, desc: poller knows nothing of sockets }
            - { pkg: github.com/gorilla/websocket, desc: poller knows nothing of sockets }
            - { pkg: subrelay/relay, desc: poller knows nothing of subscribers }
            - { pkg: subrelay/ratelimit, desc: poller knows nothing of subscribers }
        services:
          files: ["**/ratelimit/**", "**/metrics/**", "!$test"]
          deny:
            - { pkg: subrelay/wsserver, desc: ratelimit and metrics know nothing of their users }
            - { pkg: subrelay/relay, desc: ratelimit and metrics know nothing of their users }
            - { pkg: subrelay/poller, desc: ratelimit and metrics know nothing of their users }
        leaves:
          files: ["**/internal/**"]
          list-mode: lax
          allow: [subrelay/internal/]
          deny:
            - { pkg: subrelay/, desc: internal packages import no top-level package }
  exclusions:
    presets: [std-error-handling]
    paths: [node_modules]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [subrelay]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
