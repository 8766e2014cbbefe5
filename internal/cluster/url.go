package cluster

import (
	"cmp"
	"errors"
	"net/url"
	"strings"

	"github.com/redis/go-redis/v9"
)

// newClient returns a client for a single server, Sentinel or Cluster, as the
// URL's scheme says. A password takes the place of the URL's for the servers
// that hold data.
//
// No call is retried, since it may have taken effect, and each ends with its context.
func newClient(address, password string) (redis.UniversalClient, error) {
	u, err := url.Parse(address)
	if err != nil {
		return nil, errors.New("not a URL; special characters in a password need percent-encoding")
	}
	scheme, topology, _ := strings.Cut(u.Scheme, "+")
	u.Scheme = scheme

	switch {
	case scheme != "redis" && scheme != "rediss":
	case topology == "sentinel" || u.Query().Has("master_name"):
		o, err := redis.ParseFailoverURL(u.String())
		if err != nil {
			return nil, err
		}
		if o.MasterName == "" {
			return nil, errors.New("a Sentinel URL needs ?master_name=")
		}
		if o.TLSConfig != nil {
			o.TLSConfig.ServerName = "" // each server is checked by its own name
		}
		o.Password, o.MaxRetries, o.ContextTimeoutEnabled = cmp.Or(password, o.Password), -1, true
		return redis.NewFailoverClient(o), nil
	case topology == "cluster":
		o, err := redis.ParseClusterURL(u.String())
		if err != nil {
			return nil, err
		}
		o.Password, o.MaxRetries, o.ContextTimeoutEnabled = cmp.Or(password, o.Password), -1, true
		return redis.NewClusterClient(o), nil
	case topology == "":
		o, err := redis.ParseURL(u.String())
		if err != nil {
			return nil, err
		}
		o.Password, o.MaxRetries, o.ContextTimeoutEnabled = cmp.Or(password, o.Password), -1, true
		return redis.NewClient(o), nil
	}
	return nil, errors.New("want the scheme redis or rediss, with +sentinel or +cluster after it for those")
}
