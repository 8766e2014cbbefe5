package edge

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// ClientIP returns what a request's limits are counted under: an IPv4 address,
// or an IPv6 /64, which is what one subscriber line gets.
//
// Each proxy appends its peer to X-Forwarded-For, so the list is read from the
// right, and only for as long as its writers are trusted.
func (e *Edge) ClientIP(r *http.Request) string {
	ip, _ := parseHop(r.RemoteAddr)
	hops := strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")
	for _, hop := range slices.Backward(hops) {
		next, ok := parseHop(strings.TrimSpace(hop))
		if !ok || !slices.ContainsFunc(e.cfg.TrustedProxies, func(p netip.Prefix) bool { return p.Contains(ip) }) {
			break
		}
		ip = next
	}
	if ip.Is6() {
		return netip.PrefixFrom(ip, 64).Masked().String()
	}
	return ip.String()
}

// parseHop reads an address, with or without a port.
func parseHop(text string) (netip.Addr, bool) {
	ip, err := netip.ParseAddr(strings.Trim(text, "[]"))
	if err != nil {
		withPort, _ := netip.ParseAddrPort(text)
		ip = withPort.Addr()
	}
	return ip.Unmap().WithZone(""), ip.IsValid()
}
