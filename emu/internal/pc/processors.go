package pc

import "example.com/bootlab/emu/internal/cpu"

// MaxProcessors is the most that a PC can have.
const MaxProcessors = cpu.MaxProcessors

// signals are those that a processor has been sent during the present instruction.
type signals struct {
	init, startUp bool
	page          uint8 // of the start-up
}

// processors is the machine as its local APICs see it.
type processors struct{ *Machine }

func (p processors) Selected() int { return p.CPU.Selected() }

func (p processors) SetIRQ(n int, raised bool) {
	p.CPU.SetIRQOf(n, raised)
	if raised {
		p.noticeWaking(n)
	}
}

func (p processors) NMI(n int) {
	p.CPU.RaiseNMI(n)
	p.noticeWaking(n)
}

// noticeWaking has the run loop look at a halted processor that may now want a turn.
func (p processors) noticeWaking(n int) {
	if n != p.Selected() && p.CPU.StateOf(n).Halted {
		p.CPU.Yield()
	}
}

func (p processors) Init(n int) {
	p.signals[n] = signals{init: true}
	p.signalled = true
	p.CPU.Yield()
}

func (p processors) StartUp(n int, page uint8) {
	p.signals[n].startUp = true
	p.signals[n].page = page
	p.signalled = true
	p.CPU.Yield()
}

// applySignals acts on INIT and start-up interrupts, between instructions.
func (m *Machine) applySignals() {
	if !m.signalled {
		return
	}
	for n, sent := range m.signals {
		switch {
		case sent.init && n == 0:
			m.resetting = true
		case sent.init:
			m.initProcessor(n, true)
		}
		if sent.startUp {
			m.startProcessor(n, sent.page)
		}
	}
	m.signals = [MaxProcessors]signals{}
	m.signalled = false
	m.idle.Changed()
}

// initProcessor puts a processor in its power-on state. All but the first then wait for a start-up interrupt.
func (m *Machine) initProcessor(n int, halted bool) {
	defer m.Select(m.CPU.Selected())
	m.Select(n)
	state := m.powerOn
	state.Steps = m.CPU.Steps
	state.Idle = m.CPU.Idle
	state.Halted = halted
	irq := m.CPU.IRQ()
	m.CPU.Restore(state)
	m.CPU.SetIRQ(irq)
}

func (m *Machine) startProcessor(n int, page uint8) {
	m.initProcessor(n, false)
	m.scheduler.Woken()
	m.turn.paused = !m.scheduler.Seeded() // so that it gets a turn soon
	defer m.Select(m.CPU.Selected())
	m.Select(n)
	m.CPU.LoadSegment(cpu.CS, uint16(page)<<8)
	m.CPU.IP = 0
}

// Select makes m.CPU, and the local APIC in memory, those of another processor. Whoever
// looks at one in this way must select the first again before the machine runs on.
func (m *Machine) Select(n int) {
	m.CPU.Select(n)
	m.apics.FollowSelection()
}

// AwaitsStartUp reports whether the selected processor has yet to be started by another.
func (m *Machine) AwaitsStartUp() bool { return m.apics.AwaitsStartUp(m.CPU.Selected()) }

// StartedProcessors counts those that have been.
func (m *Machine) StartedProcessors() int {
	count := 0
	for n := range m.CPU.Processors() {
		if !m.apics.AwaitsStartUp(n) {
			count++
		}
	}
	return count
}
