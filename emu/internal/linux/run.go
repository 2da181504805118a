package linux

import (
	"context"
	"time"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/report"
)

const (
	// sliceSteps is the most instructions that run between looks at the outside.
	sliceSteps = 1 << 20
	// sliceCalls is the same for system calls.
	sliceCalls = 1 << 10
	// flushInterval is the longest that a busy guest's output is held back.
	flushInterval = 20 * time.Millisecond

	syscallLength = 2
)

// Reason is why Run returned.
type Reason uint8

// The reasons. After the last three the run can go on.
const (
	Exited      Reason = iota
	Killed             // by a signal
	Stuck              // in a wait that nothing can end
	OutOfSteps         // the steps given to Run are done
	Interrupted        // the context is done
	Paused             // the CPU stopped for a debugger
)

// Ending tells why Run returned.
type Ending struct {
	Reason Reason
	Status int      // when Exited
	Signal Signal   // when Killed
	Cause  string   // when Killed or Stuck, unless the death is a quiet one
	PC     uint64   // of the instruction to blame
	Stop   cpu.Stop // when Paused
}

// Run executes at most steps instructions, and serves the calls among them.
func (p *Process) Run(ctx context.Context, steps uint64) Ending {
	p.stopped, p.graceEnds, p.end = ctx.Done(), time.Time{}, nil
	c := p.CPU
	first, flushed := c.Steps, time.Now()
	for p.end == nil {
		left := steps - (c.Steps - first)
		switch {
		case left == 0:
			p.end = &Ending{Reason: OutOfSteps, PC: c.PC()}
		case p.isStopped():
			p.end = &Ending{Reason: Interrupted, PC: c.PC()}
		default:
			p.runSlice(min(left, sliceSteps))
		}
		if p.end != nil || time.Since(flushed) > flushInterval {
			if p.flushAll() != nil && p.end != nil && p.end.Reason == Exited {
				p.end = &Ending{Reason: Interrupted, PC: c.PC()} // its output is not all out
			}
			flushed = time.Now()
		}
	}
	return *p.end
}

func (p *Process) runSlice(steps uint64) {
	c := p.CPU
	end := c.Steps + steps
	for calls := 0; c.Steps < end && calls < sliceCalls && p.end == nil; calls++ {
		stop := c.RunSlice(end - c.Steps)
		switch stop {
		case cpu.StopSyscall:
			if !p.serve() {
				return
			}
		case cpu.StopBudget, cpu.StopYield:
			return
		case cpu.StopFault:
			p.viaInt80 = p.enterInt80()
			if p.viaInt80 {
				p.serve()
				p.viaInt80 = false
				return
			}
			p.end = p.faultEnding(c.Fault)
		default:
			if stop == cpu.StopWatch && len(p.aliases) > 0 {
				p.mirrorStore(c.WatchHit.Addr, widestStore)
				continue
			}
			p.end = &Ending{Reason: Paused, Stop: stop, PC: c.PC()}
		}
	}
}

// serve answers the call that the CPU has stopped after, and reports whether it was a small read or write.
func (p *Process) serve() (small bool) {
	c := p.CPU
	number := c.Regs[cpu.AX]
	small = number <= callWrite && c.Regs[cpu.DX] < smallTransfer
	var err error
	if p.Journal != nil {
		err = p.journaledSyscall()
	} else {
		err = p.syscall()
	}
	if err != nil { // interrupted: the instruction is taken back, to run again
		c.IP -= syscallLength
		c.Steps--
		return false
	}
	if p.end != nil {
		p.end.PC = c.PC() - syscallLength
	}
	return small
}

func (p *Process) isStopped() bool {
	select {
	case <-p.stopped:
		return true
	default:
		return false
	}
}

func (p *Process) traceInstructions() {
	p.CPU.Instruction = func(uint64) { p.logLine(report.TraceLine(p.CPU, p.DebugInfo())) }
}
