package video

import "example.com/bootlab/emu/internal/pc/chips/vga"

// vbeStatus is what a function of the VESA BIOS Extensions leaves in AX.
type vbeStatus uint16

const (
	vbeOK        vbeStatus = 0x004F
	vbeFailed    vbeStatus = 0x014F
	vbeWrongMode vbeStatus = 0x034F
	vbeUnknown   vbeStatus = 0x0100
)

// vbeFlags are the bits that a caller adds to the number of a mode.
const vbeFlags = 0xFE00

type vbeFunction struct {
	name string
	run  func(*BIOS, *Regs) vbeStatus
}

// vbeFunctions is by AL. Like SeaVGABIOS it lacks 0Ah, the interface for protected mode.
var vbeFunctions = [...]vbeFunction{
	0x00: {"VBE controller information", (*BIOS).vbeControllerInfo},
	0x01: {"VBE mode information", (*BIOS).vbeModeInfo},
	0x02: {"set VBE mode", (*BIOS).vbeSetMode},
	0x03: {"get VBE mode", (*BIOS).vbeGetMode},
	0x04: {"save or restore VBE state", (*BIOS).vbeSaveState},
	0x05: {"VBE window", (*BIOS).vbeWindow},
	0x06: {"VBE scan line length", (*BIOS).vbeLineLength},
	0x07: {"VBE display start", (*BIOS).vbeDisplayStart},
	0x08: {"VBE DAC width", (*BIOS).vbeDACWidth},
	0x09: {"VBE palette", (*BIOS).vbePalette},
	0x10: {"VBE power management", (*BIOS).vbePower},
	0x15: {"read EDID", (*BIOS).vbeEDID},
}

func findVBEFunction(al uint8) vbeFunction {
	if int(al) < len(vbeFunctions) && vbeFunctions[al].run != nil {
		return vbeFunctions[al]
	}
	return vbeFunction{"VBE", func(*BIOS, *Regs) vbeStatus { return vbeUnknown }}
}

// callVBE never warns, since programs try the optional functions and go by the status.
func (b *BIOS) callVBE(r *Regs) bool {
	r.AX = uint16(findVBEFunction(low(r.AX)).run(b, r))
	return true
}

func (b *BIOS) vbeSetMode(r *Regs) vbeStatus {
	m := findMode(r.BX &^ vbeFlags)
	if m == nil {
		return vbeFailed
	}
	b.setMode(m, r.BX&vbeFlags)
	return vbeOK
}

func (b *BIOS) vbeGetMode(r *Regs) vbeStatus {
	r.BX = b.mode.number | b.modeFlags
	return vbeOK
}

// vbeSaveState is function 1Ch with the action in DL, and one more part.
func (b *BIOS) vbeSaveState(r *Regs) vbeStatus {
	if low(r.DX) > restoreState || r.CX > 0xF {
		return vbeFailed
	}
	b.transferState(r, low(r.DX))
	return vbeOK
}

// vbeWindow sets (BH=0) or gets (BH=1) the bank that shows at A0000. There is only window 0.
func (b *BIOS) vbeWindow(r *Regs) vbeStatus {
	switch {
	case high(r.BX) > 1 || low(r.BX) > 1:
		return vbeFailed
	case b.modeFlags&flagLinear != 0:
		return vbeWrongMode&0xFF00 | vbeStatus(low(r.AX)) // SeaVGABIOS forgets AL here
	case !b.card.Registers().Extended() || low(r.BX) != 0:
		return vbeFailed
	case high(r.BX) == 1:
		r.DX = b.card.Dispi(vga.DispiBank)
		return vbeOK
	}
	b.card.SetDispi(vga.DispiBank, r.DX)
	if b.card.Dispi(vga.DispiBank) != r.DX {
		return vbeFailed
	}
	return vbeOK
}

// vbeLineLength sets the length of a scan line in pixels (BL=0) or bytes (BL=2), or only gets it (BL=1).
func (b *BIOS) vbeLineLength(r *Regs) vbeStatus {
	bits := b.mode.addressBits()
	switch low(r.BX) {
	case 0:
		b.setPitch(roundUp(int(r.CX)*bits, 8) / 8)
	case 1:
	case 2:
		b.setPitch(int(r.CX))
	default:
		return vbeFailed
	}
	pitch := b.pitch()
	if pitch == 0 {
		return vbeFailed
	}
	r.BX = uint16(pitch)
	r.CX = uint16(8 * pitch / bits)
	r.DX = uint16(vga.MemorySize / pitch)
	return vbeOK
}

// vbeDisplayStart sets (BL=0, or 80h for the next retrace) or gets (BL=1) the top left pixel.
func (b *BIOS) vbeDisplayStart(r *Regs) vbeStatus {
	bits, pitch := b.mode.addressBits(), b.pitch()
	switch {
	case low(r.BX)&0x7F == 0:
		b.setDisplayStart(roundUp(int(r.CX)*bits, 8)/8 + int(r.DX)*pitch)
	case low(r.BX) == 1 && pitch != 0:
		start := b.displayStart()
		r.CX = uint16(start % pitch * 8 / bits)
		r.DX = uint16(start / pitch)
	default:
		return vbeFailed
	}
	return vbeOK
}

// vbeDACWidth sets (BL=0) or gets (BL=1) the bits of each component of the palette, in BH.
func (b *BIOS) vbeDACWidth(r *Regs) vbeStatus {
	flags := b.card.Dispi(vga.DispiEnable)
	switch {
	case b.mode.layout == layoutDirect:
		return vbeWrongMode
	case flags&vga.DispiOn == 0:
		return vbeFailed
	case r.BX == word(6, 0):
		b.card.SetDispi(vga.DispiEnable, flags&^vga.DispiWideDAC)
	case r.BX == word(8, 0):
		b.card.SetDispi(vga.DispiEnable, flags|vga.DispiWideDAC)
	case low(r.BX) != 1:
		return vbeFailed
	case flags&vga.DispiWideDAC != 0:
		setHigh(&r.BX, 8)
	default:
		setHigh(&r.BX, 6)
	}
	return vbeOK
}

// vbePalette sets (BL=0, or 80h) or gets (BL=1) CX colours from DX on. Each is blue, green, red and a spare byte.
func (b *BIOS) vbePalette(r *Regs) vbeStatus {
	const entrySize = 4
	sets := low(r.BX)&0x7F == 0
	if !sets && low(r.BX) != 1 || int(r.DX)+int(r.CX) > len(b.card.Registers().DAC) {
		return vbeFailed
	}
	table, entries := far{r.ES, r.DI}, make([]uint8, entrySize*r.CX)
	if !sets {
		for i, rgb := range b.card.Registers().DAC[r.DX:][:r.CX] {
			copy(entries[entrySize*i:], []uint8{rgb[2], rgb[1], rgb[0]})
		}
		b.write(table, entries)
		return vbeOK
	}
	b.read(table, entries)
	b.card.Update(func(card *vga.Registers) {
		for i := range r.CX {
			entry := entries[entrySize*i:]
			card.DAC[r.DX+i] = [3]uint8{entry[2], entry[1], entry[0]}
		}
	})
	return vbeOK
}

// vbePower lists (BL=0), sets (BL=1) or gets (BL=2) the monitor's power state, which is only noted.
func (b *BIOS) vbePower(r *Regs) vbeStatus {
	const states, version = 0x0F, 0x30
	switch low(r.BX) {
	case 0:
		r.BX = word(states, version)
	case 1:
		b.powerState = high(r.BX) & states
	case 2:
		setHigh(&r.BX, b.powerState)
	default:
		return vbeFailed
	}
	return vbeOK
}
