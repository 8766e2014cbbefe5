VERSION   ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
PLATFORMS ?= $(foreach os,linux darwin windows,$(os)/amd64 $(os)/arm64)
FUZZTIME  ?= 10s
RUNS      ?= 3
SOAKTIME  ?= 5m

BUILD     = CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X main.version=$(VERSION)'
CONDA     = micromamba create --yes --quiet --override-channels -c conda-forge
SHA256SUM = $(shell command -v sha256sum || echo shasum -a 256)

# Tools live in bin/ under their version, and never in go.mod.
GOLANGCI_VERSION := v2.15.0
GOLANGCI         ?= $(CURDIR)/bin/golangci-lint-$(GOLANGCI_VERSION)/golangci-lint
HELM_VERSION     := v4.2.0
export HELM      ?= $(CURDIR)/bin/helm-$(HELM_VERSION)/helm
APIDIFF_VERSION  := v0.0.0-20261211212107-2c960c75c82f
APIDIFF          ?= $(CURDIR)/bin/apidiff-$(APIDIFF_VERSION)/apidiff
BUN_VERSION      := 1.5.0
BUN              ?= $(CURDIR)/bin/bun-$(BUN_VERSION)/bin/bun
NODE22           := bin/node-22/bin/node

# RELEASED is the commit whose exported API the top-level packages keep.
RELEASED := 0134fee

NODE_PACKAGES := test/clients test/console test/indexers
NODE_MODULES  := $(NODE_PACKAGES:%=%/node_modules/.package-lock.json)

.PHONY: build dist check lint apidiff test tools fuzz bench soak clean

# build makes one static binary, bin/subrelay.
build:
	$(BUILD) -o bin/subrelay ./cmd/subrelay

# dist fills dist/ with an archive for each of PLATFORMS, the npm package, and their checksums.
dist:
	rm -rf dist
	@set -e; for platform in $(PLATFORMS); do \
		os=$${platform%/*}; arch=$${platform#*/}; name=subrelay_$(VERSION)_$${os}_$$arch; \
		echo $$name; \
		GOOS=$$os GOARCH=$$arch $(BUILD) -o dist/$$name/ ./cmd/subrelay; \
		cp LICENSE README.md dist/$$name; \
		case $$os in \
		windows) (cd dist && zip -qr $$name.zip $$name) ;; \
		*) tar -C dist -czf dist/$$name.tar.gz $$name ;; \
		esac; \
		rm -r dist/$$name; \
	done
	cp -R client dist/client && cp LICENSE dist/client
	cd dist && npm pack --silent ./client && rm -r client
	cd dist && $(SHA256SUM) subrelay_* subrelay-client-* >checksums.txt

# check is for the loop between commits: the linter on both Go modules, and the
# packages' own tests, with Go's cache and without the race detector.
# With only Go on their PATH, tests that need Redis skip themselves.
check: $(GOLANGCI)
	$(GOLANGCI) run ./...
	cd test && $(GOLANGCI) run ./...
	PATH="$$(go env GOROOT)/bin" CI= CGO_ENABLED=0 go test -trimpath ./...

# lint checks both Go modules, and the types of the JavaScript.
lint: $(GOLANGCI) $(NODE_MODULES)
	go vet ./...
	$(GOLANGCI) run ./...
	cd test && go vet ./...
	cd test && $(GOLANGCI) run ./...
	set -e; for package in $(NODE_PACKAGES); do (cd $$package && npm run --silent check); done

# apidiff fails if the exported API has broken since RELEASED.
apidiff: $(APIDIFF)
	@.ci/apidiff $(APIDIFF) $(RELEASED)

# test fetches what tools it can, runs every test, and ends with a list of those
# that it had to skip.
test:
	-@.ci/packages
	-@$(MAKE) --no-print-directory --keep-going tools
	@test/run.sh

tools: $(HELM) $(NODE22) $(NODE_MODULES)
	@:

# fuzz runs each fuzz target for FUZZTIME.
fuzz:
	@set -e; for package in $$(go list ./...); do \
		targets=$$(go test -list '^Fuzz' $$package); \
		for target in $$(echo "$$targets" | grep '^Fuzz'); do \
			echo "$$package $$target"; \
			go test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) $$package; \
		done; \
	done

# bench measures the relay beside go-ethereum and uWebSockets. LOADS=burst,trickle picks
# some loads, and PROFILES names a directory for the relay's profiles. LOADS=neighbours
# runs only when it is named.
bench: build $(BUN)
	go -C test run ./bench -bun $(BUN) -loads '$(LOADS)' -runs $(RUNS) -profiles '$(abspath $(PROFILES))'

# soak watches the relay's memory and goroutines for SOAKTIME.
soak: build
	go -C test run ./bench -loads soak -soak $(SOAKTIME)

clean:
	rm -rf bin dist $(NODE_PACKAGES:%=%/node_modules)

$(GOLANGCI):
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_VERSION)

# Helm takes minutes to compile, so conda-forge's build is used where micromamba is at hand.
$(HELM):
	{ command -v micromamba && $(CONDA) --prefix $(@D) kubernetes-helm=$(HELM_VERSION:v%=%) && ln -s bin/helm $@; } || \
		GOBIN=$(@D) go install helm.sh/helm/v4/cmd/helm@$(HELM_VERSION)

$(APIDIFF):
	GOBIN=$(@D) go install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)

# This is the package of Bun's own makers.
$(BUN):
	npm install --global --prefix $(dir $(@D)) --no-audit --no-fund bun@$(BUN_VERSION)

# Ponder needs Node.js 22. This takes conda-forge's build, or without micromamba npm's copy.
$(NODE22):
	{ command -v micromamba && $(CONDA) --prefix $(CURDIR)/bin/node-22 nodejs=22; } || \
		npm install --global --prefix bin/node-22 --no-audit --no-fund node@22.23.3

%/node_modules/.package-lock.json: %/package-lock.json
	cd $* && npm ci --ignore-scripts --no-audit --no-fund
