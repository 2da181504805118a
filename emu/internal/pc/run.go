package pc

import (
	"cmp"
	"context"
	"math"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/idle"
)

// Reason tells why Run returned.
type Reason uint8

// The reasons. From Exited on, the run is over for good.
const (
	Running     Reason = iota
	Reached            // the time or step count that was asked for
	Interrupted        // by the context, or by Pause
	Debugged           // by a breakpoint, watch or hook of the CPU's
	Waiting            // at rest, but input would wake it
	Resting            // at rest for good
	Exited             // through the exit port
	PoweredOff
	Crashed
)

// Stop tells how Run returned.
type Stop struct {
	Reason Reason
	Status uint8    // of Exited
	Event  cpu.Stop // of Debugged
	Crash  Crash    // of Crashed
	PC     uint64   // of Crashed: the instruction to blame
}

// Until bounds a Run. Where Run calls begin and end never changes what the guest does.
type Until struct {
	// Time, if not 0, is when to stop. Until then, time passes for a guest that waits.
	Time bus.Time
	// Steps, if not 0, is the count of instructions at which to stop.
	Steps uint64
	// Rest makes a guest that waits stop the run even before Time.
	Rest bool
	// Live tells that a person types: keys are not held back for a prompt.
	Live bool
	// Turn, if not nil, is asked before a processor runs. If it says so, the run stops with Debugged and cpu.StopYield.
	Turn func(processor int) bool
}

// Pause makes Run return Interrupted after this instruction. Hooks call it.
func (m *Machine) Pause() {
	m.paused = true
	m.CPU.Yield()
}

// PauseAsked reports whether Pause was called during the last Run, which may have stopped for another reason.
func (m *Machine) PauseAsked() bool { return m.paused }

// Run runs the guest.
func (m *Machine) Run(ctx context.Context, until Until) Stop {
	endTime := cmp.Or(until.Time, bus.Never)
	endSteps := cmp.Or(until.Steps, math.MaxUint64)
	m.input.Live = until.Live
	m.idle.Bounded = until.Time != 0 && !until.Rest
	m.logPace()
	m.paused = false
	for m.end.Reason == Running {
		m.runTimers()
		now, c := m.Now(), m.CPU
		rest, _ := m.idle.Rest()
		switch {
		case m.paused || ctx.Err() != nil:
			return Stop{Reason: Interrupted}
		case now >= endTime:
			return Stop{Reason: Reached}
		case rest != idle.NotAtRest:
			reason := m.atRest(endTime)
			if reason != Running {
				return Stop{Reason: reason}
			}
		case m.idle.SleepUntil() > now:
			m.skipTo(min(m.idle.SleepUntil(), endTime))
		case m.takeTurns():
		case c.Halted && !c.InterruptDue():
			m.idle.Halted()
		case c.Steps >= endSteps:
			return Stop{Reason: Reached}
		case c.Steps >= m.scheduler.Point():
			m.atSchedulingPoint()
		case until.Turn != nil && until.Turn(c.Selected()):
			return Stop{Reason: Debugged, Event: cpu.StopYield}
		default:
			untilEvent := uint64(min(m.nextEvent(), endTime) - now)
			event := m.execute(min(endSteps-c.Steps, untilEvent))
			if event != cpu.StopBudget {
				return Stop{Reason: Debugged, Event: event}
			}
		}
	}
	return m.end
}

// atRest gives a guest at rest its next input, or lets time pass if the run is bounded. Otherwise the run stops.
func (m *Machine) atRest(endTime bus.Time) Reason {
	if m.idle.Wake() {
		return Running
	}
	rest, assumed := m.idle.Rest()
	switch {
	case rest == idle.Resting && (!m.idle.Bounded || !assumed):
		return Resting
	case !m.idle.Bounded:
		return Waiting
	}
	next := m.idle.NextWake()
	m.skipTo(min(next, endTime))
	if next <= endTime {
		m.idle.LeaveRest()
	}
	return Running
}

// Disturb tells the machine that its registers or memory were changed from
// outside, so that a guest at rest is looked at again.
func (m *Machine) Disturb() {
	m.ForbidReplay()
	m.idle.Disturb()
}

// execute runs up to budget instructions. It returns StopBudget unless a debugger must know.
func (m *Machine) execute(budget uint64) cpu.Stop {
	c := m.CPU
	stop := m.runInTurn(budget)
	event := cpu.StopBudget
	switch stop {
	case cpu.StopService:
		m.serve()
	case cpu.StopShutdown:
		m.crash(TripleFault, c.Faults[0].PC)
	case cpu.StopUnloaded:
		if !m.slideToCode() {
			m.crash(UnloadedCode, c.PC())
		}
	case cpu.StopBreakpoint, cpu.StopWatch, cpu.StopInterrupt:
		event = stop
	}
	m.applySignals()
	if m.resetting {
		m.reset()
	}
	m.idle.Check(stop)
	return event
}

func (m *Machine) interruptible() bool { return m.CPU.Flags()&cpu.FlagIF != 0 }

// nextEvent is the first time at which something happens without the processor.
func (m *Machine) nextEvent() bus.Time {
	return min(m.Bus.NextDeadline(), m.firmware().WaitDeadline(), m.input.NextEvent(m.Now()))
}

// runTimers brings the chips and the BIOS up to the present.
func (m *Machine) runTimers() {
	m.Bus.RunTimers()
	if m.Now() >= m.firmware().WaitDeadline() {
		m.BIOS.EndWait()
		m.idle.Changed()
		m.wakeFromWait()
	}
}

// wakeFromWait ends the halt of a BIOS wait at once, where another processor would keep idle detection from doing so.
func (m *Machine) wakeFromWait() {
	if m.StartedProcessors() == 1 {
		return
	}
	defer m.Select(m.CPU.Selected())
	for n := range m.CPU.Processors() {
		m.Select(n)
		if m.BIOS.Overslept() {
			m.CPU.Halted = false
		}
	}
}

// skipTo moves the clock on with no instruction run.
func (m *Machine) skipTo(t bus.Time) {
	span := t - m.Now()
	m.Bus.Stall(span)
	m.slept += span
}

// Slept is how much time has been jumped over while the guest waited.
func (m *Machine) Slept() bus.Time { return m.slept }
