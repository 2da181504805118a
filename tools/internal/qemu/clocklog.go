package qemu

import (
	"fmt"
	"slices"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
)

const (
	// maxSharedReads bounds those of one clock that QEMU is given, since each stops it.
	maxSharedReads = 4096
	maxClockSites  = 256
	// waitingReads is how often one instruction must read the same time for that to be a wait.
	waitingReads = 4
)

// ClockLog holds what our guest read from the clocks, so that QEMU's can be given the same.
type ClockLog struct {
	sites []*clockSite // in the order of their first reads
	reads map[emu.Clock]int
	debug *source.DebugInfo
	// several tells of more processors than one, whose reads have no order that would hold in QEMU.
	several bool
	ticks   tickReads
}

// clockSite is an instruction that reads a clock.
type clockSite struct {
	addr    uint64
	clock   emu.Clock
	values  []uint64
	last    uint64
	repeats int  // of the last value
	waits   bool // it is in a loop that waits for the clock
}

// LogClocks starts the log of a PC that has not run yet.
func LogClocks(pc *emu.PC, c *machine.Config) *ClockLog {
	log := &ClockLog{reads: map[emu.Clock]int{}, debug: c.Program.Debug, several: c.Processors > 1}
	pc.WatchClocks(log.add)
	return log
}

func (l *ClockLog) add(read emu.ClockRead) {
	l.reads[read.Clock]++
	if read.Clock == emu.ClockTicks {
		l.ticks.add(read.Value)
	}
	i := slices.IndexFunc(l.sites, func(s *clockSite) bool { return s.addr == read.Addr && s.clock == read.Clock })
	if i < 0 && len(l.sites) == maxClockSites {
		l.reads[read.Clock] += maxSharedReads
		return
	}
	if i < 0 {
		i = len(l.sites)
		l.sites = append(l.sites, &clockSite{addr: read.Addr, clock: read.Clock})
	}
	s := l.sites[i]
	if read.Value != s.last {
		s.repeats = 0
	}
	s.last = read.Value
	s.repeats++
	s.waits = s.waits || !isCounter(s.clock) && s.repeats >= waitingReads || len(s.values) == maxSharedReads
	if !s.waits {
		s.values = append(s.values, read.Value)
	}
}

// tickReads counts how often the BIOS's ticks were read with no change.
type tickReads struct {
	last          uint64
	repeats, most int
	// waited counts the ticks that were read as often as in a wait, and spun those of them in which time cannot have jumped at once.
	waited, spun int
}

func (t *tickReads) add(ticks uint64) {
	const spinning = 128
	if ticks != t.last {
		t.repeats = 0
	}
	t.last = ticks
	t.repeats++
	t.most = max(t.most, t.repeats)
	switch t.repeats {
	case waitingReads:
		t.waited++
	case spinning:
		t.spun++
	}
}

// skipsTickWaits reports whether our guest's loops on the ticks were proven to do nothing but wait, so that its
// time jumped. A loop that counts or works reads each tick many times. QEMU's guest may then sleep in them too.
func (l *ClockLog) skipsTickWaits() bool {
	const longestProof = 4096 // reads
	return l != nil && !l.several && l.ticks.waited > 4*l.ticks.spun && l.ticks.most < longestProof
}

// isCounter tells a clock that runs so fast that two machines never agree on it.
func isCounter(clock emu.Clock) bool { return clock != emu.ClockTicks && clock != emu.ClockCMOS }

// Sharing tells which of our clocks' values QEMU's guest is given.
type Sharing uint8

// The choices, in the order in which they are tried. The slow clocks are left alone
// at first, since what a guest measures with them should be the same by itself.
const (
	ShareCounters Sharing = iota
	ShareAll
	ShareNothing
)

// shares reports whether a site is given our values. A wait must go by QEMU's own time. The BIOS's count
// of ticks can be set, so that stays true to it; any other clock is shared at all its sites or at none.
func (l *ClockLog) shares(site *clockSite, sharing Sharing) bool {
	switch {
	case sharing == ShareNothing, l.several, site.waits, site.clock == emu.ClockMMIO:
		return false
	case !isCounter(site.clock) && sharing != ShareAll:
		return false
	case site.clock == emu.ClockTicks:
		return true
	}
	waits := func(s *clockSite) bool { return s.clock == site.clock && s.waits }
	return l.reads[site.clock] <= maxSharedReads && !slices.ContainsFunc(l.sites, waits)
}

// split returns the sites that are given our values, and the others. A nil log has none.
func (l *ClockLog) split(sharing Sharing) (shared, others []*clockSite) {
	if l == nil {
		return nil, nil
	}
	for _, site := range l.sites {
		if l.shares(site, sharing) {
			shared = append(shared, site)
		} else {
			others = append(others, site)
		}
	}
	return shared, others
}

// Attempts lists the ways to run QEMU beside these runs of ours, each unlike the others. A later one is for when those before differ.
func Attempts(logs ...*ClockLog) []Sharing {
	count := func(sharing Sharing) (n int) {
		for _, log := range logs {
			shared, _ := log.split(sharing)
			n += len(shared)
		}
		return n
	}
	attempts := []Sharing{ShareCounters}
	if count(ShareAll) > count(ShareCounters) {
		attempts = append(attempts, ShareAll)
	}
	if count(ShareCounters) > 0 { // our values end a wait too soon in which our time has jumped
		attempts = append(attempts, ShareNothing)
	}
	return attempts
}

// Shared names the reads for which QEMU's guest is given our values, or is "".
func (l *ClockLog) Shared(sharing Sharing) string {
	shared, _ := l.split(sharing)
	return l.describe(shared)
}

// Unshared names those at which it always has its own, or is "". Waits come last, as the least likely to matter.
func (l *ClockLog) Unshared() string {
	_, others := l.split(ShareAll)
	waits := slices.DeleteFunc(slices.Clone(others), func(s *clockSite) bool { return !s.waits })
	return l.describe(append(slices.DeleteFunc(others, func(s *clockSite) bool { return s.waits }), waits...))
}

func (l *ClockLog) describe(sites []*clockSite) string {
	const mostNamed = 3
	names := map[emu.Clock]string{
		emu.ClockTicks: "the BIOS's ticks", emu.ClockCMOS: "the time of day", emu.ClockTSC: "rdtsc",
		emu.ClockPIT: "the 8254's counter", emu.ClockACPI: "the ACPI timer", emu.ClockMMIO: "the counter of the HPET or APIC",
	}
	var places []string
	for _, site := range sites[:min(len(sites), mostNamed)] {
		what := names[site.clock]
		pos, known := l.debug.PosAt(site.addr)
		if known {
			what += fmt.Sprintf(", %s:%d", pos.File, pos.Line)
		}
		places = append(places, fmt.Sprintf("%05X (%s)", site.addr, what))
	}
	if len(sites) > mostNamed {
		places = append(places, fmt.Sprintf("and %d more", len(sites)-mostNamed))
	}
	return strings.Join(places, ", ")
}
