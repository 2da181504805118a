package vga

import (
	"image"
	"image/color"
	"slices"
)

// How the graphics controller turns bytes of the planes into pixels.
const (
	shiftPlanar = 0 // a bit from each plane
	shiftCGA    = 1 // two bits from an even and two from an odd plane
)

func (m *Mode) shift() uint8 { return m.Gfx[GfxMode] >> 5 }

// Frame returns the picture on the monitor, without its border. Modes of 200 lines fill 400, as their
// lines are scanned twice, and modes of 320 columns fill 640.
// It is an *image.RGBA in the true-colour modes, and an *image.Paletted in the others.
func (c *Card) Frame() image.Image {
	if !c.regs.trueColor() {
		picture := new(image.Paletted)
		c.drawIndexed(picture)
		return picture
	}
	picture := image.NewRGBA(c.regs.bounds())
	for y := range picture.Rect.Dy() {
		c.drawColors(picture.Pix[y*picture.Stride:][:picture.Stride], y)
	}
	return picture
}

// drawIndexed draws a mode that has a palette. It uses the picture's pixels again if they have room.
func (c *Card) drawIndexed(picture *image.Paletted) {
	picture.Palette = c.Palette()
	switch {
	case c.regs.Extended():
		reshape(picture, c.regs.bounds().Size())
		for y := range picture.Rect.Dy() {
			c.drawIndexes(lineOf(picture, y), y)
		}
	case c.Graphics():
		c.drawGraphics(picture)
	default:
		c.drawText(picture)
	}
}

func reshape(picture *image.Paletted, size image.Point) {
	picture.Rect = image.Rectangle{Max: size}
	picture.Stride = size.X
	picture.Pix = slices.Grow(picture.Pix[:0], size.X*size.Y)[:size.X*size.Y]
}

func lineOf(picture *image.Paletted, y int) []uint8 {
	return picture.Pix[y*picture.Stride:][:picture.Stride]
}

// Palette returns the colours of the pixel values in Frame: 16 or 256. In a text mode they are the
// colours of the attributes.
func (c *Card) Palette() color.Palette {
	r := &c.regs
	if c.Graphics() && r.shift() > shiftCGA {
		palette := make(color.Palette, len(r.DAC))
		for i := range palette {
			palette[i] = r.color(uint8(i))
		}
		return palette
	}
	palette := make(color.Palette, 16)
	page, kept := r.Attr[AttrColorSelect]<<4, uint8(0x3F)
	if r.Attr[AttrMode]&attrSmallPages != 0 {
		kept = 0x0F
	}
	for i := range palette {
		palette[i] = r.color(page&^kept | r.Attr[i]&kept)
	}
	return palette
}

func (r *Registers) color(index uint8) color.RGBA {
	if r.AttrIndex&attrDisplayOn == 0 {
		return color.RGBA{A: 0xFF}
	}
	rgb := r.DAC[index]
	if r.dispi[DispiEnable]&DispiWideDAC != 0 && r.shift() > shiftCGA {
		return color.RGBA{rgb[0], rgb[1], rgb[2], 0xFF}
	}
	widen := func(six uint8) uint8 { return six<<2 | six&1*3 }
	return color.RGBA{widen(rgb[0]), widen(rgb[1]), widen(rgb[2]), 0xFF}
}

func (c *Card) drawGraphics(picture *image.Paletted) {
	r, memory := &c.regs, c.scanner()
	width := 8 * (int(r.CRTC[CRTCHorizontalEnd]) + 1)
	if r.shift() <= shiftCGA && r.Seq[SeqClocking]&clockHalved != 0 {
		width *= 2
	}
	reshape(picture, image.Pt(width, r.ScanLines()))
	previous := -1
	for y, offset := range r.lineOffsets() {
		line := lineOf(picture, y)
		if offset == previous {
			copy(line, lineOf(picture, y-1))
		} else {
			r.drawLine(line, &memory, offset)
		}
		previous = offset
	}
}

// lineOffsets returns where in the planes each scan line starts.
func (m *Mode) lineOffsets() []int {
	const byteMode = 0x40
	// A CGA keeps its odd lines in a second bank, and a Hercules card has four banks.
	banks := int(^m.CRTC[CRTCMode] & 3)
	cgaBankSize := 0x1000
	if m.CRTC[CRTCMode]&byteMode != 0 {
		cgaBankSize = 0x2000
	}
	repeats := 1 << (m.CRTC[CRTCMaxScanLine] >> 7)
	if m.shift() != shiftCGA && banks == 0 {
		repeats *= m.cellHeight()
	}
	split := int(m.CRTC[CRTCLineCompare]) | int(m.CRTC[CRTCOverflow])>>4&1<<8 | int(m.CRTC[CRTCMaxScanLine])>>6&1<<9

	offsets := make([]int, m.ScanLines())
	start := m.Pair(CRTCStartHigh)
	for y := range offsets {
		row := y / repeats
		offsets[y] = start
		if banks&1 != 0 {
			offsets[y] = offsets[y]&^cgaBankSize | row&1*cgaBankSize
		}
		if banks&2 != 0 {
			offsets[y] = offsets[y]&^0x2000 | row&2<<12
		}
		if (y+1)%repeats == 0 && row&banks == banks {
			start += 2 * int(m.CRTC[CRTCOffset])
		}
		if y == split {
			start = 0
		}
	}
	return offsets
}

// drawLine draws one scan line. Each offset in the planes gives eight dots.
func (m *Mode) drawLine(line []uint8, memory *scanner, offset int) {
	offsets := int(m.CRTC[CRTCHorizontalEnd]) + 1
	doubled := len(line) / offsets / 16
	for i := range offsets {
		var planes [4]uint8
		for p := range planes {
			planes[p] = memory.byteAt(offset+i, p)
		}
		dots := m.serialize(planes)
		pixels := line[8*i<<doubled:][:8<<doubled]
		for x := range pixels {
			pixels[x] = dots[x>>doubled]
		}
	}
}

func (m *Mode) serialize(p [4]uint8) (dots [8]uint8) {
	enabled := m.Attr[AttrPlaneEnable] & 0xF
	switch m.shift() {
	case shiftPlanar:
		for x := range dots {
			bit := 7 - x
			dots[x] = (p[0]>>bit&1 | p[1]>>bit&1<<1 | p[2]>>bit&1<<2 | p[3]>>bit&1<<3) & enabled
		}
	case shiftCGA:
		for plane := range p {
			p[plane] *= enabled >> plane & 1
		}
		for x := range dots {
			bit := 6 - 2*(x%4)
			dots[x] = p[x/4]>>bit&3 | p[x/4+2]>>bit&3<<2
		}
	default:
		for x := range dots {
			dots[x] = p[x/2]
		}
	}
	return dots
}
