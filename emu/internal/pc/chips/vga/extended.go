package vga

import (
	"encoding/binary"
	"image"
	"image/color"
	"math/bits"
)

// The pictures of the DISPI modes.

func (e *extension) bounds() image.Rectangle {
	return image.Rect(0, 0, int(e.dispi[DispiWidth]), int(e.dispi[DispiHeight]))
}

// lineStart returns where a scan line lies in video memory. The display starts at a whole doubleword.
func (e *extension) lineStart(y int) int { return e.displayStart()&^3 + y*e.pitch() }

func (c *Card) lineBytes(y int) []uint8 {
	return c.view(c.regs.lineStart(y), c.regs.bytesOf(c.regs.dispi[DispiWidth]))
}

// drawIndexes draws a scan line of a mode with a palette.
func (c *Card) drawIndexes(line []uint8, y int) {
	source := c.lineBytes(y)
	if c.regs.packedPixels() {
		copy(line, source)
		return
	}
	for i := range len(source) / 4 {
		dots := c.regs.serialize([4]uint8(source[4*i:]))
		copy(line[8*i:], dots[:])
	}
}

const opaque = 0xFF000000

// rgba packs a colour as the little-endian doubleword of its bytes in an image.RGBA.
func rgba(c color.RGBA) uint32 { return uint32(c.R) | uint32(c.G)<<8 | uint32(c.B)<<16 | opaque }

// drawColors draws a scan line of a true-colour mode, as the bytes of an image.RGBA.
func (c *Card) drawColors(line []uint8, y int) {
	r, source := &c.regs, c.lineBytes(y)
	depth := r.dispi[DispiDepth]
	switch {
	case r.AttrIndex&attrDisplayOn == 0:
		for ; len(line) >= 4; line = line[4:] {
			binary.LittleEndian.PutUint32(line, opaque)
		}
	case depth == 32:
		drawDoublewords(line, source, r.bigEndian)
	case depth == 24:
		drawTriples(line, source, r.bigEndian)
	default:
		drawWords(line, source, r.bigEndian, depth-10)
	}
}

func drawDoublewords(line, source []uint8, bigEndian bool) {
	for len(line) >= 4 && len(source) >= 4 {
		pixel := binary.LittleEndian.Uint32(source)
		if !bigEndian {
			pixel = bits.ReverseBytes32(pixel)
		}
		binary.LittleEndian.PutUint32(line, pixel>>8|opaque)
		line = line[4:]
		source = source[4:]
	}
}

func drawTriples(line, source []uint8, bigEndian bool) {
	for len(line) >= 4 && len(source) >= 3 {
		pixel := color.RGBA{R: source[2], G: source[1], B: source[0]}
		if bigEndian {
			pixel.R, pixel.B = pixel.B, pixel.R
		}
		binary.LittleEndian.PutUint32(line, rgba(pixel))
		line = line[4:]
		source = source[3:]
	}
}

// drawWords draws pixels that have five bits of red and of blue, and five or six of green.
func drawWords(line, source []uint8, bigEndian bool, greenBits uint16) {
	// The top bits of a component are repeated at its bottom, so that white stays white. QEMU does that for one format only.
	repeated := uint8(0)
	if greenBits == 6 && !bigEndian {
		repeated = 0xFF
	}
	widen := func(component, size uint16) uint8 {
		top := uint8(component << (8 - size))
		return top | top>>size&repeated
	}
	for len(line) >= 4 && len(source) >= 2 {
		pixel := binary.LittleEndian.Uint16(source)
		if bigEndian {
			pixel = bits.ReverseBytes16(pixel)
		}
		binary.LittleEndian.PutUint32(line, rgba(color.RGBA{R: widen(pixel>>(5+greenBits), 5), G: widen(pixel>>5, greenBits), B: widen(pixel, 5)}))
		line = line[4:]
		source = source[2:]
	}
}
