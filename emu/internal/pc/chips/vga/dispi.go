package vga

// The registers of Bochs's display interface, DISPI, which gives the modes beyond the VGA's.
const (
	DispiID = iota
	DispiWidth
	DispiHeight
	DispiDepth
	DispiEnable
	DispiBank
	DispiVirtualWidth
	DispiVirtualHeight
	DispiX
	DispiY
	dispiMemory // in banks; it can only be read
)

// Bits of DispiEnable.
const (
	DispiOn         = 0x01
	dispiGetLimits  = 0x02
	DispiWideDAC    = 0x20 // eight bits a component
	DispiLinear     = 0x40 // the framebuffer answers without it, too
	DispiKeepMemory = 0x80
)

const (
	firstVersion = 0xB0C0
	lastVersion  = 0xB0C5
	maxWidth     = 16000
	maxHeight    = 12000
	maxDepth     = 32
)

// extension is what the card has beyond a VGA's registers.
type extension struct {
	dispi      [dispiMemory]uint16
	dispiIndex uint16
	bankStart  int  // switching a mode off resets this, but not DispiBank
	bigEndian  bool // of the pixels
}

// Extended reports whether the card shows a DISPI mode.
func (e *extension) Extended() bool { return e.dispi[DispiEnable]&DispiOn != 0 }

func (e *extension) packedPixels() bool { return e.Extended() && e.dispi[DispiDepth] >= 8 }

// trueColor reports whether pixels hold colours, and not indexes.
func (e *extension) trueColor() bool { return e.Extended() && e.dispi[DispiDepth] > 8 }

// bytesOf returns the size of so many pixels of a DISPI mode.
func (e *extension) bytesOf(pixels uint16) int {
	bits := int(e.dispi[DispiDepth]+1) &^ 1 // 15 take 16
	return int(pixels) * bits / 8
}

func (e *extension) pitch() int { return e.bytesOf(e.dispi[DispiVirtualWidth]) }

// displayStart is the place in video memory of the top left pixel.
func (e *extension) displayStart() int {
	return e.bytesOf(e.dispi[DispiX]) + int(e.dispi[DispiY])*e.pitch()
}

func (e *extension) displaySize() int { return int(e.dispi[DispiHeight]) * e.pitch() }

// Dispi reads a register.
func (c *Card) Dispi(index uint16) uint16 {
	registers := c.regs.dispi
	if registers[DispiEnable]&dispiGetLimits != 0 {
		registers[DispiWidth] = maxWidth
		registers[DispiHeight] = maxHeight
		registers[DispiDepth] = maxDepth
	}
	switch {
	case index < dispiMemory:
		return registers[index]
	case index == dispiMemory:
		return MemorySize / bankSize
	}
	return 0
}

// SetDispi writes a register.
func (c *Card) SetDispi(index, value uint16) {
	r := &c.regs
	switch index {
	case DispiID:
		if value >= firstVersion && value <= lastVersion {
			r.dispi[index] = value
		}
	case DispiWidth, DispiHeight, DispiDepth, DispiVirtualWidth, DispiX, DispiY:
		r.dispi[index] = value
		r.fitToMemory()
		c.registersChanged()
	case DispiBank:
		c.selectBank(value % (MemorySize / bankSize))
	case DispiEnable:
		c.enable(value)
	}
}

// selectBank lends the new bank only once it is used, since some programs switch at every pixel.
func (c *Card) selectBank(bank uint16) {
	r := &c.regs
	r.dispi[DispiBank] = bank
	if r.bankStart != int(bank)*bankSize {
		r.bankStart = int(bank) * bankSize
		c.keepLinear(true)
	}
}

func (c *Card) enable(flags uint16) {
	r := &c.regs
	switchesOn := flags&DispiOn != 0 && !r.Extended()
	r.dispi[DispiEnable] = flags
	if switchesOn {
		r.dispi[DispiVirtualWidth] = 0
		r.dispi[DispiX] = 0
		r.dispi[DispiY] = 0
		r.fitToMemory()
		r.followDispi()
	} else {
		r.bankStart = 0
	}
	c.keepLinear(r.Extended())
	if switchesOn && flags&DispiKeepMemory == 0 {
		c.clearMemory(r.displaySize())
	}
}

// fitToMemory changes the registers of a mode that is on to the nearest values that the card can show.
func (e *extension) fitToMemory() {
	if !e.Extended() {
		return
	}
	d := &e.dispi
	switch d[DispiDepth] {
	case 4, 8, 15, 16, 24, 32:
	default:
		d[DispiDepth] = 8
	}
	d[DispiWidth] = min(max(d[DispiWidth]&^7, 8), maxWidth)
	d[DispiVirtualWidth] = min(max(d[DispiVirtualWidth]&^7, d[DispiWidth]), maxWidth)
	lines := MemorySize / e.pitch()
	d[DispiVirtualHeight] = uint16(lines)
	d[DispiHeight] = uint16(min(max(int(d[DispiHeight]), 1), maxHeight, lines))
	d[DispiX] = min(d[DispiX], maxWidth)
	d[DispiY] = min(d[DispiY], maxHeight)
	for _, offset := range [...]int{DispiY, DispiX} {
		if e.displayStart()+e.displaySize() > MemorySize {
			d[offset] = 0
		}
	}
}

// followDispi holds the VGA's registers at the values that a DISPI mode needs.
func (r *Registers) followDispi() {
	const (
		memoryMapBits = 0x0C
		mapOneBank    = 0x04
		noCGABanks    = 0x03
		heightBits    = 0x42
		splitBit8     = 0x10
		scanBits      = 0x9F
		splitBit9     = 0x40
		shiftBits     = 0x60
		shift256      = 0x40
	)
	if !r.Extended() {
		return
	}
	lastLine := r.dispi[DispiHeight] - 1
	r.Gfx[GfxMisc] = r.Gfx[GfxMisc]&^memoryMapBits | mapOneBank | miscGraphics
	r.Gfx[GfxMode] &^= shiftBits
	if r.packedPixels() {
		r.Gfx[GfxMode] |= shift256
	}
	r.CRTC[CRTCMode] |= noCGABanks
	r.CRTC[CRTCOffset] = uint8(r.pitch() / 8)
	r.CRTC[CRTCHorizontalEnd] = uint8(r.dispi[DispiWidth]/8 - 1)
	r.CRTC[CRTCVerticalEnd] = uint8(lastLine)
	r.CRTC[CRTCOverflow] = r.CRTC[CRTCOverflow]&^heightBits | uint8(lastLine>>7&0x02|lastLine>>3&0x40) | splitBit8
	r.CRTC[CRTCLineCompare] = 0xFF
	r.CRTC[CRTCMaxScanLine] = r.CRTC[CRTCMaxScanLine]&^scanBits | splitBit9
}
