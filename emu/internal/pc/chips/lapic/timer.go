package lapic

import "example.com/bootlab/emu/internal/pc/bus"

// The timer's clock runs at 1 GHz, as QEMU's does.
const pulsesPerCycle = 1_000_000_000 / uint64(bus.Second)

// shortestPeriod keeps a periodic timer from interrupting more often than any handler could return.
const shortestPeriod = bus.Microsecond

// countdown is the timer. It is never clocked: its count is worked out from the pulse at which it was loaded.
type countdown struct {
	initial  uint32
	divide   uint8
	loadedAt uint64
	running  bool
}

func (a *apic) pulse() uint64 { return uint64(a.set.bus.Now()) * pulsesPerCycle }

// shift is the logarithm of the divisor.
func (c *countdown) shift() uint8 { return (c.divide&3 | c.divide>>1&4 + 1) & 7 }

// settle moves loadedAt to the start of the present period, or stops a one-shot that has run out.
// As in QEMU, the count stays at zero for one tick.
func (a *apic) settle() {
	period := (uint64(a.initial) + 1) << a.shift()
	elapsed := a.pulse() - a.loadedAt
	if !a.running || elapsed < period {
		return
	}
	a.running = a.lvt[lvtTimer]&periodic != 0
	a.loadedAt += elapsed - elapsed%period
}

func (a *apic) count() uint32 {
	a.settle()
	if !a.running {
		return 0
	}
	return a.initial - uint32((a.pulse()-a.loadedAt)>>a.shift())
}

func (a *apic) load(initial uint32) {
	a.initial = initial
	a.loadedAt = a.pulse()
	a.running = initial != 0
	a.schedule()
}

// setDivide keeps the count, which goes on at the new rate.
func (a *apic) setDivide(divide uint8) {
	counted := uint64(a.initial - a.count())
	a.divide = divide
	a.loadedAt = a.pulse() - counted<<a.shift()
	a.schedule()
}

func (a *apic) schedule() {
	a.settle()
	if !a.running || a.lvt[lvtTimer]&masked != 0 {
		a.timer.Set(bus.Never)
		return
	}
	left := (uint64(a.initial)+1)<<a.shift() - (a.pulse() - a.loadedAt)
	a.timer.Set(a.set.bus.Now() + bus.Time((left+pulsesPerCycle-1)/pulsesPerCycle))
}

func (a *apic) expire() {
	a.signal(lvtTimer)
	a.schedule()
	period := (uint64(a.initial) + 1) << a.shift() / pulsesPerCycle
	if a.running && bus.Time(period) < shortestPeriod {
		a.timer.Set(a.set.bus.Now() + shortestPeriod)
	}
}

func (a *apic) timerWakes() bool { return a.wouldInterrupt(uint8(a.lvt[lvtTimer])) }
