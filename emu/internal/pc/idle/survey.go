package idle

import (
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc/bus"
)

// Once every processor that is awake seems to spin, each in turn is observed for one iteration, with no other
// instruction in between. If none changes anything that one of them reads, the machine waits as one processor would.

// Awake reports whether a processor has something to run.
func Awake(s *cpu.State) bool { return !s.Halted || s.InterruptDue() }

// waits reports whether a processor has halted, or is parked in a loop with no interrupt to take.
func (m *Monitor) waits(n int) bool {
	s := m.CPU.StateOf(n)
	return !s.InterruptDue() && (s.Halted || m.processors[n].status >= parked)
}

// Busy counts the processors that do not wait.
func (m *Monitor) Busy() int {
	count := 0
	for n := range m.CPU.Processors() {
		if !m.waits(n) {
			count++
		}
	}
	return count
}

func (m *Monitor) allWait() bool { return m.waits(m.CPU.Selected()) && m.othersWait() }

func (m *Monitor) othersWait() bool {
	for n := range m.CPU.Processors() {
		if n != m.CPU.Selected() && !m.waits(n) {
			return false
		}
	}
	return true
}

// anotherIsInterruptible reports whether a processor other than the selected one has interrupts enabled.
func (m *Monitor) anotherIsInterruptible() bool {
	for n := range m.CPU.Processors() {
		if n != m.CPU.Selected() && interruptible(m.CPU.StateOf(n)) {
			return true
		}
	}
	return false
}

func (m *Monitor) forgetProofs() {
	for n := range m.processors {
		m.processors[n].status = min(m.processors[n].status, parked)
	}
}

func (m *Monitor) beginProof() {
	p := m.selected()
	m.turn.stage = proving
	p.proof = proof{}
	m.observed.begin(amongOthers, m.CPU, p.loop.period, p.loop.period)
}

func (m *Monitor) checkProof() {
	o, p := &m.observed, m.selected()
	if o.active() && !m.countSteps() {
		return
	}
	p.proof = finishProof(p.proof.reads, o, m.Bus.Memory)
	holds := o.active() && o.atHead(m.CPU) && !p.proof.seesChangeBy(&p.proof) && !o.iteration.interrupted()
	o.purpose = notObserving
	if !holds {
		p.proof = proof{}
		p.status = busy
		m.forgetProofs()
		m.enter(working)
		return
	}
	p.status = proven
	m.turn.stage = givenUp
	m.concludeSurvey()
}

// reuseProof reports whether the selected processor's last proof still holds.
func (m *Monitor) reuseProof() bool {
	p := &m.selected().proof
	tick, other := m.Bus.NextWake()
	timerComes := other != bus.Never || tick != bus.Never && m.Firmware.GuestHandlesTick()
	if p.reuses == 0 || m.CPU.InterruptDue() || !timerComes || !m.anyIsInterruptible() {
		return false
	}
	p.reuses--
	return p.readsTheSame(m.Bus.Memory)
}

// concludeSurvey lets time jump, or comes to rest, if the last proof is in.
func (m *Monitor) concludeSurvey() {
	var spinners []*processor
	all := iteration{changesAt: bus.Never, interruptible: interruptible(&m.CPU.State)}
	for n := range m.CPU.Processors() {
		p, s := &m.processors[n], m.CPU.StateOf(n)
		switch {
		case s.InterruptDue() || !s.Halted && p.status != proven:
			return
		case !s.Halted:
			spinners = append(spinners, p)
			all.merge(&p.proof.iteration)
		}
	}
	m.forgetProofs()
	if !oneSeesAChange(spinners) && !m.nudgeHolder(spinners) {
		m.spinning(&all)
	}
}

func oneSeesAChange(spinners []*processor) bool {
	for _, writer := range spinners {
		for _, reader := range spinners {
			if reader != writer && reader.proof.seesChangeBy(&writer.proof) {
				return true
			}
		}
	}
	return false
}

// merge adds what another processor waits for.
func (it *iteration) merge(other *iteration) {
	it.listening = it.and(other.listening)
	it.readClock = it.readClock || other.readClock
	it.changesAt = min(it.changesAt, other.changesAt)
}

// nudgeHolder looks for a loop that takes and drops a lock, and is parked while another loop waits for that lock.
// It has that processor stop at another place, until each has been tried, and reports whether there is one.
func (m *Monitor) nudgeHolder(spinners []*processor) bool {
	for _, holder := range spinners {
		if m.nudges >= 2*holder.loop.period {
			continue
		}
		for _, waiter := range spinners {
			if waiter != holder && waiter.proof.waitsForToggleBy(&holder.proof) {
				holder.nudge = 1 + m.nudges%holder.loop.period
				m.nudges++
				return true
			}
		}
	}
	return false
}
