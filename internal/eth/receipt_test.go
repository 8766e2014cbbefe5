package eth_test

import (
	"testing"
	"time"

	"subrelay/internal/eth"
)

func TestRejectedIndexesLieBetweenTheirNeighbours(t *testing.T) {
	inOrder := []uint64{
		eth.RejectedIndex(0, 0), 0, eth.RejectedIndex(1, 5), eth.RejectedIndex(1, 6), eth.RejectedIndex(1, time.Hour), 1, 7,
		eth.RejectedIndex(8, time.Second), 50_000, eth.RejectedIndex(50_001, time.Second),
	}
	last := int64(-1)
	for i, index := range inOrder {
		order := eth.ReceiptOrder(eth.Quantity(index))
		if order <= last || index >= 1<<53 || uint64(eth.ReceiptIndex(order)) != index {
			t.Errorf("receipt %d has the index %#x and the order %#x, after %#x", i, index, order, last)
		}
		last = order
	}
}
