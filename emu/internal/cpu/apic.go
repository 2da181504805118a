package cpu

// APIC is the selected processor's local APIC, as far as instructions reach it.
type APIC interface {
	Base() uint64
	SetBase(value uint64)
	TaskPriority() uint8
	SetTaskPriority(priority uint8)
}

const (
	msrAPICBase = 0x1B
	apicEnabled = 1 << 11
	featureAPIC = 1 << 9
)

// SetAPIC gives the processors their local APICs.
func (c *CPU) SetAPIC(apic APIC) { c.apic = apic }

// setAPICBase refuses x2APIC mode, which cpuid does not claim.
func (c *CPU) setAPICBase(value uint64) {
	const bootstrap = 1 << 8
	c.refuseReserved("the APIC base MSR", value, (1<<PhysicalBits-1)&^0xFFF|apicEnabled|bootstrap)
	if c.apic != nil {
		c.apic.SetBase(value)
	}
}

// addAPIC puts the APIC and the processor's number in a leaf of cpuid.
func (c *CPU) addAPIC(number uint32, leaf *[4]uint32) {
	const ebx, edx = 1, 3
	if c.apic == nil || number&^0x80000000 != 1 {
		return
	}
	if c.apic.Base()&apicEnabled != 0 {
		leaf[edx] |= featureAPIC
	}
	if number == 1 {
		leaf[ebx] |= uint32(c.selected) << 24
	}
}

// RaiseNMI gives a processor a non-maskable interrupt. It may be called during Run.
func (c *CPU) RaiseNMI(n int) {
	c.StateOf(n).nmi = true
	c.limit, c.leave = 0, true
}

func (s *State) nmiDue() bool { return s.nmi && !s.nmiBlocked }

// takeNMI holds back the next one until an IRET.
func (c *CPU) takeNMI() {
	const vectorNMI = 2
	c.nmi = false
	c.nmiBlocked = true
	c.Halted = false
	c.takeEvent(event{vector: vectorNMI, kind: Hardware})
}

func (c *CPU) unblockNMI() {
	if c.nmiBlocked {
		c.nmiBlocked = false
		c.limit, c.leave = 0, true
	}
}

// InterruptDue reports whether an interrupt waits that the processor can take.
func (s *State) InterruptDue() bool { return s.irq && s.flags&FlagIF != 0 || s.nmiDue() }
