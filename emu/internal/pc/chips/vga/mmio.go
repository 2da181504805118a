package vga

// The parts of the MMIO BAR. The rest of it reads as ones.
const (
	mmioEDIDEnd   = 0x180
	mmioPorts     = 0x400 // 3C0h to 3DFh
	mmioPortsEnd  = 0x420
	mmioDispi     = 0x500
	mmioDispiEnd  = mmioDispi + 2*(dispiMemory+1)
	mmioExtraSize = 0x600 // of QEMU's own registers, which start here
	mmioByteOrder = 0x604
	mmioExtraEnd  = 0x608

	littleEndian = 0x1E1E1E1E
	bigEndian    = 0xBEBEBEBE
)

func (c *Card) readMMIO(offset uint64, size int) uint64 {
	var value uint64
	for i := range uint64(size) {
		value |= uint64(c.readMMIOByte(offset+i)) << (8 * i)
	}
	return value
}

func (c *Card) readMMIOByte(offset uint64) uint8 {
	switch {
	case offset < EDIDSize:
		return EDID()[offset]
	case offset < mmioEDIDEnd:
		return 0
	case offset >= mmioPorts && offset < mmioPortsEnd:
		return c.readPort(portAttr + uint16(offset-mmioPorts))
	case offset >= mmioDispi && offset < mmioDispiEnd:
		c.regs.dispiIndex = uint16(offset-mmioDispi) / 2
		return uint8(c.Dispi(c.regs.dispiIndex) >> (offset % 2 * 8))
	case offset >= mmioExtraSize && offset < mmioByteOrder:
		return uint8(uint32(mmioExtraEnd-mmioExtraSize) >> (offset % 4 * 8))
	case offset >= mmioByteOrder && offset < mmioExtraEnd && c.regs.bigEndian:
		return bigEndian & 0xFF
	case offset >= mmioByteOrder && offset < mmioExtraEnd:
		return littleEndian & 0xFF
	}
	return 0xFF
}

func (c *Card) writeMMIO(offset uint64, size int, value uint64) {
	end := offset + uint64(size)
	switch {
	case offset >= mmioPorts && offset < mmioPortsEnd:
		for at := offset; at < min(end, mmioPortsEnd); at++ {
			c.Out(portAttr+uint16(at-mmioPorts), uint8(value))
			value >>= 8
		}
	case offset >= mmioDispi && offset < mmioDispiEnd:
		for at := offset; at < min(end, mmioDispiEnd); at += 2 {
			c.regs.dispiIndex = uint16(at-mmioDispi) / 2
			c.SetDispi(c.regs.dispiIndex, uint16(value))
			value >>= 16
		}
	case offset == mmioByteOrder && (value == littleEndian || value == bigEndian):
		c.regs.bigEndian = value == bigEndian
	}
	c.bus.Yield() // the window may have moved
}
