package video

import "example.com/bootlab/emu/internal/pc/chips/vga"

// Bits of the attribute controller's mode register.
const (
	attrBlink      = 0x08
	attrSmallPages = 0x80 // the DAC is 16 pages of 16 colours, not 4 of 64
)

// callCGAColors sets the background (BH=0) or picks one of the two palettes (BH=1) of modes 4 and 5.
func (b *BIOS) callCGAColors(r *Regs) bool {
	const intense, cyanMagenta = 0x10, 0x01
	if high(r.BX) > 1 {
		return false
	}
	v := low(r.BX)
	b.card.Update(func(card *vga.Registers) {
		bit := uint8(cyanMagenta)
		if high(r.BX) == 0 {
			card.Attr[0] = paletteCGA16[v&0xF]
			bit = intense
		}
		for i := 1; i <= 3; i++ {
			card.Attr[i] = merge(card.Attr[i], bit, v)
		}
	})
	return true
}

func (b *BIOS) callPalette(r *Regs) (supported bool) {
	// Reading and writing guest memory does not change the registers, so it is safe in here.
	b.card.Update(func(card *vga.Registers) {
		supported = b.attributeFunction(r, card) || b.dacFunction(r, card)
	})
	return supported
}

func (b *BIOS) attributeFunction(r *Regs, card *vga.Registers) bool {
	attr, bl, bh, table := &card.Attr, low(r.BX), high(r.BX), far{r.ES, r.DX}
	smallPages := attr[vga.AttrMode]&attrSmallPages != 0
	switch low(r.AX) {
	case 0x00: // set one register
		if int(bl) < len(attr) {
			attr[bl] = bh
		}
	case 0x01: // set the border
		attr[vga.AttrOverscan] = bh
	case 0x02: // set the palette and the border
		b.read(table, attr[:16])
		b.read(table.plus(16), attr[vga.AttrOverscan:][:1])
	case 0x03: // blinking or bright backgrounds
		attr[vga.AttrMode] = merge(attr[vga.AttrMode], attrBlink, bl<<3)
	case 0x07: // get one register
		if int(bl) < len(attr) {
			setHigh(&r.BX, attr[bl])
		}
	case 0x08: // get the border
		setHigh(&r.BX, attr[vga.AttrOverscan])
	case 0x09: // get the palette and the border
		b.write(table, attr[:16])
		b.write(table.plus(16), attr[vga.AttrOverscan:][:1])
	case 0x13: // set the size of colour pages (BL=0), or select one
		switch {
		case bl&1 == 0:
			attr[vga.AttrMode] = merge(attr[vga.AttrMode], attrSmallPages, bh<<7)
		case smallPages:
			attr[vga.AttrColorSelect] = bh
		default:
			attr[vga.AttrColorSelect] = bh << 2
		}
	case 0x1A: // get both
		r.BX = word(attr[vga.AttrColorSelect]>>2, 0)
		if smallPages {
			r.BX = word(attr[vga.AttrColorSelect], 1)
		}
	default:
		return false
	}
	return true
}

// summed returns a colour as the BIOS loads it: in gray, if the guest has asked for that.
func (b *BIOS) summed(rgb [3]uint8) [3]uint8 {
	if b.mem.Read8(bdaModeOptions)&optionGray != 0 {
		return toGray(rgb)
	}
	return rgb
}

func (b *BIOS) dacFunction(r *Regs, card *vga.Registers) bool {
	color := func(i int) *[3]uint8 { return &card.DAC[low(r.BX)+uint8(i)] }
	table := far{r.ES, r.DX}
	switch low(r.AX) {
	case 0x10: // set one colour
		*color(0) = b.summed([3]uint8{high(r.DX), high(r.CX), low(r.CX)})
	case 0x12: // set a block
		for i := range int(r.CX) {
			b.read(table.plus(3*i), color(i)[:])
			*color(i) = b.summed(*color(i))
		}
	case 0x15: // get one colour
		setHigh(&r.DX, color(0)[0])
		r.CX = word(color(0)[1], color(0)[2])
	case 0x17: // get a block
		for i := range int(r.CX) {
			b.write(table.plus(3*i), color(i)[:])
		}
	case 0x18: // set the pixel mask, which QEMU's card lacks
	case 0x19: // get it
		setLow(&r.BX, 0)
	case 0x1B: // turn a block to grays
		for i := range int(r.CX) {
			*color(i) = toGray(*color(i))
		}
		card.ShowDisplay()
	default:
		return false
	}
	return true
}
