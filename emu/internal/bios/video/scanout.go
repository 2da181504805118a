package video

import "example.com/bootlab/emu/internal/pc/chips/vga"

// Where the screen lies in video memory. Lengths and places are in bytes as the CPU sees them.

// addressBits returns how many bits of the CPU's addresses a pixel takes, or a cell of text.
func (m *mode) addressBits() int {
	switch m.layout {
	case layoutText:
		return 16
	case layoutPlanar:
		return 1
	case layoutDirect:
		return roundUp(m.depth, 8)
	default:
		return m.depth
	}
}

// bytesPerAddress returns how many bytes one step of the CRTC covers.
func (m *mode) bytesPerAddress() int {
	switch m.layout {
	case layoutText:
		return 2
	case layoutCGA:
		return m.depth
	case layoutPlanar:
		return 1
	default:
		return 4
	}
}

func (b *BIOS) dispiBytes(index uint16) int {
	return int(b.card.Dispi(index)) * b.mode.addressBits() / 8
}

// pitch is the distance from one scan line to the next.
func (b *BIOS) pitch() int {
	card := b.card.Registers()
	if card.Extended() {
		return b.dispiBytes(vga.DispiVirtualWidth)
	}
	return 2 * int(card.CRTC[vga.CRTCOffset]) * b.mode.bytesPerAddress()
}

func (b *BIOS) setPitch(pitch int) {
	step := 2 * b.mode.bytesPerAddress()
	b.card.Update(func(card *vga.Registers) { card.CRTC[vga.CRTCOffset] = uint8(roundUp(pitch, step) / step) })
	if b.card.Registers().Extended() {
		b.card.SetDispi(vga.DispiVirtualWidth, uint16(8*pitch/b.mode.addressBits()))
	}
}

func (b *BIOS) displayStart() int {
	card := b.card.Registers()
	if card.Extended() {
		return b.dispiBytes(vga.DispiX) + int(b.card.Dispi(vga.DispiY))*b.pitch()
	}
	return card.Pair(vga.CRTCStartHigh) * b.mode.bytesPerAddress()
}

func (b *BIOS) setDisplayStart(start int) {
	b.card.SetPair(vga.CRTCStartHigh, uint16(start/b.mode.bytesPerAddress()))
	pitch := b.pitch()
	if b.card.Registers().Extended() && pitch != 0 {
		b.card.SetDispi(vga.DispiX, uint16(start%pitch*8/b.mode.addressBits()))
		b.card.SetDispi(vga.DispiY, uint16(start/pitch))
	}
}
