package idle

import (
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc/bus"
)

// A loop that polls for input and reads a running counter never repeats itself. It only waits all the
// same if it carries nothing from one iteration to the next: at some point in it the registers are
// the same each time, and so is each byte of memory that is read before it is written again. What it
// does then depends on the clock alone, and nobody can tell a jump in time from a slow processor.
//
// Compiled code drags old readings of the clock along in dead registers and stack slots. So a few
// iterations after a jump may differ, if they take the same path and a clean one follows.
//
// When it would end is not known, so time jumps by a share of the wait so far.
const (
	timeoutShare = 128
	// maxJump is less than a period of the 8254, so that a guest which reads that misses none.
	maxJump = 54 * bus.Millisecond
	// mostUnclean is how many iterations in a row may prove nothing.
	mostUnclean = 6
)

// timeout is the state of such a proof.
type timeout struct {
	wanted  bool // the next attempt is one
	tries   uint64
	nextTry uint64 // the count of polls

	// The head is chosen once this many steps have passed, or else after the first read of a counter.
	anchored    bool
	stepsToHead uint64
	readCounter bool       // in the last step
	before      [16]uint64 // the registers before it
	fromCounter [16]uint64 // their bits that the counter is read into, at the head
	began       bus.Time
	unclean     int
}

func (m *Monitor) ReadCounter() {
	if m.observed.purpose == followingTimeout {
		m.timeout.readCounter = true
		return
	}
	if m.observed.active() && m.silence.polls >= quickPolls/2 {
		m.silence.readsCounter = true
	}
	m.Changed()
}

// considerTimeout follows an empty poll by a guest that also reads a counter.
func (m *Monitor) considerTimeout() {
	const longestGap = 1 << 14
	t, polls := &m.timeout, m.silence.polls
	if polls < t.nextTry {
		return
	}
	t.nextTry = polls + min(polls/4, longestGap)
	t.wanted = true
	m.loop.due = m.CPU.Steps
}

// beginTimeout tries heads in turn: after the counter's read, where the poll left off, and elsewhere.
func (m *Monitor) beginTimeout() {
	const stride, span = 37, 1024
	t := &m.timeout
	*t = timeout{tries: t.tries + 1, nextTry: t.nextTry, before: m.CPU.Regs}
	switch t.tries % 3 {
	case 2:
		t.anchored = true
	case 0:
		t.stepsToHead = 1 + t.tries*stride%span
	}
	m.observed.begin(followingTimeout, m.CPU, maxWindow, 0)
}

func (m *Monitor) checkTimeout() {
	c, o, t := m.CPU, &m.observed, &m.timeout
	if t.readCounter && !t.anchored && t.stepsToHead == 0 {
		t.noteCounterRegisters(&c.Regs)
	}
	switch {
	case !t.anchored && (o.steps == t.stepsToHead || t.stepsToHead == 0 && t.readCounter):
		t.anchored = true
		o.begin(followingTimeout, c, maxWindow, 0)
	case t.anchored && c.Regs[cpu.SP] == o.head.Regs[cpu.SP] && sameContext(&c.State, &o.head):
		m.endTimeoutIteration()
	case o.steps >= o.window:
		m.giveUp(c.Steps)
	}
	t.readCounter = false
	t.before = c.Regs
}

// noteCounterRegisters widens each change to the part of a register that an instruction can write.
func (t *timeout) noteCounterRegisters(after *[16]uint64) {
	for i, value := range after {
		for _, part := range [...]uint64{0, 0xFF, 0xFFFF, ^uint64(0)} {
			if (value^t.before[i])&^part == 0 {
				t.fromCounter[i] |= part
				break
			}
		}
	}
}

// sameRegisters ignores the arithmetic flags, which are too few to count with.
func (t *timeout) sameRegisters(a, b *cpu.State) bool {
	for i, value := range a.Regs {
		if (value^b.Regs[i])&^t.fromCounter[i] != 0 {
			return false
		}
	}
	return (a.Flags()^b.Flags())&^cpu.ArithmeticFlags == 0
}

func (m *Monitor) endTimeoutIteration() {
	c, o, t := m.CPU, &m.observed, &m.timeout
	it, steps := o.iteration, o.steps
	_, liveChanged := o.footprint.settle(m.Bus.Memory)
	clean := !liveChanged && !it.wroteNewWord && !it.interrupted() && t.sameRegisters(&c.State, &o.head)
	leftLoop := o.period != 0 && steps != o.period && !it.interrupted()
	o.head = c.State
	o.beginIteration()
	switch {
	case clean && it.any():
		t.unclean = 0
		o.period = steps
		m.jumpInTimeout(&it)
	case clean || leftLoop || t.unclean == mostUnclean:
		m.giveUp(c.Steps)
	default:
		t.unclean++
	}
}

func (m *Monitor) jumpInTimeout(it *iteration) {
	t, now := &m.timeout, m.Bus.Now()
	if t.began == 0 {
		t.began = now
	}
	listens := it.listening
	if it.interruptible {
		listens = listens.and(m.handlers())
	}
	jump := min((now-t.began)/timeoutShare, maxJump)
	m.sleep(listens, min(now+jump, it.changesAt))
}
