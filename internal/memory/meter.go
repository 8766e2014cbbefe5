package memory

import (
	"context"
	"io"
)

// Meter is an upstream's answer, for which a call waits for room as it is read.
type Meter struct {
	ctx           context.Context
	body          io.Reader
	read, counted int
}

const (
	// unmetered is how much of an answer is read without asking. A usual page fits.
	unmetered = 256 << 10

	// perByteRead allows for a buffer that doubles, and for what is decoded from it.
	perByteRead = 3

	// Unmetered is the most that a meter lets a call hold without counting it.
	Unmetered = unmetered * perByteRead
)

// NewMeter returns a reader of body for the call of ctx.
func NewMeter(ctx context.Context, body io.Reader) *Meter { return &Meter{ctx: ctx, body: body} }

func (m *Meter) Read(p []byte) (int, error) {
	if m.read >= m.counted+unmetered {
		if err := Grow(m.ctx, perByteRead*(m.read-m.counted)); err != nil {
			return 0, err
		}
		m.counted = m.read
	}
	n, err := m.body.Read(p[:min(len(p), unmetered)])
	m.read += n
	return n, err
}

// Release gives back what it has counted, which else lasts as long as the call.
func (m *Meter) Release() { _ = Grow(m.ctx, -perByteRead*m.counted) } // which cannot fail
