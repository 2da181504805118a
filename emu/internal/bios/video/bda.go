package video

// The video fields of the BIOS data area, and the two vectors that point to fonts.
const (
	vectorUpperFont = 4 * 0x1F // characters 80h to FFh of the 8x8 font
	vectorFont      = 4 * 0x43

	bdaEquipment    = 0x410
	bdaMode         = 0x449
	bdaColumns      = 0x44A // word
	bdaPageSize     = 0x44C // word
	bdaPageStart    = 0x44E // word
	bdaCursors      = 0x450 // a column and a row for each page
	bdaCursorShape  = 0x460 // word
	bdaPage         = 0x462
	bdaCRTCPort     = 0x463 // word
	bdaLastRow      = 0x484
	bdaFontHeight   = 0x485 // word
	bdaControl      = 0x487
	bdaSwitches     = 0x488
	bdaModeOptions  = 0x489
	bdaDisplayCode  = 0x48A
	bdaSavePointers = 0x4A8 // far pointer
)

// Bits of bdaControl and bdaModeOptions.
const (
	controlRawCursor  = 0x01 // cursor shapes are not scaled from a cell of 8 lines
	controlNotCleared = 0x80
	optionGray        = 0x02
	optionKeepPalette = 0x08
	option400Lines    = 0x10
	option200Lines    = 0x80
)

// far is a real-mode pointer. Its offset wraps within the segment.
type far struct{ segment, offset uint16 }

func (p far) plus(n int) far   { return far{p.segment, p.offset + uint16(n)} }
func (p far) packed() uint32   { return uint32(p.segment)<<16 | uint32(p.offset) }
func (p far) physical() uint64 { return uint64(p.segment)<<4 + uint64(p.offset) }

// beforeWrap returns how many of n bytes at p lie before the end of the segment.
func (p far) beforeWrap(n int) int { return min(n, 0x10000-int(p.offset)) }

func (b *BIOS) read(p far, data []uint8) {
	for len(data) > 0 {
		n := p.beforeWrap(len(data))
		b.caller.Read(p.physical(), data[:n])
		p = p.plus(n)
		data = data[n:]
	}
}

func (b *BIOS) readByte(p far) uint8 {
	b.read(p, b.scratch[:])
	return b.scratch[0]
}

func (b *BIOS) write(p far, data []uint8) {
	for len(data) > 0 {
		n := p.beforeWrap(len(data))
		b.caller.Write(p.physical(), data[:n])
		p = p.plus(n)
		data = data[n:]
	}
}

func (b *BIOS) pointer(addr uint64) far { return far{b.mem.Read16(addr + 2), b.mem.Read16(addr)} }

func (b *BIOS) setPointer(addr uint64, p far) {
	b.mem.Write16(addr, p.offset)
	b.mem.Write16(addr+2, p.segment)
}

func (b *BIOS) mergeByte(addr uint64, mask, bits uint8) {
	b.mem.Write8(addr, merge(b.mem.Read8(addr), mask, bits))
}

// A program may store anything in the data area; these keep the work that follows from it bounded.

func (b *BIOS) columns() int    { return min(int(b.mem.Read16(bdaColumns)), 256) }
func (b *BIOS) rows() int       { return int(b.mem.Read8(bdaLastRow)) + 1 }
func (b *BIOS) fontHeight() int { return min(int(b.mem.Read16(bdaFontHeight)), maxFontHeight) }
func (b *BIOS) page() uint8     { return b.mem.Read8(bdaPage) }
