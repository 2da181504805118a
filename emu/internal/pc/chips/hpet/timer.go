package hpet

import "example.com/bootlab/emu/internal/pc/bus"

// Bits of a timer's configuration.
const (
	levelTriggered = 1 << 1
	interruptsOn   = 1 << 2
	periodic       = 1 << 3
	setComparator  = 1 << 6 // the next write to a periodic timer sets the comparator as well as the period
	narrow         = 1 << 8 // 32 bits
	routeShift     = 9
	routeBits      = 0x1F << routeShift

	// timerCapabilities tell that a timer can be periodic, has 64 bits, and reaches input 2 of the I/O APIC.
	timerCapabilities = 1<<4 | 1<<5 | 1<<2<<32
)

type timer struct {
	setup, comparator, period uint64
	match                     bus.Time // when the counter next equals the comparator
	raised                    bool     // its bit of the status register
}

func (t *timer) route() bus.IRQ {
	return min(bus.IRQ(t.setup&routeBits>>routeShift), bus.NumIRQs-1)
}

// width is the mask of the bits that are compared.
func (t *timer) width() uint64 { return ^uint64(0) >> bus.BitIf(t.setup&narrow != 0, uint8(32)) }

func (t *timer) repeats() bool { return t.setup&periodic != 0 && t.period != 0 }

func (t *timer) writeSetup(c change) {
	t.setup = c.to(t.setup) & (levelTriggered | interruptsOn | periodic | setComparator | narrow | routeBits)
	t.comparator &= t.width()
	t.period &= t.width()
	t.raised = t.raised && t.setup&levelTriggered != 0
}

func (t *timer) writeComparator(c change) {
	if t.setup&(periodic|setComparator) != periodic {
		t.comparator = c.to(t.comparator) & t.width()
	}
	if t.setup&periodic != 0 {
		t.period = c.to(t.period) & t.width()
	}
	t.setup &^= setComparator
}

// schedule finds the next match. As in QEMU, a periodic timer whose comparator has passed keeps its phase,
// where the chip would wait for the counter to wrap.
func (t *timer) schedule(counter uint64, now bus.Time) {
	behind := (counter - t.comparator) & t.width()
	if t.repeats() && behind <= t.width()/2 {
		t.comparator = (counter + t.period - behind%t.period) & t.width()
	}
	t.match = later(now, (t.comparator-counter-1)&t.width())
}

// passMatches moves on to the first match after now, and reports whether there was one before it.
func (t *timer) passMatches(now bus.Time) bool {
	if t.match > now {
		return false
	}
	late := uint64(now - t.match)
	t.raised = t.setup&levelTriggered != 0
	t.schedule(t.comparator+late, now)
	return true
}

// later is the cycle after now and a span. A guest that waits for 64 bits to wrap is at rest.
func later(now bus.Time, span uint64) bus.Time {
	const decades = 1 << 57
	if span >= decades {
		return bus.Never
	}
	return now + bus.Time(span) + 1
}
