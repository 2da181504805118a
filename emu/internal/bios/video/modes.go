package video

import "example.com/bootlab/emu/internal/pc/chips/vga"

// layout is how a mode keeps its picture in memory.
type layout uint8

const (
	layoutText   layout = iota
	layoutCGA           // packed pixels, odd lines 8 KiB after even ones
	layoutPlanar        // a bit in each of four planes
	layoutPacked        // a byte a pixel
	layoutDirect        // a colour in each pixel
)

// mode is a video mode.
type mode struct {
	number     uint16
	layout     layout
	columns    int // of characters
	lines      int // of pixels, each counted once
	fontHeight int
	depth      int // bits a pixel
	segment    uint16
	palette    *[16]uint8
	dac        func(index int) [3]uint8
}

// Attribute palettes, which pick 16 colours of the DAC.
var (
	paletteEGA      = [16]uint8{0, 1, 2, 3, 4, 5, 0x14, 7, 0x38, 0x39, 0x3A, 0x3B, 0x3C, 0x3D, 0x3E, 0x3F}
	paletteCGA16    = [16]uint8{0, 1, 2, 3, 4, 5, 6, 7, 0x10, 0x11, 0x12, 0x13, 0x14, 0x15, 0x16, 0x17}
	paletteCGA4     = [16]uint8{0, 0x13, 0x15, 0x17, 2, 4, 6, 7, 0x10, 0x11, 0x12, 0x13, 0x14, 0x15, 0x16, 0x17}
	paletteCGA2     = [16]uint8{0, 0x17, 0x17, 0x17, 0x17, 0x17, 0x17, 0x17, 0x17, 0x17, 0x17, 0x17, 0x17, 0x17, 0x17, 0x17}
	paletteMonoText = [16]uint8{0, 8, 8, 8, 8, 8, 8, 8, 0x10, 0x18, 0x18, 0x18, 0x18, 0x18, 0x18, 0x18}
	paletteMono350  = [16]uint8{1: 8, 4: 0x18, 5: 0x18, 9: 8, 13: 0x18}
	paletteMono480  = [16]uint8{0, 0x3F, 0, 0x3F, 0, 0x3F, 0, 0x3F, 0, 0x3F, 0, 0x3F, 0, 0x3F, 0, 0x3F}
	paletteIdentity = [16]uint8{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}
)

// modes are those that a plain VGA can show: IBM's, and 6Ah.
var modes = [...]mode{
	{0x00, layoutText, 40, 400, 16, 4, 0xB800, &paletteEGA, dacEGA},
	{0x01, layoutText, 40, 400, 16, 4, 0xB800, &paletteEGA, dacEGA},
	{0x02, layoutText, 80, 400, 16, 4, 0xB800, &paletteEGA, dacEGA},
	{0x03, layoutText, 80, 400, 16, 4, 0xB800, &paletteEGA, dacEGA},
	{0x04, layoutCGA, 40, 200, 8, 2, 0xB800, &paletteCGA4, dacCGA},
	{0x05, layoutCGA, 40, 200, 8, 2, 0xB800, &paletteCGA4, dacCGA},
	{0x06, layoutCGA, 80, 200, 8, 1, 0xB800, &paletteCGA2, dacCGA},
	{0x07, layoutText, 80, 400, 16, 4, 0xB000, &paletteMonoText, dacMono},
	{0x0D, layoutPlanar, 40, 200, 8, 4, 0xA000, &paletteCGA16, dacCGA},
	{0x0E, layoutPlanar, 80, 200, 8, 4, 0xA000, &paletteCGA16, dacCGA},
	{0x0F, layoutPlanar, 80, 350, 14, 1, 0xA000, &paletteMono350, dacMono},
	{0x10, layoutPlanar, 80, 350, 14, 4, 0xA000, &paletteEGA, dacEGA},
	{0x11, layoutPlanar, 80, 480, 16, 1, 0xA000, &paletteMono480, dacEGA},
	{0x12, layoutPlanar, 80, 480, 16, 4, 0xA000, &paletteEGA, dacEGA},
	{0x13, layoutPacked, 40, 200, 8, 8, 0xA000, &paletteIdentity, dac256},
	{0x6A, layoutPlanar, 100, 600, 16, 4, 0xA000, &paletteEGA, dacEGA},
}

func findMode(number uint16) *mode {
	for i := range modes {
		if modes[i].number == number {
			return &modes[i]
		}
	}
	return findVBEMode(number)
}

func (m *mode) rows() int  { return m.lines / m.fontHeight }
func (m *mode) mono() bool { return m.segment == 0xB000 }

// width counts pixels, or the cells of a text mode.
func (m *mode) width() int {
	if m.layout == layoutText {
		return m.columns
	}
	return 8 * m.columns
}

// halfClock reports whether each dot is twice as wide. Mode 13h widens its own in another way.
func (m *mode) halfClock() bool { return m.columns == 40 && m.layout != layoutPacked }

func (m *mode) pageSize() int {
	switch m.layout {
	case layoutText:
		return textPageSize(m.columns, m.rows())
	case layoutCGA:
		return 16 << 10
	default:
		return roundUp(m.columns*m.lines, 8<<10)
	}
}

// pages returns how many screens the mode's memory holds.
func (m *mode) pages() uint8 {
	switch m.layout {
	case layoutText:
		return pages
	case layoutPlanar:
		return uint8(max(64<<10/m.pageSize(), 1))
	default:
		return 1
	}
}

// colors is 0 for the modes of a monochrome display.
func (m *mode) colors() uint16 {
	if m.mono() || m.palette == &paletteMono350 {
		return 0
	}
	return uint16(1) << m.depth
}

func textPageSize(columns, rows int) int { return roundUp(2*columns*rows, 2<<10) }
func roundUp(n, unit int) int            { return (n + unit - 1) / unit * unit }

// registers works out the values that IBM gives each register in this mode.
func (m *mode) registers() vga.Mode {
	const maxScan, underline = vga.CRTCMaxScanLine, 0x14
	var r vga.Mode
	m.setTiming(&r)
	copy(r.Attr[:], m.palette[:])
	r.Attr[vga.AttrMode] = 0x01
	r.Attr[vga.AttrPlaneEnable] = 0x0F
	r.Gfx[vga.GfxColorCare] = 0x0F
	r.Gfx[vga.GfxBitMask] = 0xFF
	// access sets how the CPU reaches the planes.
	access := func(planes, memoryMode, gfxMode, gfxMisc uint8) {
		r.Seq[vga.SeqMapMask] = planes
		r.Seq[vga.SeqMemoryMode] = memoryMode
		r.Gfx[vga.GfxMode] = gfxMode
		r.Gfx[vga.GfxMisc] = gfxMisc
	}
	switch {
	case m.layout == layoutText:
		access(0x03, 0x02, 0x10, 0x0E)
		r.CRTC[maxScan] = 0x4F
		r.CRTC[underline] = 0x1F
		r.CRTC[vga.CRTCMode] = 0xA3
		r.SetPair(vga.CRTCCursorStart, 0x0D0E)
		r.Attr[vga.AttrMode] = 0x0C
		r.Attr[vga.AttrPanning] = 8
	case m.layout == layoutCGA && m.depth == 2:
		access(0x03, 0x02, 0x30, 0x0F)
		r.CRTC[maxScan] = 0xC1
		r.CRTC[vga.CRTCMode] = 0xA2
		r.Attr[vga.AttrPlaneEnable] = 0x03
	case m.layout == layoutCGA:
		access(0x01, 0x06, 0x00, 0x0D)
		r.CRTC[maxScan] = 0xC1
		r.CRTC[vga.CRTCMode] = 0xC2
		r.Attr[vga.AttrPlaneEnable] = 0x01
	case m.layout == layoutPlanar:
		access(0x0F, 0x06, 0x00, 0x05)
		r.CRTC[maxScan] = 0x40
		r.CRTC[vga.CRTCMode] = 0xE3
		if m.lines == 200 {
			r.CRTC[maxScan] |= 0x80 // scan each line twice
		}
		if m.lines == 600 {
			r.CRTC[maxScan] |= 0x20 // bit 9 of the start of blanking
		}
	default:
		access(0x0F, 0x0E, 0x40, 0x05)
		r.CRTC[maxScan] = 0x41
		r.CRTC[underline] = 0x40
		r.CRTC[vga.CRTCMode] = 0xA3
		r.Attr[vga.AttrMode] = 0x41
	}
	if m.lines == 350 {
		r.CRTC[underline] = 0x0F
	}
	if m.palette == &paletteMono350 {
		r.Attr[vga.AttrPlaneEnable] = 0x01
	}
	if m.mono() {
		r.Misc &^= 0x01
		r.CRTC[underline] = 0x0F
		r.Gfx[vga.GfxMisc] = 0x0A
		r.Attr[vga.AttrMode] = 0x0E
	}
	return r
}

// setTiming sets the clocks, and the totals, blanking and retrace in both directions.
func (m *mode) setTiming(r *vga.Mode) {
	horizontal := [6]uint8{0x5F, 0x4F, 0x50, 0x82, 0x54, 0x80}
	text := m.layout == layoutText
	switch {
	case m.columns == 100:
		horizontal = [6]uint8{0x7F, 0x63, 0x63, 0x83, 0x6B, 0x1B}
	case text && m.halfClock():
		horizontal = [6]uint8{0x2D, 0x27, 0x28, 0x90, 0x2B, 0xA0}
	case text:
		horizontal = [6]uint8{0x5F, 0x4F, 0x50, 0x82, 0x55, 0x81}
	case m.halfClock():
		horizontal = [6]uint8{0x2D, 0x27, 0x28, 0x90, 0x2B, 0x80}
	}
	copy(r.CRTC[:], horizontal[:])

	vertical := func(misc, total, overflow, retrace, retraceEnd, shown, blank, blankEnd uint8) {
		const blanking = 0x15
		r.Misc = misc
		r.SetPair(vga.CRTCVerticalTotal, word(total, overflow))
		r.SetPair(vga.CRTCRetraceStart, word(retrace, retraceEnd))
		r.CRTC[vga.CRTCVerticalEnd] = shown
		r.SetPair(blanking, word(blank, blankEnd))
	}
	switch m.lines {
	case 350:
		vertical(0xA3, 0xBF, 0x1F, 0x83, 0x85, 0x5D, 0x63, 0xBA)
	case 480:
		vertical(0xE3, 0x0B, 0x3E, 0xEA, 0x8C, 0xDF, 0xE7, 0x04)
	case 600:
		vertical(0xE3, 0x72, 0xF0, 0x59, 0x8D, 0x57, 0x57, 0x73)
	default:
		vertical(0x63, 0xBF, 0x1F, 0x9C, 0x8E, 0x8F, 0x96, 0xB9)
	}
	r.CRTC[vga.CRTCLineCompare] = 0xFF
	r.CRTC[vga.CRTCOffset] = uint8(max(m.columns, 80) / 2)
	r.Seq[0] = 0x03 // not in reset
	if m.layout == layoutText {
		r.Misc |= 0x04 // 28 MHz, for nine dots a cell
	} else {
		r.Seq[vga.SeqClocking] = 0x01
	}
	if m.halfClock() {
		r.Seq[vga.SeqClocking] |= 0x08
		r.CRTC[vga.CRTCOffset] = 20
	}
}
