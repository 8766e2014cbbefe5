package watch

import "subrelay/poller"

// pollsPerSource is how many of a source's resources are read at a time.
const pollsPerSource = 8

// schedule has the feed polled in an IP's turns.
func (f *reading) schedule(payer *tenant) {
	cfg, t := &f.watch.all.cfg, f.watch.typ
	f.payer = payer
	f.job = cfg.Scheduler.AddBackground(f, poller.Class{Name: "resources of " + t.Source, Slots: pollsPerSource, Claim: payer.claim()})
	f.job.Every(max(t.Interval, cfg.PollInterval))
}

// reassign moves the feed to the IP that watches least, if its own has left or
// watches far more. So no IP can slow another's resource by watching it first.
func (f *reading) reassign() {
	lightest, present := f.payer, false
	for _, g := range f.watch.groups {
		for _, m := range g.members {
			present = present || m.tenant == f.payer
			if m.tenant != f.payer && (lightest == f.payer || m.tenant.members < lightest.members) {
				lightest = m.tenant
			}
		}
	}
	if present && f.payer.members <= max(pollsPerSource, 2*lightest.members) {
		return
	}
	if f.job.FailingFor() == 0 { // a new job would begin the outage anew
		f.job.Stop()
		f.schedule(lightest)
	}
}
