// Package video is the video BIOS, INT 10h. It answers as SeaVGABIOS does under QEMU, and keeps its
// state in the BIOS data area, where programs may read and change it.
package video

import (
	"fmt"

	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/pc/chips/vga"
)

// Regs are the registers that INT 10h reads or sets. It leaves the flags alone.
type Regs struct{ AX, BX, CX, DX, SI, DI, BP, ES uint16 }

func high(v uint16) uint8             { return uint8(v >> 8) }
func low(v uint16) uint8              { return uint8(v) }
func word(hi, lo uint8) uint16        { return uint16(hi)<<8 | uint16(lo) }
func setLow(r *uint16, v uint8)       { *r = word(high(*r), v) }
func setHigh(r *uint16, v uint8)      { *r = word(v, low(*r)) }
func merge(v, mask, bits uint8) uint8 { return v&^mask | bits&mask }

// Hooks tell the machine what the BIOS does. Any may be nil.
type Hooks struct {
	// Teletype receives each byte of teletype output, in code page 437, control characters too.
	Teletype func(ch byte)
	// SerialConsole receives what a terminal needs to show all the text that the BIOS draws.
	SerialConsole func(text string)
	// Warn is told of each call that is not supported. Calls of one function give the same message.
	Warn func(message string)
}

// BIOS is the video BIOS of one machine.
type BIOS struct {
	State
	mem   *mem.Memory
	card  *vga.Card
	hooks Hooks

	caller  Buffers
	scratch [1]uint8
}

// Buffers is memory as the caller sees it.
type Buffers interface {
	Read(addr uint64, p []byte)
	Write(addr uint64, p []byte)
}

// UseBuffers is for callers whose addresses may not be physical, as in virtual-8086 mode.
func (b *BIOS) UseBuffers(caller Buffers) { b.caller = caller }

// The BIOS prints no banner, but starts below the two rows that SeaBIOS's takes.
const firstRow = 2

// New installs the video BIOS: its ROM, its font vectors and its part of the data area. It leaves the
// card in mode 3.
func New(m *mem.Memory, card *vga.Card, hooks Hooks) *BIOS {
	b := &BIOS{mem: m, card: card, hooks: hooks, caller: m}
	card.ROM = rom()
	m.MapROM(romSegment<<4, card.ROM)
	const equipmentVideo, colorEightyColumns = 0x30, 0x20
	b.mergeByte(bdaEquipment, equipmentVideo, colorEightyColumns)
	m.Write8(bdaModeOptions, 0x51)
	m.Write8(bdaDisplayCode, displayColorVGA)
	b.setPointer(bdaSavePointers, romPointer(romSavePointers))
	b.setMode(findMode(3), 0)
	b.terminal.row = firstRow
	b.setCursor(position{row: firstRow})
	return b
}

// function is one value of AH. Its run reports whether the call is supported.
type function struct {
	name string
	run  func(*BIOS, *Regs) bool
}

var functions = [...]function{
	0x00: {"set video mode", (*BIOS).callSetMode},
	0x01: {"set cursor shape", (*BIOS).callSetCursorShape},
	0x02: {"set cursor position", (*BIOS).callSetCursor},
	0x03: {"get cursor", (*BIOS).callGetCursor},
	0x04: {"read light pen", (*BIOS).callLightPen},
	0x05: {"select page", (*BIOS).callSelectPage},
	0x06: {"scroll up", (*BIOS).callScroll},
	0x07: {"scroll down", (*BIOS).callScroll},
	0x08: {"read character", (*BIOS).callReadCharacter},
	0x09: {"write character and attribute", (*BIOS).callWriteCharacter},
	0x0A: {"write character", (*BIOS).callWriteCharacter},
	0x0B: {"set CGA colours", (*BIOS).callCGAColors},
	0x0C: {"write pixel", (*BIOS).callWritePixel},
	0x0D: {"read pixel", (*BIOS).callReadPixel},
	0x0E: {"teletype output", (*BIOS).callTeletype},
	0x0F: {"get video mode", (*BIOS).callGetMode},
	0x10: {"palette", (*BIOS).callPalette},
	0x11: {"font", (*BIOS).callFont},
	0x12: {"adapter options", (*BIOS).callOptions},
	0x13: {"write string", (*BIOS).callWriteString},
	0x1A: {"display combination", (*BIOS).callDisplayCode},
	0x1B: {"get adapter state", (*BIOS).callAdapterState},
	0x1C: {"save or restore state", (*BIOS).callSaveState},
}

func findFunction(ax uint16) function {
	const vbe = 0x4F
	if high(ax) == vbe {
		return function{findVBEFunction(low(ax)).name, (*BIOS).callVBE}
	}
	if int(high(ax)) < len(functions) {
		return functions[high(ax)]
	}
	return function{}
}

// Name says in a few words what the call with this AX does. It is empty for an unknown function.
func Name(ax uint16) string { return findFunction(ax).name }

// Call serves INT 10h.
func (b *BIOS) Call(r *Regs) {
	call, f := *r, findFunction(r.AX)
	if (f.run == nil || !f.run(b, r)) && b.hooks.Warn != nil && !asksForResident(call.AX) {
		b.hooks.Warn(unsupported(&call))
	}
}

// asksForResident reports whether a call looks for a resident program of DOS, whose absence shows in there being no answer.
func asksForResident(ax uint16) bool {
	const hercules, egaRegisters, topView = 0xEF, 0xFA, 0xFE
	return high(ax) == hercules || high(ax) == egaRegisters || high(ax) == topView
}

// unsupported names a call by the registers that select it, and not by its arguments.
func unsupported(r *Regs) string {
	selector := fmt.Sprintf("AX=%04Xh", r.AX)
	ah := high(r.AX)
	switch {
	case Name(r.AX) == "":
		return fmt.Sprintf("INT 10h AH=%02Xh is not supported", ah)
	case ah == 0x0B:
		selector = fmt.Sprintf("AH=0Bh BH=%02Xh", high(r.BX))
	case ah == 0x12:
		selector = fmt.Sprintf("AH=12h BL=%02Xh", low(r.BX))
	}
	return fmt.Sprintf("INT 10h %s (%s) is not supported", selector, Name(r.AX))
}
