package gdb

import (
	"context"
	"time"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/report"
)

const (
	// maxHandlerSteps is how long a step waits for a hardware interrupt's handler to return.
	maxHandlerSteps = 1 << 21
	// inputRecheck is the time between looks for input that a guest waits for.
	inputRecheck = 10 * time.Millisecond
	// inputPatience is how many such looks it takes before the user is told.
	inputPatience = 100
)

// debugger runs a guest in the ways that gdb asks for.
type debugger struct {
	timeline
	options Options
	limit   moment // the end of the run, under --max-steps
	// halt is the moment at which the guest was last found unable to go on.
	halt      moment
	stopAtEnd bool
	quitting  bool // after `monitor quit`
	// locked tells that gdb has resumed only the processor in focus.
	locked bool
	// say shows a message while the guest runs.
	say func(message string)
}

func newDebugger(m Machine, options Options) *debugger {
	d := &debugger{options: options, limit: never, halt: never, say: func(string) {}}
	if options.MaxSteps != 0 {
		d.limit = moment{steps: options.MaxSteps}
	}
	d.start(m)
	return d
}

// instruction returns the next one, or the zero value if there is none.
func (d *debugger) instruction() x86.Inst {
	var code [15]byte
	in, err := x86.Decode(code[:d.peekSome(d.cpu.PC(), code[:])], d.cpu.Mode())
	if err != nil {
		return x86.Inst{}
	}
	return in
}

// repeats tells a string instruction that takes a step for each round.
func repeats(in x86.Inst) bool {
	switch in.Op {
	case x86.MOVS, x86.CMPS, x86.STOS, x86.LODS, x86.SCAS, x86.INS, x86.OUTS:
		return in.Rep != x86.NoRep
	default:
		return false
	}
}

// runTo is advance within the limit, with patience for input that is on its way.
func (d *debugger) runTo(ctx context.Context, goal moment) event {
	goal = earlier(goal, d.limit)
	for looks := 1; ; looks++ {
		if !d.now().before(d.limit) {
			return event{kind: limited, message: report.Limit(d.limit.steps, 0), status: statusLimit}
		}
		e := d.advance(ctx, goal)
		if d.ignores(e) {
			return event{}
		}
		d.follow(e)
		if e.kind != waiting || !d.machine.expectsInput() {
			return e
		}
		if looks == inputPatience {
			d.say("the guest waits for its standard input; you can also press Ctrl-C and use `monitor keys TEXT`")
		}
		select {
		case <-ctx.Done():
			return event{kind: interrupted}
		case <-time.After(inputRecheck):
		}
	}
}

// proceed runs at full speed until something happens.
func (d *debugger) proceed(ctx context.Context) event {
	d.traps.arm()
	e := event{}
	for e.kind == reached {
		e = d.runTo(ctx, never)
		if e.atRest() && d.options.Attend != nil && !d.stopAtEnd {
			e = d.waitAtRest(ctx)
		}
	}
	switch {
	case e.kind == atInterrupt:
		d.passReportedInterrupt()
	case e.kind == watched && d.machine.hidden(d.cpu.PC()) && d.stopsTurn == nil:
		return d.finishStep(ctx, e)
	}
	return e
}

// passReportedInterrupt keeps an INT instruction from stopping the run a second time.
func (d *debugger) passReportedInterrupt() {
	op := d.instruction().Op
	if op == x86.INT || op == x86.INT3 || op == x86.INTO {
		d.traps.passInterrupt = d.cpu.Steps + 1
	}
}

// tick runs one instruction, or takes one hardware interrupt. It gives atTurn if another processor comes first.
func (d *debugger) tick(ctx context.Context) event {
	defer d.stopBefore(false)()
	now := d.now()
	d.cpu.PassBreakpoint()
	if !now.before(d.limit) {
		return d.runTo(ctx, now)
	}
	e := d.advance(ctx, now.next())
	if !e.atRest() || d.now() != now {
		return e
	}
	// A loop that leads nowhere can still be stepped through, but the firmware's wait would never end.
	if !d.cpu.Halted || !d.machine.hidden(d.cpu.PC()) {
		d.edited()
	}
	return d.runTo(ctx, now.next())
}

// step runs the next instruction: all its rounds, and the BIOS service that it
// calls. The handlers of hardware interrupts that come meanwhile run unseen.
func (d *debugger) step(ctx context.Context) event { return d.finishStep(ctx, event{}) }

// finishStep is step, for an instruction that has already met a watch if result says so.
func (d *debugger) finishStep(ctx context.Context, result event) event {
	d.traps.armWatches()
	start := d.cpu.PC()
	repeated := repeats(d.instruction())
	done := result.kind == watched
	var resume place
	var deadline uint64 // not 0 while a handler runs
	for {
		waited := d.awaitTurn(ctx)
		if waited.kind != atTurn && (!waited.atRest() || d.cpu.Halted) {
			return waited
		}
		before, steps := d.place(), d.cpu.Steps
		e := d.tick(ctx)
		switch {
		case e.kind == atTurn:
			continue
		case e.kind == watched && result.kind != watched:
			result = e
		case e.kind == reached || e.kind == watched:
		case result.kind == watched && e.atRest():
			return result
		default:
			return e
		}
		switch {
		case deadline == 0 && d.cpu.Steps == steps:
			resume, deadline = before, steps+maxHandlerSteps
		case deadline == 0:
			done = true
		case d.place() == resume:
			deadline = 0
		case d.cpu.Steps > deadline:
			deadline, done = 0, true
		}
		pc := d.cpu.PC()
		switch {
		case pc != start && d.traps.breaksAt(pc):
			return result
		case d.machine.hidden(pc), !done && deadline == 0:
		case result.kind == watched, deadline == 0 && (!repeated || pc != start):
			return result
		}
	}
}

// stepRange steps until the guest leaves a range of addresses.
func (d *debugger) stepRange(ctx context.Context, start, end uint64) event {
	for {
		e := d.step(ctx)
		pc := d.cpu.PC()
		if e.kind != reached || pc < start || pc >= end || d.traps.breaksAt(pc) {
			return e
		}
	}
}

// leaveFirmware ends a service that is nearly done, or else goes back to the instruction that called it.
func (d *debugger) leaveFirmware() {
	const longestService = 64
	d.setFocus(d.turn)
	d.traps.disarm()
	for i := 0; i < longestService && d.machine.hidden(d.cpu.PC()) && d.now().before(d.limit); i++ {
		if d.advance(context.Background(), d.now().next()).kind != reached {
			break
		}
	}
	if d.machine.hidden(d.cpu.PC()) {
		d.stepBack()
	}
}

// holdEnd turns the end of the run into a stop from which the user can look
// around, go back or mend things. It returns 0 if the run is to end after all:
// the user has seen this stop, and passes its signal on.
func (d *debugger) holdEnd(e *event, stepping, passesSignal bool) signal {
	again := passesSignal && d.halt == d.now()
	d.halt = d.now()
	switch {
	case e.kind == waiting && (stepping || !again):
		e.message = "the guest waits for input, and there is no more: `monitor keys TEXT` types some; without any, `continue` ends the run"
		d.backOutOfFirmware()
		return sigTTIN
	case again:
	case e.kind == limited:
		return sigXCPU
	case e.kind == crashed:
		d.backTo(e.pc)
		return e.signal
	case e.kind == resting && (stepping || d.stopAtEnd):
		e.message = "the guest has come to rest; going on ends the run"
		d.backOutOfFirmware()
		return sigSTOP
	case e.kind == exited && d.stopAtEnd:
		e.message = "the guest exits here; going on ends the run"
		d.stepBack()
		return sigSTOP
	}
	return 0
}

func (d *debugger) backOutOfFirmware() {
	if d.machine.hidden(d.cpu.PC()) {
		d.stepBack()
	}
}

// stackPointer is the linear address of the top of the stack.
func stackPointer(c *cpu.CPU) uint64 {
	base, mask := stackWindow(c)
	return base + c.Regs[cpu.SP]&mask
}

func stackWindow(c *cpu.CPU) (base, mask uint64) {
	switch {
	case c.Mode() == x86.Mode64:
		return 0, 1<<64 - 1
	case c.Context().Has(cpu.Stack32):
		return c.Segs[cpu.SS].Base, 1<<32 - 1
	}
	return c.Segs[cpu.SS].Base, 1<<16 - 1
}
