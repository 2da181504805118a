// Package vga is QEMU's standard graphics card: a VGA with Bochs's registers for larger modes, a linear
// framebuffer of 16 MiB on the PCI bus, and the picture that they make.
package vga

import (
	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/pc/bus"
)

// Sequencer registers.
const (
	SeqClocking   = 1
	SeqMapMask    = 2
	SeqFontSelect = 3
	SeqMemoryMode = 4
)

// Graphics controller registers.
const (
	GfxSetReset       = 0
	GfxEnableSetReset = 1
	GfxColorCompare   = 2
	GfxRotate         = 3
	GfxReadPlane      = 4
	GfxMode           = 5
	GfxMisc           = 6
	GfxColorCare      = 7
	GfxBitMask        = 8
)

// CRT controller registers.
const (
	CRTCHorizontalTotal = 0x00
	CRTCHorizontalEnd   = 0x01
	CRTCVerticalTotal   = 0x06
	CRTCOverflow        = 0x07
	CRTCMaxScanLine     = 0x09
	CRTCCursorStart     = 0x0A
	CRTCCursorEnd       = 0x0B
	CRTCStartHigh       = 0x0C
	CRTCCursorHigh      = 0x0E
	CRTCRetraceStart    = 0x10
	CRTCRetraceEnd      = 0x11
	CRTCVerticalEnd     = 0x12
	CRTCOffset          = 0x13
	CRTCMode            = 0x17
	CRTCLineCompare     = 0x18
)

// Attribute controller registers that follow the 16 of the palette.
const (
	AttrMode        = 0x10
	AttrOverscan    = 0x11
	AttrPlaneEnable = 0x12
	AttrPanning     = 0x13
	AttrColorSelect = 0x14
)

const (
	miscColorPorts   = 0x01 // the CRTC is at 3D4, not 3B4
	clockEightDots   = 0x01
	clockHalved      = 0x08
	memoryChain4     = 0x08
	modeCompareRead  = 0x08
	modeOddEven      = 0x10
	miscGraphics     = 0x01
	cursorHidden     = 0x20
	crtcProtected    = 0x80
	attrDisplayOn    = 0x20
	attrLineGraphics = 0x04
	attrSmallPages   = 0x80
)

// Mode holds the registers that make up a video mode.
type Mode struct {
	Misc uint8
	Seq  [5]uint8
	CRTC [25]uint8
	Attr [21]uint8
	Gfx  [9]uint8
}

// Registers is all that the ports reach.
type Registers struct {
	Mode
	extension
	// DAC holds red, green and blue for each colour. Without DispiWideDAC, the low six bits count.
	DAC [256][3]uint8

	SeqIndex, CRTCIndex, AttrIndex, GfxIndex uint8
	Feature                                  uint8

	attrData          bool // the next write to 3C0 is data, not an index
	dacRead, dacWrite uint8
	dacComponent      uint8
	dacPending        [3]uint8
	dacState          uint8
}

// State is a checkpoint of a card. Video memory is not part of it: that is rewound with RAM.
type State struct {
	regs        Registers
	latch       uint32
	window      window
	framebuffer placement
	// keptLinear withholds a bank from the window, so that it is plain RAM in the framebuffer.
	keptLinear bool
	traps      int // towards trapsBeforeSwap
}

// Card is a VGA card.
type Card struct {
	State
	// ROM is what the expansion ROM's BAR shows.
	ROM []uint8

	mem         *mem.Memory
	bus         *bus.Bus
	blockHashes [blockCount]uint64
	scratch     []uint8
}

// New returns a card, with empty video memory, that answers at A0000 to BFFFF of m, and at FramebufferBase.
func New(m *mem.Memory) *Card {
	c := &Card{mem: m}
	// The memory layout of the text modes, so that the first mode set has nothing to move.
	c.regs.Misc = miscColorPorts
	c.regs.Seq[SeqMapMask] = 0x03
	c.regs.Gfx[GfxMode] = modeOddEven
	c.regs.Gfx[GfxMisc] = 0x0E
	c.regs.dispi[DispiID] = lastVersion
	c.framebuffer = placement{FramebufferBase, true}
	c.placeFramebuffer()
	c.window = c.plainWindow()
	c.mapWindow()
	return c
}

// Save returns a checkpoint.
func (c *Card) Save() State { return c.State }

// Restore goes back to a checkpoint. RAM must be rewound to the same moment.
func (c *Card) Restore(s State) {
	moved := s.window != c.window || s.framebuffer != c.framebuffer
	c.State = s
	if moved {
		c.placeFramebuffer()
		c.mapWindow()
	}
}

// Update lets the BIOS change any registers at once, without passing through the layouts in between.
func (c *Card) Update(change func(r *Registers)) {
	change(&c.regs)
	c.regs.dropUnwiredBits()
	c.registersChanged()
}

func (c *Card) registersChanged() {
	c.regs.followDispi()
	c.moveWindow()
}

// Registers returns the registers for reading. Update changes them.
func (c *Card) Registers() *Registers { return &c.regs }

// Graphics reports whether the card shows pixels and not characters.
func (c *Card) Graphics() bool { return c.regs.Gfx[GfxMisc]&miscGraphics != 0 }

// ShowDisplay hands the palette back to the display, which is black while a program holds it.
func (r *Registers) ShowDisplay() {
	r.AttrIndex = attrDisplayOn
	r.attrData = true
}

// CRTCPort returns the CRTC's index port, 3D4 or 3B4.
func (m *Mode) CRTCPort() uint16 {
	if m.Misc&miscColorPorts != 0 {
		return 0x3D4
	}
	return 0x3B4
}

// ScanLines returns how many scan lines are shown.
func (m *Mode) ScanLines() int { return m.tenBits(CRTCVerticalEnd, 1, 6) + 1 }

// SetPair sets a 16-bit CRTC value, given the register of its high byte.
func (m *Mode) SetPair(high int, v uint16) {
	m.CRTC[high] = uint8(v >> 8)
	m.CRTC[high+1] = uint8(v)
}

// Pair is the reverse of SetPair.
func (m *Mode) Pair(high int) int { return int(m.CRTC[high])<<8 | int(m.CRTC[high+1]) }

// tenBits joins a CRTC register with its bits 8 and 9, which lie in the overflow register.
func (m *Mode) tenBits(low, bit8, bit9 int) int {
	overflow := int(m.CRTC[CRTCOverflow])
	return int(m.CRTC[low]) | overflow>>bit8&1<<8 | overflow>>bit9&1<<9
}

// SetPair is Mode.SetPair on the card: the quick way for the BIOS to move the cursor.
func (c *Card) SetPair(high int, v uint16) { c.regs.SetPair(high, v) }
