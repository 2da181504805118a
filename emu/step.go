package emu

import (
	"context"
	"errors"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/bios"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/linux"
	"example.com/bootlab/emu/internal/pc"
	"example.com/bootlab/emu/internal/report"
)

// Step is one instruction, or one round of a repeated one, with the BIOS service or
// system call that it leads to. After an exception the processor stands at the handler.
type Step struct {
	// Addr is the instruction's linear address, and Pos its source line if that is known.
	Addr uint64
	Pos  source.Pos // zero if it is not
	Mode x86.Mode   // the kind of code
	// Code is empty if no instruction ran: the step was a hardware interrupt, or the guest is at rest.
	Code []byte
	// Accesses are the processor's uses of memory, in order. Those of a service are not among them.
	Accesses []Access
	// Interrupt tells that a hardware interrupt or an exception was taken, and BIOS that the BIOS ran.
	Interrupt, BIOS bool
	// Vector is that of the BIOS service, if it is one that answers at once: 10h to 15h, or 17h.
	Vector uint8
}

// Access is a use of memory.
type Access struct {
	// Addr is linear.
	Addr    uint64
	Segment x86.Reg // the register that it went through
	Size    int     // in bytes
	Write   bool    // it is no read
	// Before and After hold the bytes there at the access and at the end of the step.
	// Both are nil if that is not plain memory, and Before is for a frame on another stack.
	Before, After []byte
}

// Instruction returns the bytes that start with the next instruction, and the kind of code that it is.
func (p *PC) Instruction() (code [15]byte, mode x86.Mode) {
	c := p.machine.CPU
	c.Peek(c.PC(), code[:]) // what is not mapped stays zero
	return code, c.Mode()
}

// plainMemory returns the bytes at a linear address, unless reading them could have an effect.
func plainMemory(c *cpu.CPU, addr uint64, size int) []byte {
	for _, end := range [...]uint64{addr, addr + uint64(size) - 1} {
		physical, mapped := c.Physical(end)
		if _, plain := c.Memory().Resolve(physical); !mapped || !plain {
			return nil
		}
	}
	data := make([]byte, size)
	c.Peek(addr, data)
	return data
}

// recordStep fills in a step, until the function that it returns is called.
func recordStep(c *cpu.CPU, debug *source.DebugInfo) (step *Step, done func()) {
	hooks := c.Hooks
	step = &Step{Addr: c.PC(), Mode: c.Mode()}
	step.Code = report.Fetch(c, step.Addr)
	if in, err := x86.Decode(step.Code, step.Mode); err == nil {
		step.Code = step.Code[:in.Len]
	}
	step.Pos, _ = debug.PosAt(step.Addr)
	c.Access = func(a cpu.DataAccess) {
		step.Accesses = append(step.Accesses, Access{
			Addr: a.Linear, Segment: x86.Segment.Reg(a.Segment), Size: a.Size, Write: a.Write, Before: plainMemory(c, a.Linear, a.Size),
		})
	}
	return step, func() {
		c.Hooks = hooks
		for i := range step.Accesses {
			a := &step.Accesses[i]
			if a.Write {
				a.After = plainMemory(c, a.Addr, a.Size)
			} else {
				a.After = a.Before
			}
		}
	}
}

// Step runs the guest for one step. The reason of the stop is Paused unless the guest has
// ended, reached a limit or come to rest. Steps give the same run as Run, much more slowly.
func (p *PC) Step(ctx context.Context) (Step, Stop, error) {
	m := p.machine
	c := m.CPU
	step, done := recordStep(c, p.options.Debug)
	first, level := c.Steps, c.CPL
	c.Interrupt = func(_ uint8, kind cpu.InterruptKind) bool {
		if kind == cpu.Hardware && c.Steps == first {
			step.Code = nil
		}
		step.Interrupt = step.Interrupt || kind != cpu.Software
		return kind != cpu.Software
	}
	inBIOS := func() bool { return m.BIOS != nil && bios.InROM(c.PC()) }
	step.BIOS = inBIOS()
	if step.BIOS {
		step.Code = nil
	}
	var stop pc.Stop
	defer p.limitTime(ctx)()
	p.watching = false
	for n := 0; ; n, step.BIOS = n+1, true {
		c.Service = 0
		stop = m.Run(p.running, pc.Until{Steps: earlier(c.Steps+1, p.options.Limits.MaxSteps)})
		if n == 1 && c.Service >= 0x10 && c.Service <= 0x17 && c.Service != 0x16 {
			step.Vector = c.Service
		}
		if !inBIOS() || stop.Reason != pc.Reached && stop.Reason != pc.Debugged || c.Steps != 0 && c.Steps == p.options.Limits.MaxSteps {
			break
		}
	}
	if c.Steps == first && !step.Interrupt {
		step.Code = nil
	}
	if step.Interrupt && c.CPL != level {
		const longestFrame = 48
		step.Accesses = append(step.Accesses, Access{Addr: c.Windows()[cpu.SS].Base + c.Regs[cpu.SP], Segment: x86.SS, Size: longestFrame, Write: true})
	}
	done()
	result, err := p.conclude(ctx, stop)
	return *step, result, err
}

// Step runs the program for one instruction, in place of Run. The reason of the
// stop is Paused until it has Exited, Crashed or been Limited. It has no time limit.
func (p *Process) Step(ctx context.Context) (Step, Stop, error) {
	if p.ended {
		return Step{}, Stop{}, errors.New("the process has already run")
	}
	step, done := recordStep(p.guest.CPU, p.guest.DebugInfo())
	end := p.guest.Run(ctx, 1)
	done()
	stop := Stop{Result: Result{Steps: p.guest.CPU.Steps}}
	switch {
	case end.Reason == linux.Interrupted && ctx.Err() != nil:
		return *step, stop, context.Cause(ctx)
	case end.Reason == linux.OutOfSteps && stop.Steps != p.limits.MaxSteps:
		return *step, stop, nil
	case end.Reason == linux.Exited:
		stop.Reason = Exited
	case end.Reason == linux.Killed:
		stop.Reason = Crashed
	default:
		stop.Reason = Limited
	}
	var err error
	stop.Result, err = p.finish(end)
	return *step, stop, err
}

// Registers returns the processor's registers.
func (p *Process) Registers() Registers { return registersOf(p.guest.CPU) }

// ReadMemory fills data from the program's memory, and reports whether all of it is mapped.
func (p *Process) ReadMemory(addr uint64, data []byte) bool { return p.guest.CPU.Peek(addr, data) }
