// Package lapic is the local APICs of all processors: an xAPIC each, with its timer, and the messages between them.
package lapic

import (
	"fmt"
	"strings"

	"example.com/bootlab/emu/internal/pc/bus"
)

// DefaultBase is where a processor finds its own APIC.
const DefaultBase = 0xFEE00000

// Processors are those that the APICs belong to, numbered from 0, which boots.
type Processors interface {
	// Selected is the one that has the turn.
	Selected() int
	SetIRQ(n int, raised bool)
	NMI(n int)
	Init(n int)
	// StartUp makes a processor that has had an INIT run the page with this number, in real mode.
	StartUp(n int, page uint8)
}

// Set is the APICs. Its MMIO range, and its methods that name no processor, are the selected one's.
type Set struct {
	// Served, if set, is told when the handler of a level-triggered interrupt has ended it.
	Served func(vector uint8)

	apics      []apic
	external   bool // the 8259s' output
	processors Processors
	bus        *bus.Bus
	window     *bus.MMIO
}

// New returns an APIC for each of count processors.
func New(count int, processors Processors) *Set {
	return &Set{apics: make([]apic, count), processors: processors}
}

func (s *Set) Attach(b *bus.Bus) {
	const size = 0x1000
	s.bus = b
	s.window = b.MapMMIO(bus.MMIO{Base: DefaultBase, Size: size, Read: s.read, Write: s.write, Constant: isID})
	for n := range s.apics {
		a := &s.apics[n]
		a.set = s
		a.processor = n
		a.timer = b.AddTimer(bus.Timer{Expired: a.expire, Wakes: a.timerWakes})
		bus.Keep(b, &a.registers)
	}
	bus.Keep(b, &s.external)
}

// Reset leaves the first APIC in virtual-wire mode, as firmware does, so that a guest need not know of it.
func (s *Set) Reset() {
	const asExtINT, asNMI = 0x8700, 0x8400
	for n := range s.apics {
		a := &s.apics[n]
		a.base = DefaultBase | globalEnable | bus.BitIf[uint64](n == 0, bootstrap)
		a.id = uint8(n)
		a.initialize()
		a.awaitsStartUp = n > 0
	}
	first := &s.apics[0]
	first.spurious |= softwareEnable
	first.lvt[lvtLINT0] = asExtINT
	first.lvt[lvtLINT1] = asNMI
	first.update()
	s.FollowSelection()
}

func (s *Set) selected() *apic { return &s.apics[s.processors.Selected()] }

// FollowSelection puts the MMIO range where the selected processor has it.
func (s *Set) FollowSelection() {
	a := s.selected()
	s.window.Move(a.base&baseAddress, a.present())
}

// As in QEMU, an access that is narrower than a register reads zero and writes nothing.
func (s *Set) read(offset uint64, size int) uint64 {
	if size < registerSize {
		return 0
	}
	s.bus.Idle.Steady()
	return uint64(s.selected().read(offset &^ (registerSpacing - 1)))
}

func (s *Set) write(offset uint64, size int, value uint64) {
	if size >= registerSize {
		s.bus.RunTimers() // one that is due now belongs to the old settings
		s.selected().write(offset&^(registerSpacing-1), uint32(value))
	}
}

// AwaitsStartUp reports whether a processor has had no start-up interrupt since its last INIT.
func (s *Set) AwaitsStartUp(n int) bool { return s.apics[n].awaitsStartUp }

// Base is the base MSR.
func (s *Set) Base() uint64 { return s.selected().base }

// SetBase writes the base MSR. An APIC that is switched off forgets its settings.
func (s *Set) SetBase(value uint64) {
	a := s.selected()
	a.base = a.base&bootstrap | value&(baseAddress|globalEnable)
	if !a.present() {
		a.initialize()
	}
	a.update()
	s.FollowSelection()
}

// TaskPriority is the register whose upper half is CR8.
func (s *Set) TaskPriority() uint8 { return s.selected().taskPriority }

func (s *Set) SetTaskPriority(priority uint8) { s.selected().write(regTaskPriority, uint32(priority)) }

// SetExternal follows the output of the 8259s, which is wired to each LINT0.
func (s *Set) SetExternal(raised bool) {
	if raised == s.external {
		return
	}
	s.external = raised
	for n := range s.apics {
		a := &s.apics[n]
		if raised && !a.takesExternal() {
			a.signal(lvtLINT0)
		}
		a.update()
	}
}

// TakesExternal reports whether the 8259s can interrupt any processor.
func (s *Set) TakesExternal() bool {
	return s.any(func(a *apic) bool { return a.takesExternal() })
}

// Acknowledge hands the processor its pending interrupt. If that is external, the 8259s have the vector.
func (s *Set) Acknowledge() (vector uint8, external bool) {
	a := s.selected()
	if a.externalPending() {
		return 0, true
	}
	return a.acknowledge(), false
}

// Deliver sends a message to its destination.
func (s *Set) Deliver(m bus.Message) {
	s.deliver(m, func(a *apic) bool { return a.addressed(m) })
}

// deliver gives an interrupt for the lowest priority to the first of the APICs, as QEMU does.
func (s *Set) deliver(m bus.Message, reaches func(*apic) bool) {
	for n := range s.apics {
		if !reaches(&s.apics[n]) {
			continue
		}
		s.apics[n].receive(m)
		if m.Mode == bus.LowestPriority {
			return
		}
	}
}

// WouldInterrupt reports whether a message would reach a processor now.
func (s *Set) WouldInterrupt(m bus.Message) bool {
	return s.any(func(a *apic) bool {
		return a.addressed(m) && (m.Mode > bus.LowestPriority || a.wouldInterrupt(m.Vector))
	})
}

// InService reports whether a processor has begun to serve a message, and not ended it.
func (s *Set) InService(m bus.Message) bool {
	return s.any(func(a *apic) bool { return a.addressed(m) && a.inService.has(m.Vector) })
}

// Serving reports whether any processor has begun to serve a vector, and not ended it.
func (s *Set) Serving(vector uint8) bool {
	return s.any(func(a *apic) bool { return a.inService.has(vector) })
}

func (s *Set) any(holds func(*apic) bool) bool {
	for n := range s.apics {
		if holds(&s.apics[n]) {
			return true
		}
	}
	return false
}

func (s *Set) Describe() (name, text string) {
	a := *s.selected() // a copy, since reading the count brings it up to date
	if !a.present() {
		return "lapic", fmt.Sprintf("the local APIC of processor %d is switched off in its base MSR\n", a.processor)
	}
	var out strings.Builder
	state := map[bool]string{true: "enabled", false: "disabled"}[a.enabled()]
	fmt.Fprintf(&out, "local APIC of processor %d at %08X: %s, id %d, logical id %02X, spurious vector %02X\n",
		a.processor, a.base&baseAddress, state, a.id, a.logicalID, uint8(a.spurious))
	for i, entryName := range [lvtEntries]string{"timer", "thermal", "perf", "LINT0", "LINT1", "error"} {
		entry := a.lvt[i]
		fmt.Fprintf(&out, "%-8s %08X  vector %02X, %v", entryName, entry, uint8(entry), bus.MessageOf(uint64(entry)).Mode)
		if entry&periodic != 0 {
			out.WriteString(", periodic")
		}
		if entry&masked != 0 {
			out.WriteString(", masked")
		}
		out.WriteString("\n")
	}
	fmt.Fprintf(&out, "count %d of %d, at 1 GHz divided by %d\n", a.count(), a.initial, 1<<a.shift())
	fmt.Fprintf(&out, "task priority %02X, processor priority %02X\n", a.taskPriority, a.processorPriority())
	fmt.Fprintf(&out, "requested: %v\nin service: %v\n", &a.requested, &a.inService)
	return "lapic", out.String()
}
