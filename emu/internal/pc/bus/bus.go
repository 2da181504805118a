// Package bus is all that a chip knows of the PC: the clock, the tables of ports and
// MMIO ranges, PCI functions, interrupt lines, timers, checkpoints and the reports for idle detection.
package bus

import "example.com/bootlab/emu/internal/mem"

// Device is a chip.
type Device interface {
	// Attach claims the chip's ports, MMIO ranges, lines and timers, and names its state with Keep.
	Attach(b *Bus)
	// Reset puts the chip in its power-on state. The bus has by then stopped its timers and lowered its lines.
	Reset()
}

// Describer is a chip that can show its registers to a person, without side effects.
type Describer interface {
	// Describe returns the name under which a debugger offers the chip, and lines of text.
	Describe() (name, text string)
}

// Board is what a chip can ask of the machine around it.
type Board interface {
	// Yield makes the processor return to the run loop after this instruction.
	Yield()
	// SetA20 switches the gate of address line 20.
	SetA20(on bool)
	// RequestReset resets the machine after this instruction.
	RequestReset()
	// PowerOff ends the run normally.
	PowerOff()
	// Exit ends the run with a status.
	Exit(status uint8)
	// Warn tells the user, once for each message.
	Warn(message string)
}

// Bus connects the chips with the processor and with each other.
type Bus struct {
	Board
	Clock
	// Idle is told what accesses mean for idle detection.
	Idle Activity
	// Memory is physical memory, for DMA. Addresses with nothing behind them read as zero and ignore writes.
	Memory *mem.Memory

	// OnMissing, if set, takes what Missing is told.
	OnMissing func(message string, polled bool)

	slots     []*slot
	attaching *slot
	functions []*Function
	portTable
	timerList
	wiring
	reporter reporter
}

// slot is a device with what it has claimed.
type slot struct {
	device Device
	timers []*Timer
	savers []func() (restore func())
}

// New returns a bus with no devices.
func New(board Board, activity Activity, memory *mem.Memory) *Bus {
	b := &Bus{Board: board, Memory: memory}
	b.Clock = Clock{Steps: new(uint64), Stalls: new(uint64)}
	b.reporter.activity = activity
	b.Idle = &b.reporter
	b.nextDeadline = Never
	return b
}

// Attach adds devices. Reset must follow before they are used.
func (b *Bus) Attach(devices ...Device) {
	for _, device := range devices {
		b.attaching = &slot{device: device}
		b.slots = append(b.slots, b.attaching)
		device.Attach(b)
	}
	b.attaching = nil
}

// Reset resets every device, in the order in which they were attached.
func (b *Bus) Reset() {
	b.stopTimers()
	b.lowerLines()
	for _, f := range b.functions {
		f.reset()
	}
	for _, s := range b.slots {
		s.device.Reset()
	}
}

// Missing tells that the guest has used hardware which is not there. A poll may be only a look for it.
func (b *Bus) Missing(message string, polled bool) {
	switch {
	case b.reporter.peeking:
	case b.OnMissing != nil:
		b.OnMissing(message, polled)
	case !polled:
		b.Warn(message)
	}
}

// Describe returns the text of each Describer that has this name.
func (b *Bus) Describe(name string) string {
	var all string
	for _, s := range b.slots {
		if describer, ok := s.device.(Describer); ok {
			if own, text := describer.Describe(); own == name {
				all += text
			}
		}
	}
	return all
}

// BitIf returns bit if the condition holds, and otherwise 0.
func BitIf[T ~uint8 | ~uint16 | ~uint32 | ~uint64](condition bool, bit T) T {
	if condition {
		return bit
	}
	return 0
}
