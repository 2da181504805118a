package idle

import (
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/typing"
)

// maxWindow is the longest iteration that can be found.
const maxWindow = 4096

// purpose is why the guest is being observed.
type purpose uint8

const (
	notObserving     purpose = iota
	findingLoop              // loop.go
	followingTimeout         // timeout.go
	amongOthers              // turn.go
)

// observation follows the guest in the interpreter, from a state called the head until it comes there again.
type observation struct {
	purpose
	head       cpu.State
	window     uint64 // steps that one iteration may take
	period     uint64 // if not 0, those that it is expected to take, which need not be taken singly
	steps      uint64 // of this iteration
	iterations int
	iteration  iteration
	footprint  footprint
	// seenLow and seenHigh are the values seen of a bit that toggles too often to jump to.
	seenLow, seenHigh bool
}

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
}

func (it *iteration) interrupted() bool { return it.tickIRQ || it.otherIRQ }

func (o *observation) active() bool { return o.purpose != notObserving }

func (o *observation) begin(why purpose, c *cpu.CPU, window, period uint64) {
	o.purpose = why
	o.head = c.State
	o.window = window
	o.period = period
	o.iterations = 0
	o.footprint.count = 0
	o.seenLow, o.seenHigh = false, false
	o.beginIteration()
}

func (o *observation) beginIteration() {
	o.iteration = iteration{changesAt: bus.Never}
	o.steps = 0
}

func (o *observation) atHead(c *cpu.CPU) bool {
	return o.steps >= o.period && c.Regs == o.head.Regs && c.Flags() == o.head.Flags() && sameContext(&c.State, &o.head)
}

// sameContext compares what a loop could change, but for the general registers and the flags.
func sameContext(a, b *cpu.State) bool {
	return a.IP == b.IP && a.Segs == b.Segs && a.Halted == b.Halted && a.CR0 == b.CR0 && a.CR3 == b.CR3 && a.XMM == b.XMM && a.FPU == b.FPU
}

// Changed notes that something outside the processor and RAM has changed. That ends an observation, which would not see it.
func (m *Monitor) Changed() {
	if m.observed.active() {
		m.observed.purpose = notObserving
		m.CPU.Yield()
	}
}

// Interrupted notes that the processor has taken a hardware interrupt.
func (m *Monitor) Interrupted(byTick bool) {
	it := &m.observed.iteration
	it.tickIRQ = it.tickIRQ || byTick
	it.otherIRQ = it.otherIRQ || !byTick
}

func (*Monitor) Steady() {}

func (m *Monitor) ChangesAt(t bus.Time) {
	it := &m.observed.iteration
	it.readClock = true
	it.changesAt = min(it.changesAt, t)
}

// Toggles lets time jump only once the loop has ignored both values of the bit.
func (m *Monitor) Toggles(bit bool, changesAt bus.Time) {
	const toggleWindow = 256 // a scan line's worth of polling
	o := &m.observed
	o.seenHigh = o.seenHigh || bit
	o.seenLow = o.seenLow || !bit
	o.window = max(o.window, toggleWindow)
	if !o.seenHigh || !o.seenLow {
		changesAt = 0
	}
	m.ChangesAt(changesAt)
}

// observe runs one instruction, or up to the end of the expected period, and sees what memory is used.
func (m *Monitor) observe(budget uint64) cpu.Stop {
	c, o := m.CPU, &m.observed
	if m.ownHooks.Access == nil {
		m.ownHooks = cpu.Hooks{Access: m.observeAccess, TimeStamp: m.ReadCounter}
	}
	m.outerAccessHook = c.Access
	c.Access = m.ownHooks.Access
	c.TimeStamp = m.ownHooks.TimeStamp
	before := c.Steps
	var stop cpu.Stop
	switch {
	case o.steps+1 >= o.period:
		stop = c.Run(1)
	case o.iteration.interruptible:
		stop = c.Run(min(budget, o.period-o.steps))
	default:
		stop = c.RunToInterruptWindow(min(budget, o.period-o.steps))
		o.iteration.interruptible = stop == cpu.StopWindow
	}
	m.advanced = c.Steps - before
	c.Access = m.outerAccessHook
	c.TimeStamp = nil
	return stop
}

// countSteps follows observe, once the board has acted on the stop. It reports whether there is anything to judge.
func (m *Monitor) countSteps() bool {
	o := &m.observed
	if !o.active() || m.advanced == 0 {
		return false
	}
	o.steps += m.advanced
	m.advanced = 0
	if o.steps >= o.period && interruptible(&m.CPU.State) {
		o.iteration.interruptible = true
	}
	return o.steps >= o.period
}

func (m *Monitor) observeAccess(access cpu.DataAccess) {
	if m.outerAccessHook != nil {
		m.outerAccessHook(access)
	}
	end := access.Linear + uint64(access.Size)
	for at := access.Linear; at != end; {
		offset := at % wordSize
		size := min(end-at, wordSize-offset)
		physical, mapped := m.CPU.PhysicalForData(at)
		if !mapped {
			return
		}
		bytes := uint8((1<<size - 1) << offset)
		if access.Write {
			m.observeWrite(physical-offset, bytes)
		} else {
			m.observeRead(physical, size)
		}
		at += size
	}
}

func (m *Monitor) observeWrite(addr uint64, bytes uint8) {
	o := &m.observed
	addr, inRAM := m.Bus.Memory.Resolve(addr)
	if !inRAM {
		m.Changed()
		return
	}
	added, ok := o.footprint.write(m.Bus.Memory, addr, bytes)
	if !ok {
		m.Changed()
	}
	o.iteration.wroteNewWord = o.iteration.wroteNewWord || added
}

// observeRead is told of bytes that lie in one word.
func (m *Monitor) observeRead(addr, size uint64) {
	o := &m.observed
	if m.Firmware.HoldsTicks(addr, size) {
		m.ChangesAt(bus.Never)
	}
	if m.Firmware.HoldsKeys(addr, size) {
		o.iteration.keys = max(o.iteration.keys, typing.ByShiftFlags)
	}
	if o.purpose == findingLoop {
		return
	}
	offset := addr % wordSize
	word, _ := m.Bus.Memory.Resolve(addr - offset)
	live := o.footprint.read(word, uint8((1<<size-1)<<offset))
	if live != 0 && o.purpose == amongOthers && m.turn.stage == proving {
		p := &m.selected().proof
		p.reads = append(p.reads, wordPart{word, live})
	}
}
