package video

import (
	"encoding/binary"

	"example.com/bootlab/emu/internal/pc/chips/vga"
)

const (
	// infoSize is that of both blocks. SeaVGABIOS writes no more even for a caller that asks with "VBE2".
	infoSize = 256
	bankKiB  = 64
)

// controllerInfo is the start of the answer to function 00h. The list of modes follows it.
type controllerInfo struct {
	Signature                 [4]byte
	Version                   uint16
	Name                      uint32
	Capabilities              uint32
	Modes                     uint32
	Banks                     uint16
	SoftwareRevision          uint16
	Vendor, Product, Revision uint32
}

func (b *BIOS) vbeControllerInfo(r *Regs) vbeStatus {
	const wideDAC, endOfList = 1, 0xFFFF
	buffer := far{r.ES, r.DI}
	info := controllerInfo{
		Signature:    [4]byte([]byte("VESA")),
		Version:      0x0300,
		Name:         romPointer(romProduct).packed(),
		Capabilities: wideDAC,
		Modes:        buffer.plus(binary.Size(controllerInfo{})).packed(),
		Banks:        vga.MemorySize / (bankKiB << 10),
		Vendor:       romPointer(romVendor).packed(),
		Product:      romPointer(romProduct).packed(),
		Revision:     romPointer(romRevision).packed(),
	}
	var numbers []uint16
	for _, m := range vbeModes {
		numbers = append(numbers, m.number)
	}
	for _, m := range modes {
		numbers = append(numbers, m.number)
	}
	block := make([]uint8, infoSize)
	size, _ := binary.Encode(block, binary.LittleEndian, info) // both fit
	_, _ = binary.Encode(block[size:], binary.LittleEndian, append(numbers, endOfList))
	b.write(buffer, block)
	return vbeOK
}

// modeInfo is the answer to function 01h.
type modeInfo struct {
	Attributes                uint16
	WindowAttributes          [2]uint8
	Granularity, WindowSize   uint16
	WindowSegments            [2]uint16
	WindowFunction            uint32
	Pitch, Width, Height      uint16
	CellWidth, CellHeight     uint8
	Planes, Depth, Banks      uint8
	Model, BankSize, LastPage uint8
	One                       uint8
	Channels                  channels
	DirectColor               uint8
	Framebuffer               uint32
	_                         [6]uint8
	LinearPitch               uint16
	BankedPages, LinearPages  uint8
	LinearChannels            channels
}

// channels places red, green, blue and the spare bits in a pixel.
type channels [4]struct{ Size, Position uint8 }

func (m *mode) channels() channels {
	switch m.depth {
	case 15:
		return channels{{5, 10}, {5, 5}, {5, 0}, {1, 15}}
	case 16:
		return channels{{5, 11}, {6, 5}, {5, 0}}
	case 24:
		return channels{{8, 16}, {8, 8}, {8, 0}}
	case 32:
		return channels{{8, 16}, {8, 8}, {8, 0}, {8, 24}}
	}
	return channels{}
}

// Bits of modeInfo.Attributes.
const (
	modeUsable   = 0x23 // supported, described in full, and not promised to have a VGA's registers
	modeTeletype = 0x04
	modeColor    = 0x08
	modeGraphics = 0x10
	modeLinear   = 0x80
)

func (b *BIOS) vbeModeInfo(r *Regs) vbeStatus {
	m := findMode(r.CX &^ vbeFlags)
	if m == nil {
		return vbeFailed
	}
	block := make([]uint8, infoSize)
	_, _ = binary.Encode(block, binary.LittleEndian, m.info()) // it fits
	b.write(far{r.ES, r.DI}, block)
	return vbeOK
}

func (m *mode) info() modeInfo {
	const movableReadWrite, spareBitsUsable, mostPages = 0x07, 0x02, 128
	models := [...]uint8{layoutText: 0, layoutCGA: 1, layoutPlanar: 3, layoutPacked: 4, layoutDirect: 6}
	pitch := m.width() * m.addressBits() / 8
	info := modeInfo{
		Attributes:       modeUsable | modeColor | modeGraphics,
		WindowAttributes: [2]uint8{movableReadWrite}, WindowSegments: [2]uint16{m.segment},
		Granularity: bankKiB, WindowSize: bankKiB, WindowFunction: romPointer(romWindowFunction).packed(),
		Pitch: uint16(pitch), Width: uint16(m.width()), Height: uint16(m.lines),
		CellWidth: 8, CellHeight: uint8(m.fontHeight),
		Planes: 1, Depth: uint8(m.depth), Banks: 1, Model: models[m.layout], One: 1,
		Channels: m.channels(),
	}
	pages := vga.MemorySize / roundUp(m.lines*pitch, bankKiB<<10)
	switch m.layout {
	case layoutText:
		info.Attributes = modeUsable | modeTeletype
		if !m.mono() {
			info.Attributes |= modeColor
		}
		info.Height = uint16(m.rows())
		info.CellWidth = 9
		pages = 1
	case layoutCGA:
		info.Banks = 2
		info.BankSize = 8
		pages = 1
	case layoutPlanar:
		info.Planes = 4
		pages /= 4
	case layoutPacked, layoutDirect:
		info.Attributes |= modeLinear
		info.Framebuffer = vga.FramebufferBase
		info.LinearPitch = info.Pitch
		info.LinearChannels = info.Channels
	}
	if m.depth == 32 {
		info.DirectColor = spareBitsUsable
	}
	info.LastPage = uint8(min(max(pages, 2), mostPages) - 1) // SeaVGABIOS claims two pages at least
	return info
}

// vbeEDID tells what the monitor can do (BL=0), or reads block DX of its EDID (BL=1).
func (b *BIOS) vbeEDID(r *Regs) vbeStatus {
	const oneSecondByDDC1And2 = 0x0103
	start := int(r.DX) * vga.EDIDBlockSize
	switch {
	case low(r.BX) == 0:
		r.BX = oneSecondByDDC1And2
	case low(r.BX) == 1 && start < vga.EDIDSize:
		b.write(far{r.ES, r.DI}, vga.EDID()[start:][:vga.EDIDBlockSize])
	default:
		return vbeFailed
	}
	return vbeOK
}
