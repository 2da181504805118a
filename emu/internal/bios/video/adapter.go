package video

import (
	"encoding/binary"
	"slices"

	"example.com/bootlab/emu/internal/pc/chips/vga"
)

const (
	displayColorVGA = 0x08
	monoCRTCPort    = 0x3B4
	memory256K      = 3
)

// callOptions is "alternate select": BL picks the option, and AL=12h confirms it.
func (b *BIOS) callOptions(r *Regs) bool {
	al := low(r.AX)
	switch low(r.BX) {
	case 0x10: // describe the adapter
		r.BX = memory256K
		r.CX = uint16(b.mem.Read8(bdaSwitches) & 0x0F)
		if b.mem.Read16(bdaCRTCPort) == monoCRTCPort {
			setHigh(&r.BX, 1)
		}
		return true
	case 0x20: // the card's own Print Screen, which has nothing to print on
		return true
	case 0x30: // 200, 350 or 400 scan lines for text: noted, but text always has 400
		if al <= 2 {
			b.mergeByte(bdaModeOptions, option200Lines|option400Lines, [...]uint8{option200Lines, 0, option400Lines}[al])
			b.mergeByte(bdaSwitches, 0x0F, 8+min(al, 1))
		}
	case 0x31: // keep the palette over mode sets
		b.mergeByte(bdaModeOptions, optionKeepPalette, al<<3)
	case 0x32: // the CPU's access to video memory
		b.card.Update(func(card *vga.Registers) { card.Misc = merge(card.Misc, 0x02, ^al<<1) })
	case 0x33: // grays in place of colours
		b.mergeByte(bdaModeOptions, optionGray, ^al<<1)
	case 0x34: // scaling of cursor shapes
		b.mergeByte(bdaControl, controlRawCursor, al)
	case 0x35: // switch to another adapter, of which there is none
	case 0x36: // stop refreshing the screen
		b.card.Update(func(card *vga.Registers) { card.Seq[vga.SeqClocking] = merge(card.Seq[vga.SeqClocking], 0x20, al<<5) })
	default:
		return false
	}
	setLow(&r.AX, 0x12)
	return true
}

func (b *BIOS) callDisplayCode(r *Regs) bool {
	switch low(r.AX) {
	case 0:
		r.BX = uint16(b.mem.Read8(bdaDisplayCode))
	case 1:
		b.mem.Write8(bdaDisplayCode, low(r.BX))
	default:
		return false
	}
	setLow(&r.AX, 0x1A)
	return true
}

func (b *BIOS) callAdapterState(r *Regs) bool {
	var state [64]uint8
	binary.LittleEndian.PutUint32(state[:], romSegment<<16|romCapabilities)
	b.mem.Read(bdaMode, state[0x04:0x22])
	b.mem.Read(bdaLastRow, state[0x22:0x25])
	state[0x25] = b.mem.Read8(bdaDisplayCode)
	m, card := b.mode, b.card.Registers()
	binary.LittleEndian.PutUint16(state[0x27:], m.colors())
	state[0x29] = m.pages()
	state[0x31] = memory256K
	state[0x2A] = uint8(max(slices.Index([]int{200, 350, 400, 480, 512, 600, 768}, m.lines), 0))
	fonts := card.Seq[vga.SeqFontSelect]
	state[0x2B] = fonts&3 | fonts>>2&4
	state[0x2C] = fonts>>2&3 | fonts>>3&4
	const allModes, scaledCursor, blinking = 0x01, 0x10, 0x20
	state[0x2D] = allModes | b.mem.Read8(bdaModeOptions)&(optionGray|optionKeepPalette)
	if b.mem.Read8(bdaControl)&controlRawCursor == 0 {
		state[0x2D] |= scaledCursor
	}
	if card.Attr[vga.AttrMode]&attrBlink != 0 {
		state[0x2D] |= blinking
	}
	b.write(far{r.ES, r.DI}, state[:])
	setLow(&r.AX, 0x1B)
	return true
}
