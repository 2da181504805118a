package pc

import "example.com/bootlab/emu/internal/pc/bus"

// missingChips explains the hang that follows a command to hardware that QEMU has and this PC lacks.
type missingChips struct{}

func (missingChips) Attach(b *bus.Bus) {
	const ioAPIC, localAPICEnd = 0xFEC00000, 0xFEE01000
	b.Unclaimed = func(port uint16, write bool) {
		switch {
		case write && port == 0x3F5:
			b.Warn("the guest sent a command to the floppy controller, which is not emulated; INT 13h reads the floppy")
		case write && port == 0x1CF:
			b.Warn("the guest set up the Bochs display adapter, which is not emulated; the card is a plain VGA")
		}
	}
	b.MapMMIO(bus.MMIO{
		Base: ioAPIC,
		Size: localAPICEnd - ioAPIC,
		Read: func(uint64, int) uint64 { return ^uint64(0) },
		Write: func(uint64, int, uint64) {
			b.Warn("the guest set up an APIC, which is not emulated; interrupts come only through the 8259 PICs")
		},
	})
}

func (missingChips) Reset() {}
