package idle

import (
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/typing"
)

// A guest may count or read the time as it polls for input, so that it is never
// found to repeat itself. It may also be at work, and only look for Ctrl-C.
const (
	// One that reads the time at each poll, in a loop no longer than this, is a sleeper.
	clockWatcherSteps = 2000
	// One whose loop is this short does nothing else, but may be counting down a time-out.
	tightSteps = 100
	tightPolls = 1_200_000
	// Any other gets this many steps as well.
	workerSteps = 1 << 31

	// After this many empty polls each takes longer, so that time-outs pass
	// quickly. They end late by at most one part in pollDelayShare.
	quickPolls     = 256
	pollDelayShare = 128
	minPollDelay   = 100 * bus.Microsecond
	maxPollDelay   = 55 * bus.Millisecond
)

// Polled notes a read of an input device that had nothing.
func (m *Monitor) Polled(input bus.Input) {
	switch {
	case input == bus.Serial:
		m.polledSerial()
	case !m.Firmware.Running() && !m.Input.Keyboard.Line().InService():
		m.PolledKeys(typing.ByPort)
	}
}

func (m *Monitor) Commanded(input bus.Input) {
	if input == bus.Keyboard {
		m.Input.ForgetPolls()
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
	m.loop.iteration.keys = max(m.loop.iteration.keys, how)
	m.silence.keys = how
	if !m.Input.OfferKey(how, false) {
		m.emptyPoll()
	}
}

func (m *Monitor) polledSerial() {
	m.loop.iteration.serial = true
	m.silence.serial = true
	inSetUp := m.Input.SawSerialPoll()
	byInterrupt := m.Input.SerialInterrupts() || m.Input.Receiver.Line().InService()
	switch {
	case byInterrupt && inSetUp:
	case byInterrupt:
		m.Input.OfferSerial(false)
	case inSetUp || !m.Input.DeliverSerial(false):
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

func (m *Monitor) ReadCounter() {
	if m.loop.active && m.silence.polls >= quickPolls/2 {
		m.silence.readsCounter = true
	}
	m.loop.cancel()
}

// worthDetecting thins out the attempts to find a loop, as a count of its likely iterations grows.
func worthDetecting(count uint64) bool { return count >= 4 && isPowerOfTwo(count) }

func (m *Monitor) emptyPoll() {
	s, now := &m.silence, m.Bus.Now()
	s.polls++
	s.listened = true
	m.lastWait = now
	m.checkScreen()
	if worthDetecting(s.polls) {
		m.detectNow()
	}
	if s.polls < quickPolls || m.loop.active {
		return
	}
	steps := m.CPU.Steps - s.sinceSteps
	watchesClock := (s.readsCounter || s.timeCalls >= s.polls/2) && steps <= s.polls*clockWatcherSteps
	tight := steps <= s.polls*tightSteps
	pausing := m.Input.Pausing(now)
	switch {
	case watchesClock && s.polls >= listenerWakes && now-s.since >= silentTime && s.wakes == 0 && !pausing:
		m.assumeRest(s.listening)
	case s.polls >= tightPolls && (tight || steps >= workerSteps) && !pausing:
		m.assumeRest(s.listening)
		if !m.Input.Live && !m.Bounded {
			m.Bus.Warn("the guest has polled for input over a million times with no other sign of life, so it counts as at rest; --for keeps it running")
		}
	case watchesClock || tight || !m.Input.Live: // a person would feel the delay in a worker
		delay := min(max((now-s.since)/pollDelayShare, minPollDelay), maxPollDelay)
		m.sleepUntil = min(now+delay, m.NextWake())
	}
}
