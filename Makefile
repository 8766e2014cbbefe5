VERSION  ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
FUZZTIME ?= 10s

# Tools live in bin/ under their version, and never in go.mod.
GOLANGCI_VERSION := v2.15.0
GOLANGCI         ?= $(CURDIR)/bin/golangci-lint-$(GOLANGCI_VERSION)/golangci-lint

CLIENTS := test/clients/node_modules/.package-lock.json

.PHONY: build lint test fuzz clean

# build makes one static binary, bin/subrelay.
build:
	CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X main.version=$(VERSION)' -o bin/subrelay ./cmd/subrelay

# lint checks both Go modules, and the types of the JavaScript.
lint: $(GOLANGCI) $(CLIENTS)
	go vet ./...
	$(GOLANGCI) run ./...
	cd test && go vet ./...
	cd test && $(GOLANGCI) run ./...
	cd test/clients && npm run --silent check

# test runs every test, and ends with a list of those that it had to skip.
test:
	-@$(MAKE) --no-print-directory $(CLIENTS)
	@test/run.sh

# fuzz runs each fuzz target for FUZZTIME.
fuzz:
	@set -e; for package in $$(go list ./...); do \
		targets=$$(go test -list '^Fuzz' $$package); \
		for target in $$(echo "$$targets" | grep '^Fuzz'); do \
			echo "$$package $$target"; \
			go test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) $$package; \
		done; \
	done

clean:
	rm -rf bin dist test/clients/node_modules

$(GOLANGCI):
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_VERSION)

$(CLIENTS): test/clients/package-lock.json
	cd test/clients && npm ci --ignore-scripts --no-audit --no-fund
