package cluster

import (
	"cmp"
	"errors"
	"net/url"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
)

// reloadClusterEvery bounds how long a master that hangs is taken for the master.
const reloadClusterEvery = 5 * time.Second

// newClient returns a client for a single server, Sentinel or Cluster, as the
// URL's scheme says. A password takes the place of the URL's for the servers
// that hold data.
//
// Each call ends with its context. One whose answer is cut off is repeated: once
// here, and in a Cluster as often as it may be redirected. So every script either
// does no harm the second time, or goes through [EvalOnce].
func newClient(address, password string) (redis.UniversalClient, error) {
	// An @ after the host is the end of a password, which a later error would show.
	u, err := url.Parse(address)
	if err != nil || strings.Contains(u.Opaque+u.Path+u.RawQuery+u.Fragment, "@") {
		return nil, errors.New("not a URL; special characters in a password need percent-encoding")
	}
	scheme, topology, _ := strings.Cut(u.Scheme, "+")
	u.Scheme = scheme

	switch {
	case scheme != "redis" && scheme != "rediss":
	case u.Hostname() == "":
		return nil, errors.New("want a host, as in redis://host:6379")
	case topology == "sentinel" || u.Query().Has("master_name"):
		return sentinelClient(u, password)
	case topology == "cluster":
		return clusterClient(u, password)
	case topology == "":
		return singleClient(u, password)
	}
	return nil, errors.New("want the scheme redis or rediss, with +sentinel or +cluster after it for those")
}

func singleClient(u *url.URL, password string) (redis.UniversalClient, error) {
	o, err := redis.ParseURL(u.String())
	if err != nil {
		return nil, err
	}
	o.Password, o.MaxRetries, o.DialerRetries, o.ContextTimeoutEnabled = cmp.Or(password, o.Password), 1, 1, true
	return redis.NewClient(o), nil
}

func sentinelClient(u *url.URL, password string) (redis.UniversalClient, error) {
	o, err := redis.ParseFailoverURL(u.String())
	if err != nil {
		return nil, err
	}
	switch {
	case o.MasterName == "":
		return nil, errors.New("a Sentinel URL needs ?master_name=")
	case o.ReplicaOnly || o.RouteByLatency || o.RouteRandomly:
		return nil, errors.New("a relay writes, so it cannot be routed to replicas")
	case o.TLSConfig != nil:
		o.TLSConfig.ServerName = "" // each server is checked by its own name
	}
	o.Password, o.MaxRetries, o.DialerRetries, o.ContextTimeoutEnabled = cmp.Or(password, o.Password), 1, 1, true
	return redis.NewFailoverClient(o), nil
}

func clusterClient(u *url.URL, password string) (redis.UniversalClient, error) {
	o, err := redis.ParseClusterURL(u.String())
	if err != nil {
		return nil, err
	}
	o.Password, o.MaxRetries, o.DialerRetries, o.ContextTimeoutEnabled = cmp.Or(password, o.Password), -1, 1, true
	o.ClusterStateReloadInterval = reloadClusterEvery
	return redis.NewClusterClient(o), nil
}
