#!/bin/sh
# Runs the tests of both Go modules, then names those that were skipped.
#
# Under CI=true a test fails instead of skipping when a tool is missing (see
# testenv.Missing), and so does this script without the race detector.
set -u
cd "$(dirname "$0")/.." || exit 1

work=$(mktemp -d) || exit 1
trap 'rm -rf "$work"' EXIT
: >"$work/skipped"

race=-race
if [ "$(go env CGO_ENABLED)" != 1 ]; then
	race=
	echo "the race detector: it needs cgo and a C compiler" >"$work/skipped"
	if [ "${CI:-}" = true ]; then
		cat "$work/skipped" >&2
		exit 1
	fi
fi

# One build serves every test package, which would otherwise make its own.
if [ -z "${SUBRELAY_BINARY:-}" ]; then
	export SUBRELAY_BINARY="$work/subrelay"
	go build $race -o "$SUBRELAY_BINARY" ./cmd/subrelay || exit 1
fi

# Go's test cache cannot see that they depend on the binary, hence -count=1.
{
	go test $race -json ./... || touch "$work/failed"
	go -C test test $race -json -count=1 ./... || touch "$work/failed"
} | go -C test run ./report "$work/skipped" || touch "$work/failed"

[ ! -e "$work/failed" ]
