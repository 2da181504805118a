package video

import (
	_ "embed" // the fonts

	"example.com/bootlab/emu/internal/pc/chips/vga"
)

// maxFontHeight is the tallest cell that a VGA has.
const maxFontHeight = 32

// Joseph Gil's public-domain fonts; see fonts/README.md.
var (
	//go:embed fonts/8x8.bin
	font8x8 string
	//go:embed fonts/8x14.bin
	font8x14 string
	//go:embed fonts/8x16.bin
	font8x16 string
)

func (b *BIOS) callFont(r *Regs) bool {
	function := low(r.AX)
	switch function {
	case 0x00, 0x10:
		b.loadTextFont(r, far{r.ES, r.BP}, int(r.DX), int(r.CX), int(high(r.BX)))
	case 0x01, 0x11:
		b.loadTextFont(r, romFont(14), 0, 256, 14)
	case 0x02, 0x12:
		b.loadTextFont(r, romFont(8), 0, 256, 8)
	case 0x04, 0x14:
		b.loadTextFont(r, romFont(16), 0, 256, 16)
	case 0x03:
		b.card.Update(func(card *vga.Registers) { card.Seq[vga.SeqFontSelect] = low(r.BX) })
	case 0x20:
		b.setPointer(vectorUpperFont, far{r.ES, r.BP})
	case 0x21:
		b.useGraphicsFont(r, far{r.ES, r.BP}, low(r.CX))
	case 0x22, 0x23, 0x24:
		height := [...]uint8{14, 8, 16}[function-0x22]
		b.useGraphicsFont(r, romFont(int(height)), height)
	case 0x30:
		return b.describeFont(r)
	default:
		return false
	}
	return true
}

// loadTextFont loads glyphs into block BL. With bit 4 of AL, the rows of the screen follow their height.
func (b *BIOS) loadTextFont(r *Regs, source far, first, count, height int) {
	const glyphsInPlane = 2048
	glyphs := make([]uint8, min(count, glyphsInPlane)*height)
	b.read(source, glyphs)
	b.loadGlyphs(int(low(r.BX)), first, height, glyphs)
	if r.AX&0x10 == 0 || height == 0 {
		return
	}
	b.card.Update(func(card *vga.Registers) {
		card.CRTC[vga.CRTCMaxScanLine] = merge(card.CRTC[vga.CRTCMaxScanLine], 0x1F, uint8(height-1))
	})
	rows := uint8(b.card.Registers().ScanLines() / height)
	b.mem.Write16(bdaFontHeight, uint16(height))
	b.mem.Write8(bdaLastRow, rows-1)
	b.mem.Write16(bdaPageSize, uint16(textPageSize(b.columns(), int(rows))))
	if height == 8 {
		b.setCursorShape(defaultCursorShape)
	} else {
		b.setCursorShape(word(uint8(height-3), uint8(height-2)))
	}
}

// loadGlyphs leaves the CPU's access to video memory set up for text, as any BIOS does.
func (b *BIOS) loadGlyphs(block, first, height int, glyphs []uint8) {
	b.card.Update(func(card *vga.Registers) {
		card.Seq[vga.SeqMapMask] = 0x03
		card.Seq[vga.SeqMemoryMode] = 0x02
		card.Gfx[vga.GfxReadPlane] = 0
		card.Gfx[vga.GfxMode] = 0x10
		card.Gfx[vga.GfxMisc] = 0x0E
		if card.CRTCPort() == monoCRTCPort {
			card.Gfx[vga.GfxMisc] = 0x0A
		}
	})
	b.card.LoadGlyphs(block, first, height, glyphs)
}

// useGraphicsFont names the font of the graphics modes. BL picks the number of rows, or says it is in DL.
func (b *BIOS) useGraphicsFont(r *Regs, font far, height uint8) {
	rows := uint8(25)
	choices := [...]uint8{low(r.DX), 14, 25, 43}
	if int(low(r.BX)) < len(choices) {
		rows = choices[low(r.BX)]
	}
	b.setPointer(vectorFont, font)
	b.mem.Write8(bdaLastRow, rows-1)
	b.mem.Write16(bdaFontHeight, uint16(height))
}

// describeFont points ES:BP to font BH. CX and DL describe the screen, not that font.
func (b *BIOS) describeFont(r *Regs) bool {
	fonts := [...]far{
		b.pointer(vectorUpperFont), b.pointer(vectorFont),
		romFont(14), romFont(8), romPointer(romUpperFont), romPointer(romNoNineDotGlyphs),
		romFont(16), romPointer(romNoNineDotGlyphs),
	}
	if int(high(r.BX)) >= len(fonts) {
		return false
	}
	font := fonts[high(r.BX)]
	r.ES = font.segment
	r.BP = font.offset
	r.CX = uint16(b.mem.Read8(bdaFontHeight))
	setLow(&r.DX, b.mem.Read8(bdaLastRow))
	return true
}
