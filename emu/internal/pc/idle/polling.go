package idle

import (
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/typing"
)

// A guest may count as it polls for input, so that it is never proven to wait. It may also be
// at work, and only look for Ctrl-C. Its time is exact until it has been silent for so long that it is
// about to count as at rest.
const (
	// One whose loop is this short does nothing else, but may be counting down a time-out.
	tightSteps = 100
	tightPolls = 1_200_000
	// One that reads the time at each poll, in a loop no longer than this, gets a number of steps.
	clockWatcherLoop  = 2000
	clockWatcherSteps = 1 << 28
	// Any other gets as many polls as the first, and this many steps as well.
	workerSteps = 1 << 31
	// A run that is to last a set time is not ended by a rest, so it keeps exact time this much longer.
	boundedPatience = 32

	// It then gets these last polls, with a jump in time at each, in case that it waits for a time-out by the clock.
	lastPolls = 70_000

	// quickPolls are too few to look for a time-out loop after.
	quickPolls = 256
)

// Polled notes a read of an input device that had nothing.
func (m *Monitor) Polled(input bus.Input) {
	switch {
	case input == bus.Serial, input == bus.Serial2:
		m.polledSerial(typing.PortOf(input))
	case !m.Firmware.Running() && !m.Input.Keyboard.Line().InService():
		m.PolledKeys(typing.ByPort)
	}
}

func (m *Monitor) Commanded(input bus.Input) {
	m.Input.ForgetPolls()
	if input == bus.Mouse {
		m.Input.SawMouseCommand(m.Bus.Now())
	}
}

// PolledKeys notes a look for a key that found none.
func (m *Monitor) PolledKeys(how typing.Listener) {
	m.Input.SawPoll()
	if how == typing.ByShiftFlags {
		m.lastShiftPoll = m.Bus.Now()
	} else {
		m.lastOtherPoll = m.Bus.Now()
	}
	m.observed.iteration.keys = max(m.observed.iteration.keys, how)
	m.silence.keys = how
	if !m.Input.OfferKey(how, false) {
		m.emptyPoll()
	}
}

func (m *Monitor) polledSerial(port typing.Port) {
	m.observed.iteration.serial[port] = true
	m.silence.serial[port] = true
	inSetUp := m.Input.SawSerialPoll(port)
	byInterrupt := m.Input.SerialInterrupts(port) || m.Input.Receivers[port].Line().InService()
	switch {
	case byInterrupt && inSetUp:
	case byInterrupt:
		m.Input.OfferSerial(port, false)
	case inSetUp || !m.Input.DeliverSerial(port, false):
		m.emptyPoll()
	}
}

// ReadsOnlyShiftFlags reports whether the guest has lately looked at the shift keys and at no others.
func (m *Monitor) ReadsOnlyShiftFlags() bool {
	lately := func(t bus.Time) bool { return t != 0 && m.Bus.Now()-t < 2*bus.Second }
	return lately(m.lastShiftPoll) && !lately(m.lastOtherPoll) && m.handlers().keys == typing.NotListening
}

// AskedTime notes a call to the BIOS for the time, which may be one of a loop's.
func (m *Monitor) AskedTime() {
	m.ChangesAt(bus.Never)
	m.silence.timeCalls++
	m.silence.clockReads++
	if worthDetecting(m.silence.clockReads) {
		m.detectNow()
	}
}

// worthDetecting thins out the attempts to find a loop, as a count of its likely iterations grows.
func worthDetecting(count uint64) bool { return count >= 4 && isPowerOfTwo(count) }

func (m *Monitor) emptyPoll() {
	s := &m.silence
	m.lastWait = m.Bus.Now()
	if !m.othersWait() {
		return
	}
	s.polls++
	s.listened = true
	m.checkScreen()
	if worthDetecting(s.polls) {
		m.detectNow()
	}
	switch {
	case s.polls < quickPolls || m.observed.active():
	case s.lastPolls > 0 || m.polledTooLong():
		m.lastPoll()
	case s.readsCounter && !m.turn.shared:
		m.considerTimeout()
	}
}

func (m *Monitor) watchesClock() bool {
	s := &m.silence
	return (s.readsCounter || s.timeCalls >= s.polls/2) && m.CPU.Steps-s.sinceSteps <= s.polls*clockWatcherLoop
}

func (m *Monitor) polledTooLong() bool {
	polls, steps := m.silence.polls, m.CPU.Steps-m.silence.sinceSteps
	if m.Bounded && !m.Input.Live {
		polls /= boundedPatience
		steps /= boundedPatience
	}
	if polls >= tightPolls && (steps <= polls*tightSteps || steps >= workerSteps) {
		return true
	}
	return steps >= clockWatcherSteps && m.watchesClock()
}

func (m *Monitor) lastPoll() {
	s, now := &m.silence, m.Bus.Now()
	s.lastPolls++
	if s.lastPolls < lastPolls || now-s.since < silentTime || m.Input.Pausing(now) {
		m.sleepUntil = min(now+min((now-s.since)/timeoutShare, maxJump), m.NextWake())
		return
	}
	m.assumeRest(s.listening)
	if !m.Input.Live && !m.Bounded && !m.watchesClock() {
		m.Bus.Warn("the guest has polled for input over a million times with no other sign of life, so it counts as at rest; --for keeps it running")
	}
}
