package idle

import (
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/typing"
)

// How long a guest that sleeps between interrupts may be silent.
const (
	// One that might be counting towards a deadline: more ticks than 16 bits hold, which is over an hour at 18.2 Hz.
	sleeperWakes = 70_000
	// One that also listens for input: ten minutes at 18.2 Hz.
	listenerWakes = 11_000
	// Fast timers must also run this long.
	silentTime = 2 * bus.Minute
)

// Halted decides what follows a hlt that no pending interrupt ends.
func (m *Monitor) Halted() {
	handlers := m.handlers()
	tick, other := m.Bus.NextWake()
	it := &m.observed.iteration
	it.listening = it.and(handlers)
	it.timerArmed = it.timerArmed || other != bus.Never
	switch {
	case m.Firmware.Overslept():
		m.CPU.Halted = false
	case m.Firmware.AwaitsKey():
		m.Input.SawBlocking()
		it.keys = typing.ByBuffer
		m.comeToRest(handlers.and(listening{keys: typing.ByBuffer}))
	case !m.anyIsInterruptible():
		m.comeToRest(listening{})
	case min(tick, other, m.Firmware.WaitDeadline()) != bus.Never:
		m.sleep(handlers, bus.Never)
	default:
		m.comeToRest(handlers)
	}
}

// handlers tells which input would reach an interrupt handler of the guest's own.
func (m *Monitor) handlers() listening {
	l := listening{mouse: m.Input.Mouse.Interrupts()}
	for port := range typing.Ports {
		l.serial[port] = m.Input.SerialInterrupts(port)
	}
	line := m.Input.Keyboard.Line()
	if line.Passes() && m.Firmware.GuestHandles(line.IRQ()) {
		l.keys = typing.ByHandler
	}
	if m.CPU.Selected() != 0 && m.Firmware.AwaitsKey() {
		l.keys = typing.ByBuffer
	}
	return l
}

// spinning acts on an iteration of a loop that changed nothing. It reports whether the detection is over.
func (m *Monitor) spinning(it *iteration) bool {
	if it.otherIRQ || it.interruptible && m.CPU.IRQ() && !it.tickIRQ {
		return false
	}
	listens := it.listening
	timed := it.changesAt != bus.Never || m.Firmware.WaitDeadline() != bus.Never
	unseenHandler := false
	if it.interruptible || m.anotherIsInterruptible() {
		listens = listens.and(m.handlers())
		tick, other := m.Bus.NextWake()
		// The iteration may end inside the tick's handler, where the tick is held back.
		ticking := tick != bus.Never || it.tickIRQ
		timed = timed || ticking && it.readClock || it.timerArmed || other != bus.Never
		unseenHandler = ticking && !it.tickIRQ && m.Firmware.GuestHandlesTick()
	}
	switch {
	case !timed && (!unseenHandler || m.tickChangedNothing()):
		m.comeToRest(listens)
		return true
	case it.tickIRQ || m.CPU.Halted || it.changesAt <= m.Bus.Now():
		return false
	}
	m.sleep(listens, it.changesAt)
	return timed || !m.followTick()
}

// sleep jumps to the next event for a guest that time may wake, and gives it input when that is due.
func (m *Monitor) sleep(listens listening, changesAt bus.Time) {
	s, now := &m.silence, m.Bus.Now()
	m.lastWait = now
	s.clockReads = 0
	if m.offerInput(listens, false) {
		return
	}
	s.wakes++
	s.listened = s.listened || listens.any()
	m.checkScreen()
	limit := uint64(sleeperWakes)
	if s.listened {
		limit = listenerWakes
	}
	// A wait in the BIOS that began in time is seen to its end.
	inEarlierWait := s.deadline != bus.Never && s.deadline >= now
	switch {
	case s.wakes < limit || now-s.since < silentTime:
		s.deadline = m.Firmware.WaitDeadline()
	case !inEarlierWait && !m.Input.Pausing(now):
		m.assumeRest(listens.and(s.listening))
		return
	}
	m.sleepUntil = min(m.NextWake(), changesAt)
}

// NextWake is the first time at which something happens that a waiting guest would notice.
func (m *Monitor) NextWake() bus.Time {
	now := m.Bus.Now()
	tick, other := m.Bus.NextWake()
	return min(tick, other, m.Firmware.WaitDeadline(), m.Input.NextEvent(now), m.Input.NextLiveKey(now))
}

// comeToRest meets a guest that only input can wake.
func (m *Monitor) comeToRest(listens listening) {
	s := &m.silence
	s.rest = Resting
	if listens.any() {
		s.rest = Waiting
	}
	s.listening = listens
	s.assumed = false
	m.lastWait = m.Bus.Now()
}

func (m *Monitor) assumeRest(listens listening) {
	m.comeToRest(listens)
	m.silence.assumed = true
}

// Wake gives a guest at rest its next input, and reports whether it has something to do again.
func (m *Monitor) Wake() bool {
	listens := m.silence.listening
	if !m.offerInput(listens, true) {
		if !listens.keysOrMouse() || !m.Input.Pausing(m.Bus.Now()) {
			return false
		}
		m.sleepUntil = m.NextWake()
	}
	m.LeaveRest()
	return true
}

func (m *Monitor) offerInput(listens listening, needed bool) (delivered bool) {
	for _, port := range [...]typing.Port{typing.COM2, typing.COM1} { // the wait for COM1's input may be long
		if listens.serial[port] && m.Input.OfferSerial(port, needed) {
			return true
		}
	}
	if listens.keys != typing.NotListening {
		return m.Input.OfferKey(listens.keys, needed)
	}
	return listens.mouse && m.Input.OfferMouse(needed)
}

// offerToBusyGuest gives input to the handlers of a guest that is computing.
func (m *Monitor) offerToBusyGuest() {
	if !m.anyIsInterruptible() {
		return
	}
	for port := range typing.Ports {
		if m.Input.SerialInterrupts(port) {
			m.Input.OfferSerial(port, false)
		}
	}
	handlers := m.handlers()
	switch {
	case !m.Input.BusyGuestTakesKeys(m.lastWait, m.Bus.Now()):
	case handlers.keys != typing.NotListening:
		m.Input.OfferKey(typing.ByHandler, false)
	case handlers.mouse:
		m.Input.OfferMouse(false)
	}
}
