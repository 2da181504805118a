package video

import "example.com/bootlab/emu/internal/pc/chips/vga"

const pages = 8

// position is a cell on one of the pages.
type position struct{ page, row, column uint8 }

func (b *BIOS) cursor(page uint8) position {
	if page >= pages {
		return position{}
	}
	at := b.mem.Read16(bdaCursors + 2*uint64(page))
	return position{page, high(at), low(at)}
}

func (b *BIOS) setCursor(p position) {
	if p.page >= pages {
		return
	}
	b.mirrorCursor(p)
	b.mem.Write16(bdaCursors+2*uint64(p.page), word(p.row, p.column))
	if p.page == b.page() {
		b.card.SetPair(vga.CRTCCursorHigh, uint16(b.textOffset(p)/2))
	}
}

// textOffset returns where a cell lies in text memory, in bytes.
func (b *BIOS) textOffset(p position) int {
	return int(p.page)*int(b.mem.Read16(bdaPageSize)) + 2*(int(p.row)*b.columns()+int(p.column))
}

func (b *BIOS) callSetCursor(r *Regs) bool {
	p := position{high(r.BX), high(r.DX), low(r.DX)}
	if r.DX != 0 && p != b.cursor(p.page) {
		b.placedCursor = true
	}
	b.setCursor(p)
	return true
}

func (b *BIOS) callGetCursor(r *Regs) bool {
	p := b.cursor(high(r.BX))
	r.CX = b.mem.Read16(bdaCursorShape)
	r.DX = word(p.row, p.column)
	return true
}

func (b *BIOS) callSetCursorShape(r *Regs) bool {
	b.setCursorShape(r.CX)
	return true
}

// setCursorShape takes the first and the last line. A shape that was meant for the CGA's cell of
// eight lines is scaled to the font.
func (b *BIOS) setCursorShape(shape uint16) {
	b.mem.Write16(bdaCursorShape, shape)
	first, last, height := int(high(shape)&0x3F), int(low(shape)&0x1F), b.fontHeight()
	if b.mem.Read8(bdaControl)&controlRawCursor == 0 && height > 8 && first < 0x20 && last < 8 {
		scale := func(line int) uint8 { return uint8((line+1)*height/8 - 1) }
		shape = word(scale(first), scale(last))
		if last == first+1 { // an underline stays two lines thick
			setHigh(&shape, scale(last)-1)
		}
	}
	b.card.SetPair(vga.CRTCCursorStart, shape)
}

func (b *BIOS) callSelectPage(r *Regs) bool {
	page := low(r.AX)
	if page >= pages {
		return true
	}
	start := b.textOffset(position{page: page})
	b.mem.Write16(bdaPageStart, uint16(start))
	b.mem.Write8(bdaPage, page)
	b.setDisplayStart(start)
	b.setCursor(b.cursor(page))
	return true
}

// callLightPen answers that the pen is not triggered: a VGA has none.
func (*BIOS) callLightPen(r *Regs) bool {
	r.AX = 0
	r.BX = 0
	r.CX = 0
	r.DX = 0
	return true
}
