package video

import "bytes"

// xorColor in a colour of fewer than eight bits asks for it to be combined with the screen.
const xorColor = 0x80

// strip is the colours of eight pixels side by side: one line of a character cell.
type strip [8]uint8

// stripPointer returns where the strip in a column of cells lies on scan line y, and its size in bytes.
func (b *BIOS) stripPointer(column, y int) (at far, size int) {
	m := b.mode
	size = m.depth
	if m.layout == layoutPlanar {
		size = 1
	}
	at = far{segment: m.segment}
	if m.layout == layoutCGA {
		at = at.plus(y % 2 * 0x2000)
		y /= 2
	}
	return at.plus(y*b.pitch() + column*size), size
}

func (b *BIOS) readStrip(column, y int) (s strip) {
	if b.mode.layout == layoutDirect {
		return b.readDirectStrip(column, y)
	}
	at, size := b.stripPointer(column, y)
	if b.mode.layout == layoutPlanar {
		planes := b.card.Planes(at.offset)
		for x := range s {
			bits := planes >> (7 - x) & 0x01010101
			s[x] = uint8(bits | bits>>7 | bits>>14 | bits>>21)
		}
		return s
	}
	var packed [8]uint8
	b.read(at, packed[:size])
	for x := range s {
		s[x] = packed[x*size/8] << (x * size % 8) >> (8 - size)
	}
	return s
}

func (b *BIOS) writeStrip(column, y int, s strip) {
	if b.mode.layout == layoutDirect {
		b.writeDirectStrip(column, y, s)
		return
	}
	at, size := b.stripPointer(column, y)
	if b.mode.layout == layoutPlanar {
		var planes uint32
		for _, color := range s {
			planes = planes<<1 | uint32(color&0xF)*0x00204081&0x01010101
		}
		b.card.SetPlanes(at.offset, planes)
		return
	}
	var packed [8]uint8
	for x, color := range s {
		packed[x*size/8] |= color << (8 - size) >> (x * size % 8)
	}
	b.write(at, packed[:size])
}

func (b *BIOS) xors(color uint8) bool { return color&xorColor != 0 && b.mode.depth < 8 }

// callWritePixel draws on page 0, whatever BH says.
func (b *BIOS) callWritePixel(r *Regs) bool {
	if b.mode.layout == layoutText {
		return true
	}
	column, x, y, color := int(r.CX/8), r.CX%8, int(r.DX), low(r.AX)
	s := b.readStrip(column, y)
	if b.xors(color) {
		color ^= s[x]
	}
	s[x] = color
	b.writeStrip(column, y, s)
	return true
}

func (b *BIOS) callReadPixel(r *Regs) bool {
	var s strip
	if b.mode.layout != layoutText {
		s = b.readStrip(int(r.CX/8), int(r.DX))
	}
	setLow(&r.AX, s[r.CX%8])
	return true
}

// glyphDots reads a character from the font that the vectors name, a byte a line.
func (b *BIOS) glyphDots(char uint8, dots []uint8) {
	font := b.pointer(vectorFont)
	if len(dots) == 8 && char >= 0x80 {
		font = b.pointer(vectorUpperFont)
		char -= 0x80
	}
	b.read(font.plus(int(char)*len(dots)), dots)
}

func (b *BIOS) drawGlyph(p position, g glyph) {
	if int(p.column) >= b.columns() {
		return
	}
	var buffer [maxFontHeight]uint8
	lines := buffer[:b.fontHeight()]
	b.glyphDots(g.char, lines)
	for i, dots := range lines {
		var s strip
		y := int(p.row)*len(lines) + i
		if b.xors(g.attr) {
			s = b.readStrip(int(p.column), y)
		}
		for x := range s {
			s[x] ^= dots >> (7 - x) & 1 * g.attr
		}
		b.writeStrip(int(p.column), y, s)
	}
}

// recognizeGlyph finds the character whose dots a cell shows. It is character 0 if there is none.
func (b *BIOS) recognizeGlyph(p position) (g glyph) {
	if int(p.column) >= b.columns() {
		return g
	}
	shown, candidate := make([]uint8, b.fontHeight()), make([]uint8, b.fontHeight())
	for i := range shown {
		for x, color := range b.readStrip(int(p.column), int(p.row)*len(shown)+i) {
			if color != 0 {
				shown[i] |= 0x80 >> x
				g.attr = color
			}
		}
	}
	for char := range 256 {
		g.char = uint8(char)
		b.glyphDots(g.char, candidate)
		if bytes.Equal(shown, candidate) {
			return g
		}
	}
	return glyph{}
}

// moveStrips copies as many strips as fill the buffer from one scan line to another.
func (b *BIOS) moveStrips(column, to, from int, buffer []uint8) {
	if b.mode.layout == layoutDirect {
		target, _ := b.directStart(column, to)
		source, _ := b.directStart(column, from)
		b.card.ReadMemory(source, buffer)
		b.card.WriteMemory(target, buffer)
		return
	}
	target, _ := b.stripPointer(column, to)
	source, _ := b.stripPointer(column, from)
	if b.mode.layout != layoutPlanar {
		b.read(source, buffer)
		b.write(target, buffer)
		return
	}
	for x := range uint16(len(buffer)) {
		b.card.SetPlanes(target.offset+x, b.card.Planes(source.offset+x))
	}
}

func (b *BIOS) scrollPixels(w region, up int, fill uint8) {
	height := b.fontHeight()
	left, top := int(w.corner.column), int(w.corner.row)*height
	line := make([]uint8, b.mode.addressBits()*w.columns)
	shiftLines(w.rows*height, up*height, func(to, from int) {
		b.moveStrips(left, top+to, top+from, line)
	}, func(to int) {
		for x := range w.columns {
			b.writeStrip(left+x, top+to, strip{fill, fill, fill, fill, fill, fill, fill, fill})
		}
	})
}
