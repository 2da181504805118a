package pc

import (
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/idle"
	"example.com/bootlab/emu/internal/pc/schedule"
)

// turn is the selected processor's.
type turn struct {
	shared bool   // another processor is awake
	end    uint64 // a count of instructions
	// With seed 0 a turn goes on up to here while interrupts are disabled, since a kernel then holds a lock.
	latestEnd uint64
	atWindow  bool
	extended  bool
	paused    bool // the processor has run PAUSE, or started another
}

// takeTurns gives the turn to another processor if that is due, and reports whether it has changed anything.
func (m *Machine) takeTurns() bool {
	c := m.CPU
	if c.Processors() == 1 {
		return false
	}
	others, awake := m.othersAwake(), idle.Awake(&c.State)
	switch {
	case others == 0 && !awake && c.Selected() != 0:
		m.passTurn(0) // whose BIOS call may be what the machine waits in
	case others == 0 && m.turn.shared:
		m.beginTurn()
	case others == 0:
		return false
	case !awake || m.turn.shared && (m.idle.GaveUpTurn() || m.turn.paused):
		m.passTurn(m.scheduler.Next(c.Selected(), others, false))
	case !m.turn.shared:
		m.beginTurn()
	case !m.turnIsOver():
		return false
	case !m.extendTurn():
		m.passTurn(m.scheduler.Next(c.Selected(), others, true))
	}
	return true
}

func (m *Machine) othersAwake() (others schedule.Set) {
	for n := range m.CPU.Processors() {
		if n != m.CPU.Selected() && idle.Awake(m.CPU.StateOf(n)) {
			others = others.With(n)
		}
	}
	return others
}

func (m *Machine) turnIsOver() bool {
	t := &m.turn
	return !m.idle.HoldsTurn() && (t.atWindow || m.CPU.Steps >= t.latestEnd)
}

// extendTurn reports whether the seed has the turn go on past a repeated instruction.
func (m *Machine) extendTurn() bool {
	if !m.scheduler.Seeded() || m.turn.extended {
		return false
	}
	steps := m.scheduler.Extension(m.CPU.RoundsLeft())
	if steps == 0 {
		return false
	}
	end := m.CPU.Steps + steps
	m.turn = turn{shared: true, end: end, latestEnd: end, extended: true}
	m.idle.ExtendTurn(end)
	return true
}

func (m *Machine) passTurn(next int) {
	m.idle.EndTurn()
	m.Select(next)
	m.beginTurn()
}

func (m *Machine) beginTurn() {
	c := m.CPU
	shared := m.othersAwake() != 0 && idle.Awake(&c.State)
	if shared != m.turn.shared {
		c.StopAtPause(shared)
		m.scheduler.Woken()
	}
	m.turn = turn{shared: shared}
	if !shared {
		m.idle.BeginAlone()
		return
	}
	length := m.scheduler.TurnLength(c.Processors(), m.idle.Busy())
	m.turn.end = c.Steps + length
	m.turn.latestEnd = m.turn.end
	if !m.scheduler.Seeded() {
		m.turn.latestEnd += length
	}
	m.idle.BeginTurn(m.turn.end)
}

// runInTurn runs up to budget instructions, and no further than the turn or the seed's next point.
func (m *Machine) runInTurn(budget uint64) cpu.Stop {
	c, t := m.CPU, &m.turn
	budget = min(budget, m.scheduler.Point()-c.Steps)
	if !t.shared || m.idle.HoldsTurn() {
		return m.idle.Execute(budget)
	}
	end := t.end
	if c.Steps >= end {
		end = t.latestEnd
	}
	stop := m.idle.Execute(min(budget, end-c.Steps))
	t.atWindow = stop == cpu.StopWindow
	t.paused = stop == cpu.StopPause && m.idle.Working()
	return stop
}

// atSchedulingPoint may bring the next timer interrupt forward to this instruction, if the guest handles it itself.
func (m *Machine) atSchedulingPoint() {
	due := bus.Never
	if m.interruptible() && !m.CPU.InterruptDue() && !m.firmware().Running() {
		tick, other := m.Bus.NextWake()
		due = other
		if m.firmware().GuestHandlesTick() {
			due = min(tick, other)
		}
	}
	m.Bus.Stall(m.scheduler.AtPoint(m.CPU.Steps, m.Now(), due))
}
