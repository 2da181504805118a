package idle

import (
	"math/bits"

	"example.com/bootlab/emu/internal/cpu"
)

// Now and then the guest is observed, to see whether it is in an idle loop: the
// registers come round again, and memory is as it was. Such a loop goes on until
// something outside the processor ends it, so time can jump. The attempts begin
// at fixed instruction counts, so they are the same in every run.
const (
	minGap           = 16 // instructions between attempts
	maxGap           = 1 << 21
	maxRememberedGap = 1 << 16
	// The longest iteration that an attempt can find follows the ruler sequence: most are short, and a few long.
	minWindow     = 16
	maxIterations = 64
	// A loop of more steps, such as a scheduler's, is costly to find again. It is looked for several times, by its length.
	longLoop        = 128
	longLoopRetries = 6
)

type loopDetector struct {
	due      uint64 // the instruction count at which the next attempt begins
	since    uint64 // the count at which the guest last waited
	attempts uint64
	// After a jump in time these are tried first: they found the last loop.
	lastGap, lastWindow uint64
	jumps               uint64
	longPeriod          uint64
	retries             int

	// An attempt may go on through jumps in time, to see whether the guest's handler for the tick changes anything.
	ticksFollowed int
	beforeTick    [maxWords]uint64
	sinceTick     iteration // all that has happened since then
}

// followTick reports whether the attempt goes on through the next tick. It seldom
// does, since stepping through a handler is slow.
func (m *Monitor) followTick() bool {
	const mostTicks = 3
	d, o := &m.loop, &m.observed
	if o.purpose != findingLoop || d.ticksFollowed == mostTicks || d.ticksFollowed == 0 && !isPowerOfTwo(m.silence.wakes) {
		return false
	}
	d.ticksFollowed++
	d.beforeTick = o.footprint.values
	d.sinceTick = iteration{}
	o.iterations = 0
	o.window = maxWindow
	o.period = 0
	return true
}

func (m *Monitor) tickChangedNothing() bool {
	d, o := &m.loop, &m.observed
	return o.purpose == findingLoop && d.ticksFollowed > 0 && d.sinceTick == iteration{tickIRQ: true} && o.footprint.values == d.beforeTick
}

// detectNow asks for a long attempt from the next instruction on.
func (m *Monitor) detectNow() {
	if !m.observed.active() {
		m.loop.due = m.CPU.Steps
		m.loop.lastWindow = maxWindow
	}
}

// detectSoon follows a change after which the guest is likely to wait again.
func (m *Monitor) detectSoon() {
	const jumpsBetweenRetries = 8
	d := &m.loop
	d.jumps++
	if d.jumps%jumpsBetweenRetries == 0 {
		d.lastGap /= 2
	}
	m.Changed()
	d.since = m.CPU.Steps
	d.due = d.since + max(d.lastGap, minGap)
}

// executeAlone is Execute for a processor while no other is awake.
func (m *Monitor) executeAlone(budget uint64) cpu.Stop {
	c, d := m.CPU, &m.loop
	if c.Steps >= d.due && !m.observed.active() {
		m.offerToBusyGuest()
		m.beginAttempt()
	}
	if m.observed.active() {
		return m.observe(budget)
	}
	return c.RunSlice(min(budget, d.due-c.Steps))
}

func (m *Monitor) beginAttempt() {
	c, d := m.CPU, &m.loop
	d.attempts++
	d.due = c.Steps + min(max((c.Steps-d.since)/2, minGap), maxGap)
	d.ticksFollowed = 0
	window := max(d.lastWindow, min(uint64(minWindow)<<bits.TrailingZeros64(d.attempts), maxWindow))
	d.lastWindow = 0
	switch {
	case m.timeout.wanted:
		m.beginTimeout()
	case d.retries > 0:
		d.retries--
		m.observed.begin(findingLoop, c, d.longPeriod, d.longPeriod)
	default:
		m.observed.begin(findingLoop, c, window, 0)
	}
}

func (m *Monitor) checkLoop() {
	c, o := m.CPU, &m.observed
	switch {
	case o.atHead(c):
		m.endIteration()
	case o.period != 0:
		m.giveUp(c.Steps) // it may have begun in a handler, and the loop follows
	case o.steps >= o.window:
		m.giveUp(c.Steps + o.window)
	}
}

func (m *Monitor) endIteration() {
	const iterationsToSettle = 3 // a loop's first ones may overwrite older values
	c, d, o := m.CPU, &m.loop, &m.observed
	d.sinceTick.add(&o.iteration)
	changed, _ := o.footprint.settle(m.Bus.Memory)
	changed = changed || o.iteration.wroteNewWord && o.period == 0
	gap := min(o.head.Steps-d.since, maxRememberedGap)
	o.iterations++
	switch {
	case !changed && m.spinning(&o.iteration):
		d.lastGap = gap
		m.remember(o.steps)
		m.detectSoon()
	case o.iterations >= maxIterations || changed && o.iterations >= iterationsToSettle:
		m.giveUp(2*c.Steps - o.head.Steps)
	default:
		if changed {
			o.seenLow, o.seenHigh = false, false
		}
		o.beginIteration()
	}
}

// remember keeps the length of the loop that has been found, for the next attempts.
func (m *Monitor) remember(period uint64) {
	d := &m.loop
	d.lastWindow = 2 * period
	d.retries = 0
	if period > longLoop && !m.observed.iteration.interrupted() {
		d.longPeriod = period
		d.retries = longLoopRetries
	}
	m.selected().waitedAlone = true
}

// add merges what would make a tick matter.
func (it *iteration) add(other *iteration) {
	it.tickIRQ = it.tickIRQ || other.tickIRQ
	it.otherIRQ = it.otherIRQ || other.otherIRQ
	it.readClock = it.readClock || other.readClock
	it.wroteNewWord = it.wroteNewWord || other.wroteNewWord
}

// giveUp ends an attempt that has failed. The next begins no sooner than at this count of instructions.
func (m *Monitor) giveUp(retryAt uint64) {
	m.observed.purpose = notObserving
	m.loop.due = max(m.loop.due, retryAt)
}
