// Package idle decides when a guest only waits, so that time can jump, and when it has come to rest.
//
// A guest is at rest for certain when it halts or spins and nothing can change that. One whose own timer
// handler counts, or that counts while it polls, never repeats itself. It is taken to be at rest once it has
// shown no sign of life (output, a new picture, disk use, input taken) for much longer than programs wait.
package idle

import (
	"slices"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/typing"
)

// Firmware is what the monitor must know of the BIOS.
type Firmware interface {
	// Running reports whether the processor is in the BIOS's own code.
	Running() bool
	// AwaitsKey reports whether a halted processor is waiting inside INT 16h.
	AwaitsKey() bool
	// KeyBuffered reports whether a key waits in the buffer, for a guest in real mode.
	KeyBuffered() bool
	// WaitDeadline is when a wait that the guest has asked of the BIOS ends, or Never.
	WaitDeadline() bus.Time
	// Overslept reports whether the processor has halted in such a wait after its end.
	Overslept() bool
	// GuestHandles reports whether the guest's own code runs for a line, and GuestHandlesTick whether any does for the tick.
	GuestHandles(irq bus.IRQ) bool
	GuestHandlesTick() bool
	// HoldsTicks and HoldsKeys report whether physical memory has the BIOS's tick count, or its keyboard's state.
	HoldsTicks(addr, size uint64) bool
	HoldsKeys(addr, size uint64) bool
}

// Machine is the PC that a Monitor watches.
type Machine struct {
	CPU      *cpu.CPU
	Bus      *bus.Bus
	Input    *typing.Queue
	Firmware Firmware
	// Picture returns a fingerprint of the screen.
	Picture func() uint64
}

// Rest is a state in which the guest does nothing more by itself.
type Rest uint8

// The states.
const (
	NotAtRest Rest = iota
	Waiting        // input would wake it
	Resting        // nothing would
)

// Monitor watches one machine. It is the bus's Activity.
type Monitor struct {
	Machine
	State
	// Bounded tells that the run goes on to a set time, at rest or not.
	Bounded bool

	// An observation borrows the processor's hooks for a run at a time.
	ownHooks        cpu.Hooks
	outerAccessHook func(cpu.DataAccess)
	advanced        uint64 // the steps of that run
}

// State is what a checkpoint holds of a Monitor.
type State struct {
	observed   observation
	loop       loopDetector
	timeout    timeout
	turn       turn
	processors [cpu.MaxProcessors]processor
	nudges     uint64 // since a processor last worked
	silence    silence
	picture    uint64   // the last fingerprint
	sleepUntil bus.Time // the processor has nothing to do before then
	lastWait   bus.Time // when it last halted, spun or polled
	usedDisk   bool

	lastShiftPoll, lastOtherPoll bus.Time
}

// silence measures how long the guest has shown no sign of life.
type silence struct {
	since        bus.Time
	sinceSteps   uint64
	wakes, polls uint64
	clockReads   uint64 // since the last jump in time
	timeCalls    uint64
	lastPolls    uint64 // since the limit was reached
	readsCounter bool   // it reads the time stamp or a timer's count as it polls
	listened     bool
	deadline     bus.Time // of the BIOS's wait, when the limit was reached

	rest    Rest
	assumed bool // the rest follows from a limit, and is not proven
	listening
}

// listening is how a guest looks for input.
type listening struct {
	keys   typing.Listener
	serial [typing.Ports]bool
	mouse  bool // by its interrupt
}

func (l listening) any() bool { return l.keysOrMouse() || slices.Contains(l.serial[:], true) }

func (l listening) keysOrMouse() bool { return l.keys != typing.NotListening || l.mouse }

func (l listening) and(other listening) listening {
	l.keys = max(l.keys, other.keys)
	l.mouse = l.mouse || other.mouse
	for port := range typing.Ports {
		l.serial[port] = l.serial[port] || other.serial[port]
	}
	return l
}

// Save returns a copy that the run leaves alone.
func (s *State) Save() State {
	saved := *s
	for n := range saved.processors {
		p := &saved.processors[n].proof
		p.reads = slices.Clip(p.reads)
	}
	return saved
}

// Execute runs up to budget instructions. Check must follow once the board has acted on the stop.
func (m *Monitor) Execute(budget uint64) cpu.Stop {
	m.advanced = 0
	if m.turn.shared {
		return m.executeInTurn(budget)
	}
	return m.executeAlone(budget)
}

// Check judges what Execute has run.
func (m *Monitor) Check(stop cpu.Stop) {
	switch {
	case m.turn.shared:
		m.checkTurn(stop)
	case !m.countSteps():
	case m.observed.purpose == followingTimeout:
		m.checkTimeout()
	default:
		m.checkLoop()
	}
}

// Rest tells whether the guest is at rest, and whether that is assumed from its long silence.
func (m *Monitor) Rest() (rest Rest, assumed bool) { return m.silence.rest, m.silence.assumed }

// LeaveRest lets a guest at rest run again, since time has brought an event.
func (m *Monitor) LeaveRest() { m.silence.rest = NotAtRest }

// SleepUntil is the time before which the processor has nothing to do.
func (m *Monitor) SleepUntil() bus.Time { return m.sleepUntil }

// EndSleep has the guest looked at again, since input has been queued.
func (m *Monitor) EndSleep() { m.sleepUntil = 0 }

// Disturb tells that registers or memory were changed from outside.
func (m *Monitor) Disturb() {
	m.Progress()
	m.detectSoon()
	m.EndSleep()
}

// Restart tells that the guest boots again.
func (m *Monitor) Restart() {
	m.observed.purpose = notObserving
	m.loop = loopDetector{}
	m.turn = turn{}
	m.processors = [cpu.MaxProcessors]processor{}
	m.EndSleep()
}

// HasUsedDisk reports whether the guest has read or written more than its boot sector.
func (m *Monitor) HasUsedDisk() bool { return m.usedDisk }

// LastProgress is the count of instructions at the last sign of life.
func (m *Monitor) LastProgress() uint64 { return m.silence.sinceSteps }

// Progress notes a sign of life.
func (m *Monitor) Progress() {
	m.silence = silence{since: m.Bus.Now(), sinceSteps: m.CPU.Steps}
	m.Input.SawProgress()
	m.timeout = timeout{}
	m.forgetProofs()
	m.Changed()
}

func (m *Monitor) UsedDisk() {
	m.Progress()
	m.usedDisk = true
	m.Input.SawDiskUse()
}

// Delivered notes that the guest has been given input.
func (m *Monitor) Delivered() {
	m.Progress()
	m.detectSoon()
}

// checkScreen counts a new picture as progress. It looks less often as the silence grows.
func (m *Monitor) checkScreen() {
	const first, every = 64, 1021 // a prime, so that a blinking cursor is not always caught in one phase
	events := m.silence.wakes + m.silence.polls
	if events >= first && isPowerOfTwo(events) || events%every == 0 {
		m.PictureChanged()
	}
}

// PictureChanged compares the screen with the last time, and counts a change as progress.
func (m *Monitor) PictureChanged() bool {
	picture := m.Picture()
	if picture == m.picture {
		return false
	}
	m.picture = picture
	m.Progress()
	m.Input.SawPicture()
	return true
}

func interruptible(s *cpu.State) bool { return s.Flags()&cpu.FlagIF != 0 }

// anyIsInterruptible reports whether a processor has interrupts enabled.
func (m *Monitor) anyIsInterruptible() bool {
	return interruptible(&m.CPU.State) || m.anotherIsInterruptible()
}

func isPowerOfTwo(n uint64) bool { return n&(n-1) == 0 }
