// Package harness runs the built relay as a user would: as a process, set up by
// its environment, on loopback sockets, against a simulated mirror node.
//
//	func TestMain(m *testing.M) { harness.Main(m) }
//
//	func TestTransfer(t *testing.T) {
//		mirror := harness.NewMirror(t)
//		relay := harness.Serve(t, mirror, "POLL_MODE=shared")
//		sub := relay.Dial(t).Subscribe("logs")
//		block := mirror.MineLogs(simnet.Transfer(token, alice, bob, 5))
//		sub.ExpectLogs(block.Logs...)
//	}
//
// Whatever a test starts ends with that test. A relay that races, panics or
// does not exit with 0 on SIGTERM fails it, and a failed test shows the end of
// each process's output.
//
// Methods wait for what they need, up to [Patience], and then fail the test, so
// call them from the test's own goroutine. To show that something is not sent,
// cause a later event and expect that one next.
package harness
