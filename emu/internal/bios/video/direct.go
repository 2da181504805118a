package video

import "encoding/binary"

// In the true-colour modes the BIOS draws with the 16 colours of text, anywhere in video memory.

// directStart returns where a strip lies in video memory, and its size.
func (b *BIOS) directStart(column, y int) (start, size int) {
	size = b.mode.addressBits()
	return b.displayStart() + y*b.pitch() + column*size, size
}

func (b *BIOS) readDirectStrip(column, y int) (s strip) {
	var pixels [4*len(s) + 3]uint8
	start, size := b.directStart(column, y)
	b.card.ReadMemory(start, pixels[:size])
	for x := range s {
		s[x] = b.mode.nearestColor(binary.LittleEndian.Uint32(pixels[x*size/8:]))
	}
	return s
}

func (b *BIOS) writeDirectStrip(column, y int, s strip) {
	var pixels [4*len(s) + 3]uint8
	start, size := b.directStart(column, y)
	for x, color := range s {
		binary.LittleEndian.PutUint32(pixels[x*size/8:], b.mode.directPixel(color))
	}
	b.card.WriteMemory(start, pixels[:size])
}

const brightest = 3 // of the four levels that a component of the 16 colours has

func (m *mode) directPixel(color uint8) (pixel uint32) {
	channels := m.channels()
	for i, component := range dacEGA(int(paletteEGA[color&0xF])) {
		level, full := uint32(component/dim), uint32(1)<<channels[i].Size-1
		pixel |= (level*full + brightest/2) / brightest << channels[i].Position
	}
	return pixel
}

// nearestColor undoes directPixel.
func (m *mode) nearestColor(pixel uint32) (color uint8) {
	const intensity = 8
	channels := m.channels()
	var levels [3]uint32
	for i := range levels {
		full := uint32(1)<<channels[i].Size - 1
		levels[i] = (pixel>>channels[i].Position&full*brightest + full/2) / full
	}
	floor := uint32(0)
	if min(levels[0], levels[1], levels[2]) > 0 && levels != [3]uint32{2, 2, 2} {
		color = intensity
		floor = 1
	}
	for i, level := range levels {
		if level > floor {
			color |= 4 >> i
		}
	}
	return color
}
