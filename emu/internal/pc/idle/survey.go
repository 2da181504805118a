package idle

import (
	"slices"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc/bus"
)

// Once every processor that is awake seems to spin, each in turn is observed for one iteration, with no
// other instruction in between. If none changes anything, the machine waits as one processor would.

// proof is what a processor did in its iteration.
type proof struct {
	iteration      iteration
	reads, toggles []uint64 // words of RAM
}

// Awake reports whether a processor has something to run.
func Awake(s *cpu.State) bool { return !s.Halted || s.InterruptDue() }

// waits reports whether a processor has halted, or is parked in a loop with no interrupt to take.
func (m *Monitor) waits(n int) bool {
	s := m.CPU.StateOf(n)
	return !s.InterruptDue() && (s.Halted || m.processors[n].status >= parked)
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

func (m *Monitor) noteRead(word uint64) {
	p := &m.selected().proof
	if m.turn.stage == proving && (len(p.reads) == 0 || p.reads[len(p.reads)-1] != word) {
		p.reads = append(p.reads, word)
	}
}

func (m *Monitor) checkProof() {
	o, p := &m.observed, m.selected()
	if o.active() && !m.countSteps() {
		return
	}
	p.proof.toggles = o.footprint.toggled()
	p.proof.iteration = o.iteration
	changed, _ := o.footprint.settle(m.Bus.Memory)
	holds := o.active() && o.atHead(m.CPU) && !changed && !o.iteration.interrupted()
	o.purpose = notObserving
	if !holds {
		p.status = busy
		m.forgetProofs()
		m.enter(working)
		return
	}
	p.status = proven
	m.turn.stage = givenUp
	m.concludeSurvey()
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
	if !m.nudgeHolder(spinners) {
		m.spinning(&all)
	}
}

// merge adds what another processor waits for.
func (it *iteration) merge(other *iteration) {
	it.listening = it.and(other.listening)
	it.readClock = it.readClock || other.readClock
	it.changesAt = min(it.changesAt, other.changesAt)
	if other.absent != "" {
		it.absent = other.absent
	}
}

// nudgeHolder looks for a loop that takes and drops a lock, and is parked while another loop waits for that lock.
// It has that processor stop at another place, until each has been tried, and reports whether there is one.
func (m *Monitor) nudgeHolder(spinners []*processor) bool {
	for _, holder := range spinners {
		if m.nudges >= 2*holder.loop.period {
			continue
		}
		slices.Sort(holder.proof.toggles)
		for _, waiter := range spinners {
			if waiter != holder && waiter.proof.onlyReadsAny(holder.proof.toggles) {
				holder.nudge = 1 + m.nudges%holder.loop.period
				holder.status = looping
				m.nudges++
				return true
			}
		}
	}
	return false
}

// onlyReadsAny reports whether the loop reads one of these sorted words, and does not toggle it itself.
func (p *proof) onlyReadsAny(words []uint64) bool {
	return slices.ContainsFunc(p.reads, func(word uint64) bool {
		_, found := slices.BinarySearch(words, word)
		return found && !slices.Contains(p.toggles, word)
	})
}

// clip makes the slices safe to share with a checkpoint.
func (p *proof) clip() {
	p.reads = slices.Clip(p.reads)
	p.toggles = slices.Clone(p.toggles)
}
