package video

import (
	"fmt"
	"testing"
)

// tryVBE is the part of TestAgainstQEMU that is about the VESA functions.
func tryVBE(s *script) {
	const buffer = 0x9000
	s.setMode(3, "the VBE information")
	s.video(Regs{AX: 0x4F00, DI: buffer, ES: scratch})
	s.digest(scratch, buffer, 6) // the pointers to strings differ
	s.digest(scratch, buffer+10, 12)
	s.digest(scratch, buffer+34, 512)
	for number := range uint16(0x1A2) {
		s.about = fmt.Sprintf("the information on mode %Xh", number)
		s.video(Regs{AX: 0x4F01, CX: number | number%2*flagLinear, DI: buffer, ES: scratch})
		s.digest(scratch, buffer, 12) // and so does the pointer to the window function
		s.digest(scratch, buffer+16, 260)
	}
	s.about = "the other queries"
	s.noise(scratch, buffer+512)
	for _, regs := range []Regs{
		{AX: 0x4F02, BX: 0x108}, {AX: 0x4F03}, {AX: 0x4F05}, {AX: 0x4F06, BX: 1}, {AX: 0x4F07, BX: 1}, {AX: 0x4F08, BX: 1}, {AX: 0x4F0A}, {AX: 0x4F11},
		{AX: 0x4F10}, {AX: 0x4F10, BX: 0x0401}, {AX: 0x4F10, BX: 2}, {AX: 0x4F10, BX: 3}, {AX: 0x4F04, CX: 0x10}, {AX: 0x4F04, CX: 0xF},
		{AX: 0x4F15}, {AX: 0x4F15, BX: 1}, {AX: 0x4F15, BX: 1, DX: 1}, {AX: 0x4F15, BX: 1, DX: 2}, {AX: 0x4F15, BX: 2},
	} {
		regs.ES, regs.DI = scratch, buffer
		s.video(regs)
		s.digest(scratch, buffer, 130)
	}
	for _, number := range []uint16{0x101, 0x10D, 0x410E, 0x10F, 0x8140, 0x146} {
		tryVBEMode(s, number)
	}
	s.about = "VBE's state, saved and restored"
	s.video(Regs{AX: 0x4F04, BX: 0xA000, CX: 0xF, DX: saveState, ES: scratch})
	s.video(Regs{AX: 0x0083})
	s.video(Regs{AX: 0x4F04, BX: 0xA000, CX: 0xF, DX: restoreState, ES: scratch})
	s.video(Regs{AX: 0x4F03})
	s.video(Regs{AX: 0x4F06, BX: 1})
	s.video(Regs{AX: 0x4F07, BX: 1})
	s.readDataArea()
	s.video(Regs{AX: 0x4F05, BX: 0x0100})
	s.video(Regs{AX: 0x4F05})
	s.digest(0xA000, 0, 0xFFFF)
	s.noise(0xA000, 0xFFFF) // QEMU does not draw again what it has cleared
	s.screenshot()
	s.setMode(3, "after VBE")
	s.readRegisters()
	s.screenshot()
}

func tryVBEMode(s *script, number uint16) {
	s.about = fmt.Sprintf("VBE mode %Xh", number)
	s.video(Regs{AX: 0x4F02, BX: number})
	s.video(Regs{AX: 0x4F03})
	s.readDataArea()
	s.readRegisters()
	for _, bank := range []uint16{0x100, 2, 1} {
		s.video(Regs{AX: 0x4F05, DX: bank})
		s.video(Regs{AX: 0x4F05, BX: 0x0100})
		s.digest(0xA000, 0, 100)
		s.noise(0xA000, 0xFFFF)
	}
	s.screenshot()
	m := findMode(number &^ vbeFlags)
	for range *calls / 6 {
		s.screenCall(m)
	}
	s.screenshot()
	for range *calls / 8 {
		s.video(Regs{AX: 0x4F06, BX: uint16(s.below(4)), CX: uint16(s.IntN(2000))})
		s.video(Regs{AX: 0x4F07, BX: uint16(s.below(2)) << 7, CX: uint16(s.below(100)), DX: uint16(s.below(40))})
		s.video(Regs{AX: 0x4F07, BX: uint16(s.below(3))})
		s.video(Regs{AX: 0x4F08, BX: word(6+s.below(3), s.below(3))})
	}
	s.video(Regs{AX: 0x4F07, CX: 13, DX: 5})
	s.video(Regs{AX: 0x4F08, BX: 0x0800})
	s.video(Regs{AX: 0x1012, CX: 256, ES: scratch})
	s.screenshot()
}

// QEMU 7.2 cannot judge these two: its BIOS lacks function 09h, and its card ignores the map mask in a DISPI mode.

func TestVBEPaletteIsBlueGreenRed(t *testing.T) {
	const table = 0x1000
	r := newRig(t)
	r.call(Regs{AX: 0x4F02, BX: 0x101})
	r.mem.Write(table, []uint8{1, 2, 3, 0})
	set := r.call(Regs{AX: 0x4F09, CX: 1, DX: 255, DI: table})
	if got := r.card.Registers().DAC[255]; set.AX != uint16(vbeOK) || got != [3]uint8{3, 2, 1} {
		t.Errorf("status %04X, colour %v", set.AX, got)
	}
	r.call(Regs{AX: 0x4F09, BX: 1, CX: 1, DX: 1, DI: table})
	if got := r.mem.Read32(table); got != normal {
		t.Errorf("blue is %08X", got)
	}
	if got := r.call(Regs{AX: 0x4F09, CX: 2, DX: 255, DI: table}); got.AX != uint16(vbeFailed) {
		t.Errorf("colours beyond the end give %04X", got.AX)
	}
}

func TestPlanarVBEModesHaveBanks(t *testing.T) {
	const bytesPerLine = 1024 / 8
	r := newRig(t)
	r.call(Regs{AX: 0x4F02, BX: 0x104})
	r.call(Regs{AX: 0x4F05, DX: 1})
	r.card.Out(0x3C4, 2)
	r.card.Out(0x3C5, 0x04)
	r.mem.Write8(0xA0000+3*bytesPerLine+1, 0x40)
	picture := r.card.Frame()
	if got := picture.At(9, 512+3); got != r.card.Palette()[4] || picture.At(9, 3) != r.card.Palette()[0] {
		t.Errorf("the pixel is %v", got)
	}
}
