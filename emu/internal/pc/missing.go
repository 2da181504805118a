package pc

import "example.com/bootlab/emu/internal/pc/bus"

// missingChips explains the hang that follows a command to hardware that QEMU has and this PC lacks.
type missingChips struct{}

func (missingChips) Attach(b *bus.Bus) {
	b.Unclaimed = func(port uint16, write bool) {
		if write && port == 0x1CF {
			b.Warn("the guest set up the Bochs display adapter, which is not emulated; the card is a plain VGA")
		}
	}
}

func (missingChips) Reset() {}
