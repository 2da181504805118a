package lapic

import "example.com/bootlab/emu/internal/pc/bus"

// Bits of the base MSR.
const (
	bootstrap      = 1 << 8
	globalEnable   = 1 << 11
	baseAddress    = 0xFF_FFFF_F000
	softwareEnable = 1 << 8 // in the spurious-interrupt register
)

// The local vector table.
const (
	lvtTimer = iota
	lvtThermal
	lvtPerformance
	lvtLINT0
	lvtLINT1
	lvtError
	lvtEntries

	masked   = 1 << 16
	periodic = 1 << 17
)

// Bits of the error status register.
const (
	sentIllegalVector     = 1 << 5
	receivedIllegalVector = 1 << 6
	illegalRegister       = 1 << 7
)

const (
	firstLegalVector = 16
	priorityClass    = 0xF0
	flatModel        = 0xF
	broadcast        = 0xFF
)

// apic is one processor's.
type apic struct {
	registers
	set       *Set
	processor int
	timer     *bus.Timer
}

type registers struct {
	base                        uint64
	id, logicalID, model        uint8
	taskPriority                uint8
	spurious                    uint32
	requested, inService, level vectorSet
	errors, errorStatus         uint32 // a write to the register latches the first in the second
	command                     uint64
	lvt                         [lvtEntries]uint32
	countdown
	awaitsStartUp bool
}

// initialize is what an INIT does: all but the base and the id is as at power-on.
func (a *apic) initialize() {
	a.registers = registers{base: a.base, id: a.id, model: flatModel, spurious: 0xFF}
	for i := range a.lvt {
		a.lvt[i] = masked
	}
	a.timer.Set(bus.Never)
	a.update()
}

func (a *apic) present() bool { return a.base&globalEnable != 0 }
func (a *apic) enabled() bool { return a.present() && a.spurious&softwareEnable != 0 }

func (a *apic) processorPriority() uint8 {
	serving := a.inService.highest() & priorityClass
	if a.taskPriority >= serving {
		return a.taskPriority
	}
	return serving
}

// outranks reports whether a request for the vector would interrupt the processor now.
func (a *apic) outranks(vector uint8) bool {
	return a.enabled() && vector&priorityClass > a.processorPriority()&priorityClass
}

// wouldInterrupt is outranks for a vector that is not waiting already.
func (a *apic) wouldInterrupt(vector uint8) bool {
	return a.outranks(vector) && !a.requested.has(vector)
}

// takesExternal reports whether the 8259s' output reaches the processor. Without
// an APIC the pin is the processor's INTR, which only the first has wired.
func (a *apic) takesExternal() bool {
	if !a.present() {
		return a.base&bootstrap != 0
	}
	entry := a.lvt[lvtLINT0]
	return entry&masked == 0 && bus.MessageOf(uint64(entry)).Mode == bus.ExtINT
}

func (a *apic) externalPending() bool { return a.set.external && a.takesExternal() }

// update drives the processor's interrupt line.
func (a *apic) update() {
	a.set.processors.SetIRQ(a.processor, a.externalPending() || a.outranks(a.requested.highest()))
}

// addressed reports whether a message's destination includes this APIC.
func (a *apic) addressed(m bus.Message) bool {
	const cluster, member = 0xF0, 0x0F
	switch {
	case !a.present():
		return false
	case !m.Logical:
		return m.Destination == a.id || m.Destination == broadcast
	case a.model == flatModel:
		return m.Destination&a.logicalID != 0
	}
	inCluster := m.Destination&cluster == a.logicalID&cluster || m.Destination == broadcast
	return inCluster && m.Destination&a.logicalID&member != 0
}

func (a *apic) receive(m bus.Message) {
	processors := a.set.processors
	switch m.Mode {
	case bus.Fixed, bus.LowestPriority:
		a.request(m.Vector, m.Level)
	case bus.NMI:
		if !a.awaitsStartUp { // or it would wake at the reset vector
			processors.NMI(a.processor)
		}
	case bus.Init:
		a.initialize()
		a.awaitsStartUp = a.base&bootstrap == 0
		processors.Init(a.processor)
	case bus.StartUp:
		if a.awaitsStartUp {
			a.awaitsStartUp = false
			processors.StartUp(a.processor, m.Vector)
		}
	default:
		a.set.bus.Warn("an APIC was sent an interrupt of the mode " + m.Mode.String() + ", which is not emulated, and dropped it")
	}
}

func (a *apic) request(vector uint8, level bool) {
	if vector < firstLegalVector {
		a.fail(receivedIllegalVector)
		return
	}
	a.requested.set(vector, true)
	a.level.set(vector, level)
	a.update()
}

// signal raises an entry of the local vector table.
func (a *apic) signal(entry int) {
	if a.lvt[entry]&masked == 0 {
		a.receive(bus.MessageOf(uint64(a.lvt[entry])))
	}
}

// fail notes an error. Only the first since the guest last looked interrupts.
func (a *apic) fail(cause uint32) {
	first := a.errors == 0
	a.errors |= cause
	if first {
		a.signal(lvtError)
	}
}

func (a *apic) acknowledge() uint8 {
	vector := a.requested.highest()
	if !a.outranks(vector) {
		return uint8(a.spurious)
	}
	a.requested.set(vector, false)
	a.inService.set(vector, true)
	a.update()
	return vector
}

func (a *apic) endOfInterrupt() {
	vector := a.inService.highest()
	if vector == 0 {
		return
	}
	a.inService.set(vector, false)
	a.update()
	if a.level.has(vector) && a.set.Served != nil {
		a.set.Served(vector)
	}
}

// send carries out the interrupt command register.
func (a *apic) send() {
	const assert = 1 << 14
	const toDestination, toSelf, toOthers = 0, 1, 3
	m := bus.MessageOf(a.command)
	if m.Mode == bus.Init && m.Level && a.command&assert == 0 {
		return // the end of an INIT, which only the oldest APICs need
	}
	if m.Mode <= bus.LowestPriority && m.Vector < firstLegalVector {
		a.fail(sentIllegalVector)
	}
	m.Level = false
	shorthand := a.command >> 18 & 3
	a.set.deliver(m, func(other *apic) bool {
		switch shorthand {
		case toDestination:
			return other.addressed(m)
		case toSelf:
			return other == a
		case toOthers:
			return other != a && other.present()
		}
		return other.present()
	})
}
