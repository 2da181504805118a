package video

import (
	"bytes"

	"example.com/bootlab/emu/internal/pc/chips/vga"
)

const defaultCursorShape = 0x0607

// Flags of a mode set. The high ones are VBE's.
const (
	flagKeepMemory  = 0x8000
	flagLinear      = 0x4000
	flagKeepPalette = optionKeepPalette
	flagGray        = optionGray
)

func (b *BIOS) callSetMode(r *Regs) bool {
	number := r.AX & 0x7F
	flags := r.AX<<8&flagKeepMemory | uint16(b.mem.Read8(bdaModeOptions)&(flagKeepPalette|flagGray))
	// What IBM's BIOS happened to leave in AL: the value for the CGA's colour register.
	switch {
	case number == 6:
		setLow(&r.AX, 0x3F)
	case number <= 7:
		setLow(&r.AX, 0x30)
	default:
		setLow(&r.AX, 0x20)
	}
	m := findMode(number)
	if m != nil {
		b.setMode(m, flags)
	}
	return m != nil
}

func (b *BIOS) callGetMode(r *Regs) bool {
	r.AX = word(b.mem.Read8(bdaColumns), b.mem.Read8(bdaMode)|b.mem.Read8(bdaControl)&controlNotCleared)
	setHigh(&r.BX, b.page())
	return true
}

func (b *BIOS) setMode(m *mode, flags uint16) {
	b.card.SetDispi(vga.DispiEnable, 0)
	if m.extended() {
		b.setVBEMode(m, flags)
	} else {
		b.setVGAMode(m, flags)
	}
	b.mode = m
	b.mirrorClear()
	b.modeFlags = flags & vbeFlags
	b.recordMode()
}

func (b *BIOS) setVGAMode(m *mode, flags uint16) {
	b.card.Update(func(r *vga.Registers) {
		r.Mode = m.registers()
		r.ShowDisplay()
		if flags&flagKeepPalette != 0 {
			return
		}
		for i := range r.DAC {
			r.DAC[i] = m.dac(i)
			if flags&flagGray != 0 {
				r.DAC[i] = toGray(r.DAC[i])
			}
		}
	})
	if flags&flagKeepMemory == 0 {
		b.clearMemory(m)
	}
	if m.layout == layoutText {
		b.loadGlyphs(0, 0, 16, []uint8(font8x16))
	}
}

func (b *BIOS) clearMemory(m *mode) {
	fill, size := []uint8{0, 0}, 32<<10
	if m.layout == layoutText {
		fill = []uint8{' ', plainAttribute}
	} else if m.layout != layoutCGA {
		size = 64 << 10
	}
	const partSize = 256
	part := bytes.Repeat(fill, partSize/len(fill))
	for at := 0; at < size; at += partSize {
		b.write(far{segment: m.segment}.plus(at), part)
	}
	clear(b.teletyped[:])
}

// recordMode describes the new mode in the data area.
func (b *BIOS) recordMode() {
	m := b.mode
	b.mem.Write8(bdaMode, uint8(min(m.number, 0xFF)))
	b.mem.Write16(bdaColumns, uint16(m.columns))
	b.mem.Write8(bdaLastRow, uint8(m.rows()-1))
	b.mem.Write16(bdaFontHeight, uint16(m.fontHeight))
	b.mem.Write16(bdaPageSize, uint16(m.pageSize()))
	b.mem.Write(bdaPageStart, make([]uint8, bdaPage+1-bdaPageStart)) // the page and all cursors
	if m.layout == layoutText {
		b.mem.Write16(bdaCursorShape, defaultCursorShape)
	}
	b.mem.Write16(bdaCRTCPort, b.card.Registers().CRTCPort())
	control := uint8(0x60) // 256 KiB of video memory
	if b.modeFlags&flagKeepMemory != 0 {
		control |= controlNotCleared
	}
	b.mem.Write8(bdaControl, control)
	b.mem.Write8(bdaSwitches, 0xF9)
	b.mergeByte(bdaModeOptions, option200Lines, 0)
	b.setPointer(vectorUpperFont, romPointer(romUpperFont))
	b.setPointer(vectorFont, romFont(m.fontHeight))
}
