//go:build unix

package redistest

import (
	"fmt"
	"net"
	"slices"
	"testing"
)

// failAfter is how long, in milliseconds, a master may be silent before it is replaced.
const failAfter = "2000"

// Replicated is a master with a replica that takes over when it fails.
type Replicated struct {
	URL             string // with no password in it
	Master, Replica *Server
}

func secured(password string, shared []string, args ...string) []string {
	return slices.Concat(shared, args, []string{"--requirepass", password, "--masterauth", password, "--repl-diskless-sync-delay", "0"})
}

func (s *Server) hostPort() (host, port string) {
	host, port, _ = net.SplitHostPort(s.Addr)
	return host, port
}

// StartSentinel starts a master and a replica that have a password, and a
// sentinel that has none. All of them get args.
func StartSentinel(t testing.TB, password string, args ...string) Replicated {
	t.Helper()
	master := Start(t, secured(password, args)...)
	host, port := master.hostPort()
	replica := Start(t, secured(password, args, "--replicaof", host, port)...)
	replica.Await("master_link_status:up", "INFO", "replication")

	sentinel := Start(t, slices.Concat(args, []string{"--sentinel"})...)
	sentinel.Do("SENTINEL", "MONITOR", "main", host, port, 1)
	sentinel.Do("SENTINEL", "SET", "main", "auth-pass", password, "down-after-milliseconds", failAfter, "failover-timeout", 5000)
	sentinel.Await("master-link-status:ok", "SENTINEL", "REPLICAS", "main")
	return Replicated{sentinel.scheme() + "+sentinel://" + sentinel.Addr + "?master_name=main", master, replica}
}

// StartCluster starts a Cluster of three masters that have a password. The one
// that holds key has a replica. All of them get args.
func StartCluster(t testing.TB, password, key string, args ...string) Replicated {
	t.Helper()
	const masters, slots = 3, 16384
	var nodes []*Server
	for i := range masters + 1 {
		bus := FreePort(t)
		node := Start(t, secured(password, args, "--cluster-enabled", "yes", "--cluster-port", bus, "--cluster-node-timeout", failAfter)...)
		node.Do("CLUSTER", "SET-CONFIG-EPOCH", i+1)
		if i < masters {
			node.Do("CLUSTER", "ADDSLOTSRANGE", i*slots/masters, (i+1)*slots/masters-1)
		}
		host, port := node.hostPort()
		for _, earlier := range nodes {
			earlier.Do("CLUSTER", "MEET", host, port, bus)
		}
		nodes = append(nodes, node)
	}
	awaitAll := func(text string, args ...any) {
		for _, node := range nodes {
			node.Await(text, args...)
		}
	}
	awaitAll("cluster_state:ok", "CLUSTER", "INFO")

	slot := nodes[0].Do("CLUSTER", "KEYSLOT", key).(int64)
	master, replica := nodes[((slot+1)*masters-1)/slots], nodes[masters]
	id := master.Do("CLUSTER", "MYID")
	replica.Do("CLUSTER", "REPLICATE", id)
	replica.Await("master_link_status:up", "INFO", "replication")
	awaitAll(fmt.Sprint("slave ", id), "CLUSTER", "NODES")
	return Replicated{master.scheme() + "+cluster://" + nodes[0].Addr + "?addr=" + nodes[1].Addr, master, replica}
}
