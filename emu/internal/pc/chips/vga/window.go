package vga

const (
	apertureStart = 0xA0000
	apertureEnd   = 0xC0000
	fontPlane     = 2
	glyphStride   = 32 // bytes from one glyph to the next in the font plane
)

// addressing is how CPU addresses are spread over the planes.
type addressing uint8

const (
	planar  addressing = iota // an address is a byte in every plane
	oddEven                   // the lowest address bit picks one of two planes
	chained                   // the lowest two pick one of four
)

// window is the part of the aperture that is plain RAM, because loads and stores there have no side
// effects. While it is, RAM holds that part of video memory, and vram's copy is stale.
type window struct {
	base, size int
	addressing addressing
}

// decoded returns the addresses to which the card answers.
func (m *Mode) decoded() (base, size int) {
	switch m.Gfx[GfxMisc] >> 2 & 3 {
	case 0:
		return 0xA0000, 128 << 10
	case 1:
		return 0xA0000, 64 << 10
	case 2:
		return 0xB0000, 32 << 10
	}
	return 0xB8000, 32 << 10
}

func (m *Mode) addressing() addressing {
	switch {
	case m.Seq[SeqMemoryMode]&memoryChain4 != 0:
		return chained
	case m.Gfx[GfxMode]&modeOddEven != 0:
		return oddEven
	}
	return planar
}

// index returns where in vram an offset into the aperture lies, when it names a single byte.
func (a addressing) index(offset, planePair int) int {
	if a == chained {
		return offset
	}
	return offset&^1<<1 | planePair | offset&1
}

func (c *Card) plainWindow() window {
	r := &c.regs
	base, size := r.decoded()
	switch a, enabled := r.addressing(), r.Seq[SeqMapMask]; {
	case a == chained && enabled == 0xF, a == oddEven && enabled&3 == 3 && r.Gfx[GfxReadPlane]&2 == 0:
		return window{base, size, a}
	}
	return window{}
}

// moveWindow follows a change of registers: it takes video memory back from RAM and lends the new part.
func (c *Card) moveWindow() {
	next := c.plainWindow()
	if next == c.window {
		return
	}
	for offset, b := range c.plainRAM() {
		c.vram.setByte(c.window.addressing.index(offset, 0), b)
	}
	c.window = next
	c.mapWindow()
	contents := make([]uint8, next.size)
	for offset := range contents {
		contents[offset] = c.vram.byteAt(next.addressing.index(offset, 0))
	}
	c.mem.Poke(uint64(next.base), contents)
}

func (c *Card) mapWindow() {
	c.mem.RemoveDevice((*aperture)(c))
	below := uint64(max(c.window.base, apertureStart))
	for _, around := range [2][2]uint64{{apertureStart, below}, {below + uint64(c.window.size), apertureEnd}} {
		if from, to := around[0], around[1]; from < to {
			c.mem.MapDevice(from, to-from, (*aperture)(c))
		}
	}
}

func (c *Card) plainRAM() []uint8 {
	if c.window.size == 0 {
		return nil
	}
	return c.mem.View(uint64(c.window.base), uint64(c.window.size))
}

// scanner reads video memory as the display does, wherever each byte is held.
type scanner struct {
	vram       *vram
	ram        []uint8
	addressing addressing
}

func (c *Card) scanner() scanner { return scanner{&c.vram, c.plainRAM(), c.window.addressing} }

func (s *scanner) byteAt(offset, plane int) uint8 {
	offset %= planeSize
	switch {
	case s.addressing == chained && 4*offset < len(s.ram):
		return s.ram[4*offset+plane]
	case s.addressing == oddEven && plane < 2 && 2*offset < len(s.ram):
		return s.ram[2*offset+plane]
	}
	return s.vram.byteAt(4*offset + plane)
}

// fontOffset returns where one of the eight font blocks lies in the font plane.
func fontOffset(block int) int { return block&3<<14 | block&4<<11 }

// LoadGlyphs stores glyphs of the given height in a font block, from character first on. The card
// must be set up for text, which leaves the font plane out of RAM.
func (c *Card) LoadGlyphs(block, first, height int, glyphs []uint8) {
	for start := fontOffset(block) + first*glyphStride; len(glyphs) > 0; start += glyphStride {
		for line, dots := range glyphs[:height] {
			i := 4*(start+line)%vramSize + fontPlane
			c.vram.writable(i / pageSize)[i%pageSize] = dots
		}
		glyphs = glyphs[height:]
	}
}
