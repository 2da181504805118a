package cpu

import (
	"math"

	"example.com/bootlab/asm/x86"
)

// Stop tells why Run returned.
type Stop uint8

// The reasons to stop.
const (
	// StopBudget means that all the steps were run.
	StopBudget Stop = iota
	// StopYield means that Yield was called.
	StopYield
	// StopHalt means that the processor waits for an interrupt.
	StopHalt
	// StopService means that ROM asked for a service with the bytes FE 38 nn. IP is past them.
	StopService
	// StopSyscall means that user mode ran SYSCALL. IP is past it.
	StopSyscall
	// StopBreakpoint means that the next instruction has a breakpoint. The next Run passes it.
	StopBreakpoint
	// StopWatch means that the last instruction, or the service after it, met a watch.
	StopWatch
	// StopInterrupt means that Hooks.Interrupt asked for it.
	StopInterrupt
	// StopFault means that user mode faulted. IP is at the instruction, or past it for a trap.
	StopFault
	// StopShutdown means a triple fault. IP is at the instruction that began it.
	StopShutdown
	// StopUnloaded means that the next instruction is in memory that was never written.
	StopUnloaded
	// StopPause means that PAUSE ran, after StopAtPause. IP is past it.
	StopPause
	// StopWindow means that RunToInterruptWindow has come to one.
	StopWindow
)

type runState struct {
	// limit is the value of Steps at which blocks stop being run. Whatever
	// needs attention between instructions sets it to zero.
	limit uint64
	// slack is how far translated code may run past limit.
	slack uint64
	// leave ends the current block after the current instruction.
	leave bool
	stop  Stop
	// start is the IP of the current instruction.
	start uint64
	// stepTrap is set while a single-step trap is due after the current instruction.
	stepTrap bool
	// loadedSS tells that the current instruction holds debug traps back until after the next.
	loadedSS bool
	window   interruptWindow
	passedStops
	*jumpLog
}

// passedStops has, for two kinds of stop, one more than the value of Steps at which it is not made again.
type passedStops struct{ passedBreakpoint, passedInterrupt uint64 }

// Run executes up to steps instructions. How a run is divided among calls never changes it.
func (c *CPU) Run(steps uint64) Stop { return c.run(steps, steps) }

// RunSlice is Run, but returns StopBudget early after some milliseconds' work on either engine.
func (c *CPU) RunSlice(steps uint64) Stop {
	const interpreted, translated = 1 << 14, 1 << 20
	return c.run(min(steps, interpreted), min(steps, translated))
}

// run goes on for the least number of steps, and lets translated code that is then running go on to the most.
func (c *CPU) run(least, most uint64) Stop {
	end := c.Steps + min(least, math.MaxUint64-c.Steps)
	c.slack = min(most-least, math.MaxUint64-end)
	c.stop, c.pagingWatched = StopBudget, c.memory.WatchesPaging()
	if c.Access != nil || c.direct == 0 && !c.context.Has(Paged) {
		c.refresh()
	}
	for c.catch(func() { c.runUntil(end) }) {
		c.handleFault()
	}
	c.flags = c.Flags()
	return c.stop
}

func (c *CPU) runUntil(end uint64) {
	for c.stop == StopBudget {
		if hit, ok := c.memory.TakeHit(); ok {
			c.WatchHit, c.stop = hit, StopWatch
			return
		}
		if c.Steps >= end {
			return
		}
		c.limit, c.leave = end, false
		interruptible := c.irq && c.flags&FlagIF != 0
		switch {
		case c.nmiDue() && c.shadow != c.Steps+1:
			c.takeNMI()
		case interruptible && c.shadow != c.Steps+1 && c.window.sought:
			c.stop = StopWindow
		case interruptible && c.shadow != c.Steps+1:
			c.Halted = false
			c.takeEvent(event{vector: c.bus.Acknowledge(), kind: Hardware})
		case c.Halted:
			c.stop = StopHalt
		case c.hasBreakpoints():
			c.stepWithBreakpoints()
		case interruptible || c.nmiDue() || c.flags&FlagTF != 0 || c.Instruction != nil:
			c.step()
		default:
			c.runBlocks()
		}
	}
}

// step runs one instruction, with the hook before it and the trap after it.
func (c *CPU) step() {
	before := c.Steps
	if c.Instruction != nil && !c.atBreakpoint() {
		c.Instruction(c.PC())
	}
	c.stepTrap, c.loadedSS = c.flags&FlagTF != 0, false
	slack := c.slack
	c.limit, c.slack = before+1, 0
	c.runBlocks()
	c.slack = slack
	if c.Steps == before {
		c.resumeIf(true) // a debugger has stopped it, past any breakpoint of the guest's
	} else if c.stop != StopSyscall {
		c.finishStep()
	}
}

// runBlocks finds blocks and runs them, until limit.
func (c *CPU) runBlocks() {
	// Following a block's own hint is quicker than a lookup, which must wait for the new IP.
	hint := &c.firstHint
	for c.Steps < c.limit {
		b := *hint
		if !c.isNext(b) {
			b = c.nextBlock()
			if b == nil {
				return
			}
			*hint = b
		}
		b.countdown--
		if b.countdown < 0 {
			next := c.enter(b)
			if next != nil {
				hint = next
				continue
			}
		}
		if c.Steps+uint64(len(b.ops)) < c.limit && c.Access == nil {
			b = c.runThreaded(b)
		} else {
			c.runPart(b, 0, len(b.ops))
		}
		hint = c.hintAfter(b)
	}
}

// hintAfter returns the place for the block that follows one that has just run.
func (c *CPU) hintAfter(b *Block) **Block {
	switch {
	case c.context != b.Context:
		return &b.changedTo
	case c.IP == b.end:
		return &b.fellTo
	case b.direct && c.IP != b.likelyTarget:
		return &b.changedTo
	}
	return &b.jumpedTo
}

// runPart runs some of a block's instructions with their general handlers, and at least one.
func (c *CPU) runPart(b *Block, first, end int) {
	for i := first; i < end && (i == first || c.Steps < c.limit); i++ {
		c.Steps++
		if !c.runGeneral(b, &b.ops[i]) {
			return
		}
	}
}

// runGeneral runs an instruction that has been counted, and reports whether its block goes on.
func (c *CPU) runGeneral(b *Block, o *op) bool {
	u := o.uop
	if u == nil {
		u = c.bindLate(b, o)
	}
	c.start, c.IP = u.ip, u.next
	u.run(c, u)
	goesOn := o.left > 0 && !c.leave && c.context == b.Context
	c.leave = false
	if o.left == 0 && (c.IP != b.end || c.context.CodeBase() != b.Context.CodeBase()) {
		b.noteJump(c.IP)
		c.LogJump(b.Context.CodeBase()+u.ip, c.context.CodeBase()+c.IP)
	}
	return goesOn
}

// bindLate makes a uop when it is needed. It is kept only if the block needs them often, which most never do.
func (c *CPU) bindLate(b *Block, o *op) *uop {
	const often = 8
	var in x86.Inst
	c.decodeAgain(b, o, &in)
	u := &c.spareUop
	b.lateBinds++
	if int(b.lateBinds) > often+len(b.ops) {
		u = new(uop)
		o.uop = u
	}
	c.bind(u, &in, b.IP+uint64(o.at))
	return u
}

// enter is the way into a block that is hot, translated or special. It returns
// nil if the interpreter is to run the block, and otherwise a hint of the next.
func (c *CPU) enter(b *Block) (hint **Block) {
	b.countdown = 0
	switch {
	case b.breakpoint && c.passedBreakpoint != c.Steps+1:
		c.PassBreakpoint()
		c.requestStop(StopBreakpoint)
		return &c.firstHint
	case b.uncached && !c.refetch(b):
		return &c.firstHint
	case !b.translatable(), b.uncached && (b.unchanged < c.hotAfter || b.Untranslatable || c.translator == nil):
	case c.translator == nil || b.Untranslatable:
		b.countdown = math.MaxInt32
	case c.Access == nil && c.Instruction == nil && c.flags&FlagTF == 0:
		exit := c.translator.Run(b)
		if exit != nil {
			c.finishExit(exit)
			return &exit.next
		}
	}
	return nil
}

func (c *CPU) requestStop(reason Stop) {
	if c.stop == StopBudget || c.stop == StopYield {
		c.stop = reason
	}
	c.limit, c.leave = 0, true
}

// Yield makes Run return after the current instruction. It is for devices and
// hooks to call, not for other goroutines.
func (c *CPU) Yield() { c.requestStop(StopYield) }

// noticeEvents leaves the inner loop if an interrupt or a trap has become possible.
func (c *CPU) noticeEvents() {
	if c.flags&FlagTF != 0 || c.irq && c.flags&FlagIF != 0 {
		c.limit, c.leave = 0, true
	}
}

// LastPC is the linear address of the instruction that is in a port access or a hook, or that has just met a watch.
func (c *CPU) LastPC() uint64 { return c.linearCode(c.start) }

// IRQ reports whether the interrupt request line is raised.
func (s *State) IRQ() bool { return s.irq }

// SetBreakpoint makes Run stop before the instruction at a linear address,
// whatever is or will be there.
func (c *CPU) SetBreakpoint(pc uint64) {
	c.breakpoints[pc] = true
	c.dropBlocksAt(pc)
}

// ClearBreakpoint undoes SetBreakpoint.
func (c *CPU) ClearBreakpoint(pc uint64) {
	delete(c.breakpoints, pc)
	c.dropBlocksAt(pc)
}

// PassBreakpoint lets the next instruction run even if it has a breakpoint.
func (c *CPU) PassBreakpoint() { c.passedBreakpoint = c.Steps + 1 }

func (c *CPU) atBreakpoint() bool { return c.breakpoints[c.PC()] && c.passedBreakpoint != c.Steps+1 }
