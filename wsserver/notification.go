package wsserver

import (
	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/transport"
	"subrelay/internal/transport/socket"
)

const (
	notificationHead = `{"jsonrpc":"2.0","method":"eth_subscription","params":{"subscription":"`
	notificationMid  = `","result":`
	notificationTail = `}}`
)

// subscriptionID is no string, so that a frame needs nothing from outside its stream.
type subscriptionID [event.IDLength]byte

func (id *subscriptionID) String() string { return string(id[:]) }

func notificationSize(result []byte) int {
	return len(notificationHead) + event.IDLength + len(notificationMid) + len(result) + len(notificationTail)
}

// openNotification appends the part of a notification that comes before its result.
func openNotification(dst []byte, id *subscriptionID, result []byte) []byte {
	dst = socket.OpenText(dst, notificationSize(result))
	dst = append(dst, notificationHead...)
	dst = append(dst, id[:]...)
	return append(dst, notificationMid...)
}

// appendAbort appends the frame which tells a client that the relay has ended a subscription.
func appendAbort(dst []byte, id, reason string) []byte {
	return socket.AppendText(dst, jsonrpc.Failure(jsonrpc.Null(), transport.Aborted(id, reason)))
}
