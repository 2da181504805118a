package vga

import (
	"encoding/binary"

	"example.com/bootlab/emu/internal/mem"
)

// Video memory is the four planes, interleaved: byte n of plane p is at 4n+p. It is held in mem's video RAM,
// but for the part that is lent to the window. The display of a plain VGA reaches only its start.
const (
	MemorySize = mem.VideoRAMSize
	planeSize  = 64 << 10
	vgaMemory  = 4 * planeSize
	bankSize   = 64 << 10
)

func (c *Card) byteAt(i int) uint8 {
	offset, lent := c.window.offsetOf(i)
	if lent {
		return c.windowRAM()[offset]
	}
	return c.mem.VideoRAM()[i]
}

func (c *Card) setByte(i int, b uint8) {
	offset, lent := c.window.offsetOf(i)
	if lent {
		c.mem.Poke(uint64(c.window.base+offset), []uint8{b})
	} else {
		c.mem.EditVideoRAM(i, 1)[0] = b
	}
}

// planes returns the byte at offset of each plane, plane 0 lowest. Planar modes lend nothing.
func (c *Card) planes(offset int) uint32 {
	return binary.LittleEndian.Uint32(c.mem.VideoRAM()[4*offset%MemorySize:])
}

func (c *Card) setPlanes(offset int, bytes uint32) {
	if c.planes(offset) != bytes {
		binary.LittleEndian.PutUint32(c.mem.EditVideoRAM(4*offset%MemorySize, 4), bytes)
	}
}

// Planes returns a byte of each plane, plane 0 lowest, past the graphics controller. It is for the
// BIOS in the planar modes.
func (c *Card) Planes(offset uint16) uint32 { return c.planes(c.regs.bankStart + int(offset)) }

// SetPlanes is the reverse of Planes.
func (c *Card) SetPlanes(offset uint16, bytes uint32) {
	c.setPlanes(c.regs.bankStart+int(offset), bytes)
}

// view returns bytes of video memory for reading. They are a copy only if the window holds some of them.
func (c *Card) view(start, size int) []uint8 {
	if !c.window.overlaps(start, size) {
		return c.mem.VideoRAM()[start:][:size]
	}
	c.scratch = append(c.scratch[:0], c.mem.VideoRAM()[start:][:size]...)
	ram := c.windowRAM()
	for i := range c.scratch {
		offset, lent := c.window.offsetOf(start + i)
		if lent {
			c.scratch[i] = ram[offset]
		}
	}
	return c.scratch
}

// ReadMemory fills p from video memory, for the BIOS. It stops at the end of memory.
func (c *Card) ReadMemory(start int, p []uint8) {
	if start < MemorySize {
		copy(p, c.view(start, min(len(p), MemorySize-start)))
	}
}

// WriteMemory is the reverse of ReadMemory.
func (c *Card) WriteMemory(start int, p []uint8) {
	if start >= MemorySize {
		return
	}
	p = p[:min(len(p), MemorySize-start)]
	if !c.window.overlaps(start, len(p)) {
		copy(c.mem.EditVideoRAM(start, len(p)), p)
		return
	}
	for i, b := range p {
		c.setByte(start+i, b)
	}
}

// clearMemory zeroes the start of video memory.
func (c *Card) clearMemory(size int) {
	clear(c.mem.EditVideoRAM(0, size))
	for i := c.window.start; i < min(size, c.window.start+c.window.extent()); i++ {
		c.setByte(i, 0)
	}
}

// scanner reads the planes as the display of a plain VGA does, wherever each byte is held.
type scanner struct {
	vram, lent []uint8
	window     window
}

func (c *Card) scanner() scanner { return scanner{c.mem.VideoRAM(), c.windowRAM(), c.window} }

func (s *scanner) byteAt(offset, plane int) uint8 {
	i := 4*(offset%planeSize) + plane
	inWindow, lent := s.window.offsetOf(i)
	if lent {
		return s.lent[inWindow]
	}
	return s.vram[i]
}

const (
	fontPlane   = 2
	glyphStride = 32 // bytes from one glyph to the next in the font plane
)

// fontOffset returns where one of the eight font blocks lies in the font plane.
func fontOffset(block int) int { return block&3<<14 | block&4<<11 }

// LoadGlyphs stores glyphs of the given height in a font block, from character first on. The card
// must be set up for text, which leaves the font plane out of the window.
func (c *Card) LoadGlyphs(block, first, height int, glyphs []uint8) {
	for start := fontOffset(block) + first*glyphStride; len(glyphs) > 0; start += glyphStride {
		planes := c.mem.EditVideoRAM(4*start%vgaMemory, 4*height)
		for line, dots := range glyphs[:height] {
			planes[4*line+fontPlane] = dots
		}
		glyphs = glyphs[height:]
	}
}
