package kernel

import (
	"cmp"
	"fmt"
	"slices"
)

// The kinds of framebuffer.
const (
	indexedFramebuffer = 0
	directFramebuffer  = 1
	textFramebuffer    = 2
)

// framebuffer is laid out as both versions of Multiboot have it.
type framebuffer struct {
	Address              uint64
	Pitch, Width, Height uint32
	Depth, Kind          uint8
	_                    uint16
}

// screen is the video mode that a kernel starts in.
type screen struct {
	framebuffer
	channels [6]byte // the position and size of red, green and blue
	palette  []byte  // red, green and blue of each index
	// These are VBE's number for the mode, and its blocks on the card and the mode.
	mode               uint16
	controller, detail []byte
}

func textScreen() screen {
	return screen{framebuffer: framebuffer{Address: 0xB8000, Pitch: 160, Width: 80, Height: 25, Depth: 16, Kind: textFramebuffer}}
}

// Functions of VBE.
const (
	vbeDescribeCard = 0x4F00
	vbeDescribeMode = 0x4F01
	vbeSetMode      = 0x4F02
	vbePalette      = 0x4F09

	vbeLinear   = 0x4000 // in a mode's number
	paletteSize = 256
)

// vbeMode is the start of VBE's block on a mode.
type vbeMode struct {
	Attributes    uint16
	_             [14]byte
	Pitch         uint16
	Width, Height uint16
	_             [3]byte
	Depth         uint8
	_             byte
	Model         uint8
	_             [3]byte
	Channels      [3]struct{ Size, Position uint8 }
	_             [3]byte
	Address       uint32
}

// setVideoMode sets the linear mode that is nearest to the one asked for.
func (l *loader) setVideoMode(asked Video) screen {
	const defaultWidth, defaultHeight, defaultDepth = 1024, 768, 32
	if asked.Text {
		return textScreen()
	}
	width, height := cmp.Or(asked.Width, defaultWidth), cmp.Or(asked.Height, defaultHeight)
	depth := cmp.Or(asked.Depth, defaultDepth)
	modes := l.linearModes()
	if len(modes) == 0 {
		l.Warn("the kernel asks for a framebuffer, but the card has none, so the screen stays in text mode")
		return textScreen()
	}
	distance := func(a, b uint32) uint64 { return uint64(max(a, b) - min(a, b)) }
	misfit := func(s screen) uint64 {
		return (distance(s.Width, width)+distance(s.Height, height))<<8 + distance(uint32(s.Depth), depth)
	}
	best := slices.MinFunc(modes, func(a, b screen) int { return cmp.Compare(misfit(a), misfit(b)) })
	if !l.VBE(vbeSetMode, best.mode, 0, nil) {
		return textScreen()
	}
	if misfit(best) != 0 && asked.Width != 0 && asked.Height != 0 {
		l.Warn(fmt.Sprintf("the kernel asks for %dx%d in %d bits, and gets the nearest mode, %dx%d in %d",
			width, height, depth, best.Width, best.Height, best.Depth))
	}
	if best.Kind == indexedFramebuffer {
		best.palette = l.readPalette()
	}
	return best
}

func (l *loader) linearModes() (modes []screen) {
	const controllerSize, modeListOffset, maxModes, endOfList = 512, 14, 256, 0xFFFF
	controller := make([]byte, controllerSize)
	copy(controller, "VBE2")
	if !l.VBE(vbeDescribeCard, 0, 0, controller) {
		return nil
	}
	offset, segment := le.Uint16(controller[modeListOffset:]), le.Uint16(controller[modeListOffset+2:])
	list := make([]byte, 2*maxModes)
	l.Read(uint64(segment)<<4+uint64(offset), list)
	for ; len(list) > 0 && le.Uint16(list) != endOfList; list = list[2:] {
		if s, ok := l.describeMode(le.Uint16(list)); ok {
			s.controller = controller
			modes = append(modes, s)
		}
	}
	return modes
}

func (l *loader) describeMode(number uint16) (s screen, linear bool) {
	const detailSize, linearGraphics, packedPixels, directColor = 256, 0x91, 4, 6
	s = screen{mode: number | vbeLinear, detail: make([]byte, detailSize)}
	if !l.VBE(vbeDescribeMode, 0, number, s.detail) {
		return s, false
	}
	m, _ := decode[vbeMode](s.detail, 0)
	s.framebuffer = framebuffer{
		Address: uint64(m.Address), Pitch: uint32(m.Pitch), Width: uint32(m.Width), Height: uint32(m.Height), Depth: m.Depth,
	}
	if m.Model == directColor {
		s.Kind = directFramebuffer
	}
	for i, channel := range m.Channels {
		s.channels[2*i], s.channels[2*i+1] = channel.Position, channel.Size
	}
	return s, m.Attributes&linearGraphics == linearGraphics && (m.Model == packedPixels || m.Model == directColor)
}

// readPalette widens VBE's entries, which are blue, green and red of six bits and a spare byte.
func (l *loader) readPalette() (palette []byte) {
	const get = 1
	entries := make([]byte, 4*paletteSize)
	l.VBE(vbePalette, get, paletteSize, entries)
	for entry := range slices.Chunk(entries, 4) {
		for _, level := range [...]byte{entry[2], entry[1], entry[0]} {
			palette = append(palette, level<<2|level>>4)
		}
	}
	return palette
}
