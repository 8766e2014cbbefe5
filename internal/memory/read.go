package memory

import (
	"context"
	"io"
	"slices"
)

const (
	// shortRequest is how much of a request is read before there is room for it.
	shortRequest = 4 << 10

	// maxStride is how much room a longer one waits for at a time. Were that less than
	// most requests need, those half read could fill a limit, and wait for each other.
	maxStride = 1 << 20
)

// stride returns maxStride, or less if a limit would never have room for that.
func (l *Ledger) stride() int {
	stride := maxStride
	if l != nil {
		for _, limit := range []Limit{l.perIP, l.total.limit} {
			if limit.Max > 0 {
				stride = min(stride, max(shortRequest, limit.Max/16)) // which fits beside all the subscriptions that may be
			}
		}
	}
	return stride
}

// ReadRequest reads all of r, waiting for room as it goes, and counts it on the tab.
func (t *Tab) ReadRequest(ctx context.Context, r io.Reader) ([]byte, error) {
	request, err := io.ReadAll(io.LimitReader(r, shortRequest))
	if err != nil {
		return nil, err
	}
	if len(request) < shortRequest {
		return request, t.Wait(ctx, Requests, len(request))
	}
	parts, stride := [][]byte{request}, t.account.ledger.stride()
	for {
		if err := t.Wait(ctx, Requests, stride); err != nil {
			return nil, err
		}
		part, err := io.ReadAll(io.LimitReader(r, int64(stride)))
		t.Add(Requests, len(part)-stride)
		if err != nil {
			return nil, err
		}
		if parts = append(parts, part); len(part) < stride {
			t.Add(Requests, shortRequest)
			return slices.Concat(parts...), nil
		}
	}
}
