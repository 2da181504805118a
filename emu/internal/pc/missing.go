package pc

const needsHardDisk = ", but the image is a floppy; --drive hd makes it a hard disk"

// warnOfMissingChip explains the hang that follows a command to hardware that QEMU has and this PC lacks.
func (m *Machine) warnOfMissingChip(port uint16) {
	switch port {
	case 0x3F5:
		m.Warn("the guest sent a command to the floppy controller, which is not emulated; INT 13h reads the floppy")
	case 0x1CF:
		m.Warn("the guest set up the Bochs display adapter, which is not emulated; the card is a plain VGA")
	case portATA + ataCommand:
		m.Warn("the guest sent an ATA command" + needsHardDisk)
	}
}

// warnOfMissingDisk explains a loop that waits for an ATA drive to be ready, as boot loaders do before their first command.
func (m *Machine) warnOfMissingDisk(r *round) {
	if r.missingDisk {
		m.Warn("the guest waits for an ATA drive" + needsHardDisk)
	}
}

// missingAPIC stands where a PC has its I/O APIC and its local APIC.
type missingAPIC Machine

func (m *Machine) mapMissingAPIC() {
	const first, end = 0xFEC00000, 0xFEE01000
	m.Mem.MapDevice(first, end-first, (*missingAPIC)(m))
}

func (*missingAPIC) Load(uint64, int) uint64 { return ^uint64(0) }
func (*missingAPIC) Peek(uint64, int) uint64 { return ^uint64(0) }

func (a *missingAPIC) Store(uint64, int, uint64) {
	(*Machine)(a).Warn("the guest set up an APIC, which is not emulated; interrupts come only through the 8259 PICs")
}
