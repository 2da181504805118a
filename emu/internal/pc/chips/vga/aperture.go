package vga

import "math/bits"

// aperture is the card as the CPU sees it wherever video memory is not plain RAM. It is the graphics
// controller, which works on one byte of all four planes at a time, held here in a uint32.
type aperture Card

// spread turns a bit for each plane into a byte of ones or zeros for each plane.
func spread(planes uint8) uint32 { return uint32(planes&0xF) * 0x00204081 & 0x01010101 * 0xFF }

// repeat returns the same byte for each plane.
func repeat(b uint8) uint32 { return uint32(b) * 0x01010101 }

func (a *aperture) offset(addr uint64) (offset int, ok bool) {
	base, size, bankStart := a.regs.decoded()
	offset = int(addr) - base
	return bankStart + offset, offset >= 0 && offset < size
}

func (a *aperture) Load(addr uint64, size int) uint64 {
	(*Card)(a).countTrap(false)
	return a.load(addr, size)
}

// load takes a wide access a byte at a time, as the card does.
func (a *aperture) load(addr uint64, size int) uint64 {
	var value uint64
	for i := range uint64(size) {
		value |= uint64(a.read(addr+i)) << (8 * i)
	}
	return value
}

func (a *aperture) Store(addr uint64, size int, value uint64) {
	(*Card)(a).countTrap(false)
	for i := range uint64(size) {
		a.write(addr+i, uint8(value>>(8*i)))
	}
}

func (a *aperture) Peek(addr uint64, size int) uint64 {
	latch := a.latch
	value := a.load(addr, size)
	a.latch = latch
	return value
}

// read fills the latches, in the planar modes.
func (a *aperture) read(addr uint64) uint8 {
	offset, ok := a.offset(addr)
	if !ok {
		return 0xFF
	}
	gfx := &a.regs.Gfx
	by := a.regs.addressing()
	if by != planar {
		return (*Card)(a).byteAt(by.index(offset, int(gfx[GfxReadPlane]&2)))
	}
	a.latch = (*Card)(a).planes(offset)
	if gfx[GfxMode]&modeCompareRead == 0 {
		return uint8(a.latch >> (8 * gfx[GfxReadPlane]))
	}
	differing := (a.latch ^ spread(gfx[GfxColorCompare])) & spread(gfx[GfxColorCare])
	return ^uint8(differing | differing>>8 | differing>>16 | differing>>24)
}

func (a *aperture) write(addr uint64, v uint8) {
	offset, ok := a.offset(addr)
	if !ok {
		return
	}
	c := (*Card)(a)
	by, enabled := a.regs.addressing(), a.regs.writtenPlanes()
	if by == planar {
		c.setPlanes(offset, blend(c.planes(offset), a.combine(v), spread(enabled)))
		return
	}
	i := by.index(offset, int(a.regs.Gfx[GfxReadPlane]&2))
	if enabled>>(i&3)&1 != 0 {
		c.setByte(i, v)
	}
}

// combine returns what a stored byte becomes in each plane, under the write mode.
func (a *aperture) combine(v uint8) uint32 {
	gfx := &a.regs.Gfx
	rotated := bits.RotateLeft8(v, -int(gfx[GfxRotate]&7))
	mask := gfx[GfxBitMask]
	var data uint32
	switch gfx[GfxMode] & 3 {
	case 0:
		data = blend(repeat(rotated), spread(gfx[GfxSetReset]), spread(gfx[GfxEnableSetReset]))
	case 1:
		return a.latch
	case 2:
		data = spread(v)
	case 3:
		data = spread(gfx[GfxSetReset])
		mask &= rotated
	}
	switch gfx[GfxRotate] >> 3 {
	case 1:
		data &= a.latch
	case 2:
		data |= a.latch
	case 3:
		data ^= a.latch
	}
	return blend(a.latch, data, repeat(mask))
}

// blend takes the bits of over where mask is set, and those of under elsewhere.
func blend(under, over, mask uint32) uint32 { return under&^mask | over&mask }
