package cpu

import "unsafe"

// MaxProcessors is the most processors that can share a CPU.
const MaxProcessors = 8

// Several processors take turns in one CPU, because decoded code points at its
// registers. They share memory, the bus, hooks, breakpoints and all cached code.

// processor is what each has of its own, as it was when its last turn ended.
type processor struct {
	state     State
	tlb       *TLB
	lastFault Fault
	jumps     *jumpLog
	passed    passedStops
}

// AddProcessor adds one, as it is at power-on, and returns its number. The
// first is number 0. There must be fewer than MaxProcessors.
func (c *CPU) AddProcessor() int {
	if c.processors == nil {
		c.processors = make([]processor, 1, MaxProcessors)
		c.dropAllBlocks() // host code for one processor has the place of its TLB built in
	}
	n := len(c.processors)
	c.processors = append(c.processors, processor{
		state: c.PowerOnState(),
		tlb:   newTLB(c.memory.Layout(), n),
		jumps: new(jumpLog),
	})
	return n
}

// Processors returns how many there are.
func (c *CPU) Processors() int { return max(len(c.processors), 1) }

// Selected returns the number of the processor that the fields and methods of c are about.
func (c *CPU) Selected() int { return c.selected }

// Select gives another processor the turn. Steps and Idle count for all, and so go on from where they are.
// It must not be called during Run.
func (c *CPU) Select(n int) {
	if n == c.selected {
		return
	}
	old, next := &c.processors[c.selected], &c.processors[n]
	c.flags = c.Flags()
	old.state, c.State = c.State, next.state
	old.tlb, c.tlb = c.tlb, next.tlb
	old.lastFault, c.lastFault = c.lastFault, next.lastFault
	old.jumps, c.jumpLog = c.jumpLog, next.jumps
	old.passed, c.passedStops = c.passedStops, next.passed
	c.selected = n
	c.setCounts(old.state.Steps, old.state.Idle)
	c.setArithmeticFlags(c.flags)
	c.refresh()
}

// setCounts keeps what holds for the next instruction, and is known by its step.
func (c *CPU) setCounts(steps, idle uint64) {
	for _, mark := range [...]*uint64{&c.shadow, &c.passedBreakpoint, &c.passedInterrupt} {
		if *mark == c.Steps+1 {
			*mark = steps + 1
		}
	}
	c.Steps = steps
	c.Idle = idle
}

// Saved is the state of every processor.
type Saved struct {
	selected int
	own      State
	all      []State // nil if there is only one
	tlbs     []savedEntry
}

// ListsSize is the bytes that it holds beyond its own fields.
func (s *Saved) ListsSize() uint64 {
	return uint64(len(s.all))*uint64(unsafe.Sizeof(State{})) + uint64(cap(s.tlbs))*uint64(unsafe.Sizeof(savedEntry{}))
}

// SaveAll returns what RestoreAll goes back to.
func (c *CPU) SaveAll() Saved {
	saved := Saved{selected: c.selected, own: c.State, tlbs: c.saveTLBs()}
	for n := range c.processors {
		saved.all = append(saved.all, *c.StateOf(n))
	}
	return saved
}

// RestoreAll is Restore for every processor. It also selects the one that had the turn.
func (c *CPU) RestoreAll(saved *Saved) {
	c.Select(saved.selected)
	for n, state := range saved.all {
		c.processors[n].state = state
		c.processors[n].passed = passedStops{}
	}
	c.Restore(saved.own)
	c.restoreTLBs(saved.tlbs)
}

// StateOf returns the state of any processor. It is valid until the next Select,
// and the fields that State allows to be assigned may be.
func (c *CPU) StateOf(n int) *State {
	if n == c.selected {
		return &c.State
	}
	return &c.processors[n].state
}

// SetIRQOf is SetIRQ for any processor. It may be called during Run.
func (c *CPU) SetIRQOf(n int, raised bool) {
	if n == c.selected && c.window.sought {
		c.window.irq = raised
		return
	}
	c.StateOf(n).irq = raised
	c.noticeEvents()
}

// interruptWindow is a place at which the processor could take an interrupt. While one is
// sought the request line seems raised, so that both engines stop there at no cost.
type interruptWindow struct {
	sought bool
	irq    bool // the line's real level
}

// RunToInterruptWindow is RunSlice, but returns StopWindow as soon as interrupts are enabled.
func (c *CPU) RunToInterruptWindow(steps uint64) Stop {
	c.window = interruptWindow{sought: true, irq: c.irq}
	c.irq = true
	stop := c.RunSlice(steps)
	c.irq = c.window.irq
	c.window.sought = false
	return stop
}

// StopAtPause tells whether PAUSE makes Run return StopPause, so that a processor that spins can give up its turn.
func (c *CPU) StopAtPause(on bool) {
	c.pauseStops = on
	c.refresh()
}

func (c *CPU) pause(*uop) {
	if c.pauseStops {
		c.requestStop(StopPause)
	}
}

// flushAllTLBs follows a change to physical memory's layout, which concerns every processor.
func (c *CPU) flushAllTLBs() {
	c.forgetConstants()
	c.tlb.flushAll()
	for n := range c.processors {
		if n != c.selected {
			c.processors[n].tlb.flushAll()
		}
	}
}
