package metrics

import "github.com/prometheus/client_golang/prometheus"

// FleetState is a relay's place in a fleet.
type FleetState struct {
	Enabled, Joined, Leading bool
	Relays                   int
	Fallbacks                int64
}

// WatchFleet exports what state returns.
func (m *Metrics) WatchFleet(state func() FleetState) {
	flag := func(name, help string, is func(FleetState) bool) {
		m.gaugeFunc(name, help, func() float64 {
			if is(state()) {
				return 1
			}
			return 0
		})
	}
	flag("subrelay_fleet_enabled", "1 if the relay is set to use Redis.", func(s FleetState) bool { return s.Enabled })
	flag("subrelay_fleet_connected", "1 while Redis answers; 0 while the relay is on its own.", func(s FleetState) bool { return s.Joined })
	flag("subrelay_fleet_leader", "1 while the relay follows the chain for its fleet.", func(s FleetState) bool { return s.Leading })
	m.gaugeFunc("subrelay_fleet_relays", "Relays in the fleet; 0 while this one is on its own.",
		func() float64 { return float64(state().Relays) })
	m.factory.NewCounterFunc(prometheus.CounterOpts{
		Name: "subrelay_fleet_fallbacks_total", Help: "Checks of a shared limit that the relay made alone, because Redis was slow or down.",
	}, func() float64 { return float64(state().Fallbacks) })
}
