package pc

import (
	"slices"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/bios"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/kernel"
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/idle"
)

// The bounds of a Journal.
const (
	MaxDiskCalls   = 4096
	maxModeEntries = 8
	maxMissing     = 8
)

// ViaAPIC stands for the line of an interrupt that did not come through the PICs.
const ViaAPIC bus.IRQ = 16

// Journal is the little that every run records, from its last boot on, so that a bad ending can be explained.
type Journal struct {
	BootSteps uint64
	Printed   bool // on any channel, since power-on
	Slid      bool // through memory that was never loaded

	// DiskCalls are the first that read, wrote or failed. LastDiskCall is the latest of those.
	DiskCalls    []DiskCall
	LastDiskCall DiskCall

	// Interrupts has the latest of each line. AtException is the latest below vector 20h in protected mode.
	Interrupts  [ViaAPIC + 1]Interrupt
	AtException Interrupt

	ModeEntries []ModeEntry
	Missing     []Missing
	// UnclaimedRead and UnclaimedWrite are the latest uses of a port that no chip has.
	UnclaimedRead, UnclaimedWrite PortUse
	// LostText counts the characters that were sent to LostTextPort, where a serial port could be and is not.
	LostText     int
	LostTextPort uint16
}

// DiskCall is a call of INT 13h.
type DiskCall struct {
	bios.Transfer
	Steps uint64
	// Return is the linear address after the call, and Stack that of its frame.
	Return, Stack uint64
}

// Interrupt is a hardware interrupt that a processor has taken.
type Interrupt struct {
	Line      bus.IRQ
	Vector    uint8
	Processor int
	Steps     uint64
	Period    uint64 // the instructions since the one before on its line
	Time      bus.Time
	PC, SP    uint64 // of the code that it came to
}

// ModeEntry is the first code after a far transfer that changed the mode.
type ModeEntry struct {
	Steps, PC, IP uint64
	Mode          x86.Mode
	Code          [64]byte
}

// Repeated is something that a loop may do again and again.
type Repeated struct {
	Count int
	// Steps is the count of instructions at the last time, and Period that since the time before.
	Steps, Period uint64
}

func (r *Repeated) again(steps uint64) {
	r.Count++
	r.Period = steps - r.Steps
	r.Steps = steps
}

// Missing is a use of hardware that is not there, in a chip's own words.
type Missing struct {
	Repeated
	Message string
	Polled  bool
}

// PortUse is one or more accesses to a port.
type PortUse struct {
	Repeated
	Port  uint16
	Value uint32
}

func (m *Machine) keepJournal() {
	m.CPU.ModeChanged = m.noteModeEntry
	m.Bus.OnMissing = m.noteMissing
}

func (m *Machine) noteService() {
	const diskService, lastStatus = 0x13, 0x01
	c, j := m.CPU, &m.Journal
	call := &m.BIOS.LastDiskCall
	if c.Service != diskService || call.Function <= lastStatus || call.Status == 0 && !call.Reads() && !call.Writes() {
		return
	}
	j.LastDiskCall = DiskCall{Transfer: *call, Steps: c.Steps, Return: m.BIOS.Caller(), Stack: c.Segs[cpu.SS].Base + uint64(c.Reg16(cpu.SP))}
	if len(j.DiskCalls) < MaxDiskCalls {
		j.DiskCalls = append(j.DiskCalls, j.LastDiskCall)
	}
}

func (m *Machine) noteInterrupt(line bus.IRQ, vector uint8) {
	const firstFreeVector = 0x20
	c := m.CPU
	taken := Interrupt{Line: line, Vector: vector, Processor: c.Selected(), Steps: c.Steps, Time: m.Now(), PC: c.PC(), SP: c.Regs[cpu.SP]}
	taken.Period = c.Steps - m.Journal.Interrupts[line].Steps
	m.Journal.Interrupts[line] = taken
	if vector < firstFreeVector && c.Protected() {
		m.Journal.AtException = taken
	}
}

func (m *Machine) noteModeEntry() {
	c, j := m.CPU, &m.Journal
	if len(j.ModeEntries) == maxModeEntries || slices.ContainsFunc(j.ModeEntries, func(e ModeEntry) bool { return e.PC == c.PC() }) {
		return
	}
	entry := ModeEntry{Steps: c.Steps, PC: c.PC(), IP: c.IP, Mode: c.Mode()}
	c.Peek(entry.PC, entry.Code[:])
	j.ModeEntries = append(j.ModeEntries, entry)
}

func (m *Machine) noteMissing(message string, polled bool) {
	j := &m.Journal
	i := slices.IndexFunc(j.Missing, func(known Missing) bool { return known.Message == message })
	if i < 0 && len(j.Missing) < maxMissing {
		i = len(j.Missing)
		j.Missing = append(j.Missing, Missing{Message: message, Polled: polled})
	}
	if i >= 0 {
		j.Missing[i].again(m.CPU.Steps)
	}
}

func (m *Machine) noteUnclaimed(port uint16, value uint32, write bool) {
	const com2, com3, com4 = 0x2F8, 0x3E8, 0x2E8
	j := &m.Journal
	use := &j.UnclaimedRead
	if write {
		use = &j.UnclaimedWrite
	}
	if use.Port != port {
		*use = PortUse{Port: port}
	}
	use.Value = value
	use.again(m.CPU.Steps)
	if write && (port == com2 || port == com3 || port == com4) && value >= ' ' && value <= '~' {
		j.LostText++
		j.LostTextPort = port
	}
}

// Kernel is the one that the machine boots in place of a drive, or nil.
func (m *Machine) Kernel() *kernel.Boot { return m.kernel }

// LastProgress is the count of instructions at the guest's last sign of life.
func (m *Machine) LastProgress() uint64 { return m.idle.LastProgress() }

// Rest tells whether the guest is at rest.
func (m *Machine) Rest() idle.Rest {
	rest, _ := m.idle.Rest()
	return rest
}

// InService reports whether an interrupt's handler has not ended it.
func (m *Machine) InService(taken Interrupt) bool {
	switch {
	case taken.Steps == 0:
		return false
	case taken.Line == ViaAPIC:
		return m.apics.Serving(taken.Vector)
	}
	return m.pics.InService(taken.Line)
}

// UnservedInput tells for each input whether its chip holds a byte and has asked for an interrupt, which must be able to
// get through unless all are held back.
func (m *Machine) UnservedInput(heldBack bool) (keyboard, serial bool) {
	unread := func(line *bus.Line) bool {
		return line.High() && (heldBack || line.Passes()) && m.firmware().GuestHandles(line.IRQ())
	}
	return unread(m.keyboard.Line()), unread(m.com1.Line()) && m.com1.InterruptsOnReceive() && !m.com1.Ready()
}

// PendingPresses counts the keys that have yet to go down.
func (m *Machine) PendingPresses() int { return m.input.PendingPresses() }

// HasLoadedGDT reports whether the selected processor's GDTR has changed since power-on, and HasLoadedIDT the same of its IDTR.
func (m *Machine) HasLoadedGDT() bool { return m.CPU.GDTR != m.powerOn.GDTR }

func (m *Machine) HasLoadedIDT() bool { return m.CPU.IDTR.Base != 0 || m.CPU.IDTR.Limit < 0x3FF }
