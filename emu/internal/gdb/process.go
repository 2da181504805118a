package gdb

import (
	"context"
	"slices"
	"sort"
	"unsafe"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/linux"
	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/monitor"
)

// Process is a Linux process under the debugger.
type Process struct {
	// End is how the guest last stopped.
	End linux.Ending

	guest   *linux.Process
	calls   []loggedCall // in order
	size    uint64
	heapEnd uint64 // after the last of calls
}

type loggedCall struct {
	steps   uint64
	effect  *linux.Effect
	heapEnd uint64 // before it
}

func (c loggedCall) size() uint64 { return uint64(unsafe.Sizeof(c)) + uint64(c.effect.Size()) }

// NewProcess starts to log a guest's system calls.
func NewProcess(guest *linux.Process) *Process {
	p := &Process{guest: guest, heapEnd: guest.HeapEnd()}
	guest.Journal = p
	return p
}

// callsUpTo counts the logged calls that were made within so many steps.
func (p *Process) callsUpTo(steps uint64) int {
	return sort.Search(len(p.calls), func(i int) bool { return p.calls[i].steps > steps })
}

// Recorded is part of linux.Journal.
func (p *Process) Recorded(steps uint64) *linux.Effect {
	n := p.callsUpTo(steps)
	if n > 0 && p.calls[n-1].steps == steps {
		return p.calls[n-1].effect
	}
	return nil
}

// Record is part of linux.Journal.
func (p *Process) Record(steps uint64, effect *linux.Effect) {
	call := loggedCall{steps, effect, p.heapEnd}
	p.calls, p.size, p.heapEnd = append(p.calls, call), p.size+call.size(), p.guest.HeapEnd()
}

func (p *Process) dropCalls(from, to int) {
	for _, call := range p.calls[from:to] {
		p.size -= call.size()
	}
	p.calls = slices.Delete(p.calls, from, to)
}

func (p *Process) diverge() {
	n := p.callsUpTo(p.guest.CPU.Steps)
	if n < len(p.calls) {
		p.heapEnd = p.calls[n].heapEnd
		p.guest.AbandonCalls(p.heapEnd)
		p.dropCalls(n, len(p.calls))
	}
}

func (p *Process) forget(steps uint64) { p.dropCalls(0, p.callsUpTo(steps)) }

func (p *Process) run(ctx context.Context, until uint64, replay bool, _ func(int) bool) event {
	c := p.guest.CPU
	if replay {
		trace := c.Instruction
		c.Instruction = nil
		defer func() { c.Instruction = trace }()
	}
	p.End = p.guest.Run(ctx, until-c.Steps)
	end := &p.End
	switch end.Reason {
	case linux.Interrupted:
		return event{kind: interrupted}
	case linux.Paused:
		return debugStop(c, end.Stop)
	case linux.Exited:
		return event{kind: exited, status: end.Status}
	case linux.Stuck:
		return event{kind: crashed, signal: sigXCPU, pc: end.PC, message: end.Cause, status: statusLimit}
	case linux.Killed:
		e := event{kind: crashed, signal: fromLinux(end.Signal), pc: end.PC, message: end.Cause, status: statusSignal + int(end.Signal)}
		if e.signal == sigTRAP {
			e.kind = trapped
		}
		return e
	default:
		return event{}
	}
}

// fromLinux translates a signal's number.
func fromLinux(s linux.Signal) signal {
	const unknown, realTime32, realTime33, realTime64 = 143, 77, 45, 78
	classic := [...]signal{
		1: 1, 2, 3, 4, 5, 6, 10, 8, 9, 30, 11, 31, 13, 14, 15, unknown,
		20, 19, 17, 18, 21, 22, 16, 24, 25, 26, 27, 28, 23, 32, 12, realTime32,
	}
	switch {
	case int(s) < len(classic):
		return classic[s]
	case s < 64:
		return signal(s) - 33 + realTime33
	}
	return realTime64
}

func (p *Process) save() (restore func(), size uint64) {
	state := p.guest.CPU.State
	size = uint64(unsafe.Sizeof(state)) + uint64(len(p.guest.Space.Regions()))*uint64(unsafe.Sizeof(mem.Region{}))
	return func() { p.guest.CPU.Restore(state) }, size
}

func (p *Process) processor() *cpu.CPU                  { return p.guest.CPU }
func (p *Process) selectProcessor(int)                  {}
func (p *Process) mark() mem.Mark                       { return p.guest.Space.Mark() }
func (p *Process) logSize() uint64                      { return p.size }
func (p *Process) symbols() *source.DebugInfo           { return nil }
func (p *Process) hidden(uint64) bool                   { return false }
func (p *Process) expectsInput() bool                   { return false }
func (p *Process) commands(*debugger) []monitor.Command { return nil }
