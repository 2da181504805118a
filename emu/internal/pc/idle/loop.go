package idle

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/typing"
)

// Now and then the guest is single-stepped, to see whether it is in an idle loop:
// the registers come round again, and memory is as it was. Such a loop goes on
// until something outside the processor ends it, so time can jump. The attempts
// begin at fixed instruction counts, so they are the same in every run.
const (
	minGap           = 16 // instructions between attempts
	maxGap           = 1 << 21
	maxRememberedGap = 1 << 16
	// The longest iteration that an attempt can find follows the ruler sequence: most are short, and a few long.
	minWindow     = 16
	maxWindow     = 4096
	maxIterations = 64
	// maxWords bounds the memory that such a loop may write, in units of 8 bytes.
	maxWords = 128
)

// iteration is what the guest did on one way round a loop.
type iteration struct {
	listening
	readClock     bool     // it read something that changes with time
	changesAt     bus.Time // when that changes, if no interrupt does it
	interruptible bool
	tickIRQ       bool // it was interrupted by the tick
	otherIRQ      bool
	timerArmed    bool // it halted with another timer set to interrupt
	wroteNewWord  bool
	absent        string // a warning about hardware that it read and that is not there
}

type loopDetector struct {
	due      uint64 // the instruction count at which the next attempt begins
	since    uint64 // the count at which the guest last waited
	attempts uint64
	// After a jump in time these are tried first: they found the last loop.
	lastGap, lastWindow uint64
	jumps               uint64

	active     bool
	window     uint64 // steps that one iteration may take
	steps      uint64 // of this iteration
	iterations int
	head       cpu.State // where each iteration begins
	headFlags  uint32
	iteration  iteration
	// seenLow and seenHigh are the values seen of a bit that toggles too often to jump to.
	seenLow, seenHigh bool

	words  [maxWords]uint64 // the physical addresses that the loop writes
	values [maxWords]uint64 // what they held at the end of the last iteration
	count  int

	// An attempt may go on through jumps in time, to see whether the guest's handler for the tick changes anything.
	ticksFollowed int
	beforeTick    [maxWords]uint64
	sinceTick     iteration // all that has happened since then
}

// cancel ends an attempt: something has changed that it would not see.
func (d *loopDetector) cancel() { d.active = false }

// Changed notes that something outside the processor and RAM has changed.
func (m *Monitor) Changed() { m.loop.cancel() }

// Interrupted notes that the processor has taken a hardware interrupt.
func (m *Monitor) Interrupted(byTick bool) {
	it := &m.loop.iteration
	it.tickIRQ = it.tickIRQ || byTick
	it.otherIRQ = it.otherIRQ || !byTick
}

func (*Monitor) Steady() {}

func (m *Monitor) ChangesAt(t bus.Time) {
	it := &m.loop.iteration
	it.readClock = true
	it.changesAt = min(it.changesAt, t)
}

// Toggles lets time jump only once the loop has ignored both values of the bit.
func (m *Monitor) Toggles(bit bool, changesAt bus.Time) {
	const toggleWindow = 256 // a scan line's worth of polling
	d := &m.loop
	d.seenHigh = d.seenHigh || bit
	d.seenLow = d.seenLow || !bit
	d.window = max(d.window, toggleWindow)
	if !d.seenHigh || !d.seenLow {
		changesAt = 0
	}
	m.ChangesAt(changesAt)
}

func (m *Monitor) Absent(warning string) { m.loop.iteration.absent = warning }

// followTick reports whether the attempt goes on through the next tick. It seldom
// does, since stepping through a handler is slow.
func (d *loopDetector) followTick(wakes uint64) bool {
	const mostTicks = 3
	if !d.active || d.ticksFollowed == mostTicks || d.ticksFollowed == 0 && !isPowerOfTwo(wakes) {
		return false
	}
	d.ticksFollowed++
	d.beforeTick = d.values
	d.sinceTick = iteration{}
	d.iterations = 0
	d.window = maxWindow
	return true
}

func (d *loopDetector) tickChangedNothing() bool {
	return d.ticksFollowed > 0 && d.sinceTick == iteration{tickIRQ: true} && d.values == d.beforeTick
}

// detectNow asks for a long attempt from the next instruction on.
func (m *Monitor) detectNow() {
	if d := &m.loop; !d.active {
		d.due = m.CPU.Steps
		d.lastWindow = maxWindow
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
	d.active = false
	d.since = m.CPU.Steps
	d.due = d.since + max(d.lastGap, minGap)
}

// Execute runs up to budget instructions. If it has observed one, Check must follow once the board has acted on the stop.
func (m *Monitor) Execute(budget uint64) (stop cpu.Stop, observed bool) {
	c, d := m.CPU, &m.loop
	if c.Steps >= d.due && !d.active {
		m.offerToBusyGuest()
		d.begin(c)
	}
	if !d.active {
		return c.RunSlice(min(budget, d.due-c.Steps)), false
	}
	before := c.Steps
	stop = m.observeStep()
	return stop, c.Steps != before
}

func (d *loopDetector) begin(c *cpu.CPU) {
	d.attempts++
	d.window = max(d.lastWindow, min(uint64(minWindow)<<bits.TrailingZeros64(d.attempts), maxWindow))
	d.lastWindow = 0
	d.due = c.Steps + min(max((c.Steps-d.since)/2, minGap), maxGap)
	d.active = true
	d.iterations, d.count, d.ticksFollowed = 0, 0, 0
	d.seenLow, d.seenHigh = false, false
	d.head = c.State
	d.headFlags = c.Flags()
	d.beginIteration()
}

func (d *loopDetector) beginIteration() {
	d.iteration = iteration{changesAt: bus.Never}
	d.steps = 0
}

// observeStep runs one instruction, and sees what memory it uses.
func (m *Monitor) observeStep() cpu.Stop {
	c := m.CPU
	if pc, ok := c.Physical(c.PC()); ok && readsTimeStamp(m.Bus.Memory.View(pc, 2)) {
		m.ReadCounter()
	}
	if m.ownAccessHook == nil {
		m.ownAccessHook = m.observeAccess
	}
	m.outerAccessHook = c.Access
	c.Access = m.ownAccessHook
	stop := c.Run(1)
	c.Access = m.outerAccessHook
	return stop
}

// readsTimeStamp tells rdtsc and rdmsr.
func readsTimeStamp(code []byte) bool {
	return string(code) == "\x0F\x31" || string(code) == "\x0F\x32"
}

func (m *Monitor) observeAccess(access cpu.DataAccess) {
	if m.outerAccessHook != nil {
		m.outerAccessHook(access)
	}
	size := uint64(access.Size)
	first, firstMapped := m.CPU.Physical(access.Linear)
	last, lastMapped := m.CPU.Physical(access.Linear + size - 1)
	if !firstMapped || !lastMapped {
		return
	}
	if access.Write {
		for word := first &^ 7; word < first+size; word += 8 {
			m.trackWord(word)
		}
		m.trackWord(last &^ 7)
		return
	}
	if m.Firmware.HoldsTicks(first, size) {
		m.ChangesAt(bus.Never)
	}
	if m.Firmware.HoldsKeys(first, size) {
		m.loop.iteration.keys = max(m.loop.iteration.keys, typing.ByShiftFlags)
	}
}

func (m *Monitor) trackWord(addr uint64) {
	d := &m.loop
	addr, inRAM := m.Bus.Memory.Resolve(addr)
	switch {
	case slices.Contains(d.words[:d.count], addr):
	case !inRAM || d.count == maxWords:
		d.cancel()
	default:
		d.words[d.count] = addr
		d.count++
		d.iteration.wroteNewWord = true
	}
}

// Check follows each instruction that Execute has observed.
func (m *Monitor) Check() {
	c, d := m.CPU, &m.loop
	if !d.active {
		return
	}
	d.steps++
	d.iteration.interruptible = d.iteration.interruptible || m.interruptible()
	switch {
	case d.atHead(c):
		m.endIteration()
	case d.steps >= d.window:
		d.giveUp(c.Steps + d.window)
	}
}

func (m *Monitor) endIteration() {
	const iterationsToSettle = 3 // a loop's first ones may overwrite older values
	c, d := m.CPU, &m.loop
	d.sinceTick.add(&d.iteration)
	changed := m.memoryChanged() || d.iteration.wroteNewWord
	gap := min(d.head.Steps-d.since, maxRememberedGap)
	d.iterations++
	switch {
	case !changed && m.spinning(&d.iteration):
		d.lastGap = gap
		d.lastWindow = 2 * d.steps
		m.detectSoon()
	case d.iterations >= maxIterations || changed && d.iterations >= iterationsToSettle:
		d.giveUp(2*c.Steps - d.head.Steps)
	default:
		if changed {
			d.seenLow, d.seenHigh = false, false
		}
		d.beginIteration()
	}
}

// memoryChanged compares the words that the loop writes with the end of the last iteration.
func (m *Monitor) memoryChanged() bool {
	d := &m.loop
	changed := false
	for i, addr := range d.words[:d.count] {
		value := binary.LittleEndian.Uint64(m.Bus.Memory.View(addr, 8))
		changed = changed || value != d.values[i]
		d.values[i] = value
	}
	return changed
}

// add merges what would make a tick matter.
func (it *iteration) add(other *iteration) {
	it.tickIRQ = it.tickIRQ || other.tickIRQ
	it.otherIRQ = it.otherIRQ || other.otherIRQ
	it.readClock = it.readClock || other.readClock
	it.wroteNewWord = it.wroteNewWord || other.wroteNewWord
}

// giveUp ends an attempt that has failed. The next begins no sooner than at this count of instructions.
func (d *loopDetector) giveUp(retryAt uint64) {
	d.active = false
	d.due = max(d.due, retryAt)
}

func (d *loopDetector) atHead(c *cpu.CPU) bool {
	h := &d.head
	return c.IP == h.IP && c.Regs == h.Regs && c.Segs == h.Segs && c.Flags() == d.headFlags && c.Halted == h.Halted &&
		c.CR0 == h.CR0 && c.CR3 == h.CR3 && c.XMM == h.XMM && c.FPU == h.FPU
}
