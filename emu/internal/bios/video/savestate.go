package video

import (
	"encoding/binary"

	"example.com/bootlab/emu/internal/pc/chips/vga"
)

// What can be done with the state.
const (
	measureState = iota
	saveState
	restoreState
)

// Its parts.
const (
	stateRegisters = 1 << iota
	stateDataArea
	stateDAC
	stateDispi
)

// callSaveState takes the action from AL.
func (b *BIOS) callSaveState(r *Regs) bool {
	if low(r.AX) > restoreState || r.CX >= stateDispi {
		return false
	}
	b.transferState(r, low(r.AX))
	setLow(&r.AX, 0x1C)
	return true
}

// stateBuffer moves one field after another to or from the caller's buffer. Its layout is the BIOS's own affair.
type stateBuffer struct {
	bios   *BIOS
	start  far
	action uint8
	size   int
}

func (s *stateBuffer) transfer(fields ...[]uint8) {
	for _, field := range fields {
		switch s.action {
		case saveState:
			s.bios.write(s.start.plus(s.size), field)
		case restoreState:
			s.bios.read(s.start.plus(s.size), field)
		}
		s.size += len(field)
	}
}

func (s *stateBuffer) transferWord(value uint16) uint16 {
	field := binary.LittleEndian.AppendUint16(nil, value)
	s.transfer(field)
	return binary.LittleEndian.Uint16(field)
}

// transferState acts on the parts that CX selects, with the buffer at ES:BX. Measuring leaves the size in BX.
func (b *BIOS) transferState(r *Regs, action uint8) {
	const blockSize = 64
	buffer := stateBuffer{bios: b, start: far{r.ES, r.BX}, action: action}
	if r.CX&stateDispi != 0 { // first, since a DISPI mode holds some of the other registers
		b.transferDispi(&buffer)
	}
	card := *b.card.Registers()
	if r.CX&stateRegisters != 0 {
		card.Misc = uint8(buffer.transferWord(uint16(card.Misc)))
		buffer.transfer(card.Seq[:], card.CRTC[:], card.Attr[:], card.Gfx[:])
	}
	if r.CX&stateDataArea != 0 {
		b.transferDataArea(&buffer)
	}
	for i := 0; r.CX&stateDAC != 0 && i < len(card.DAC); i++ {
		buffer.transfer(card.DAC[i][:])
	}
	b.card.Update(func(registers *vga.Registers) { *registers = card })
	if action == measureState {
		r.BX = uint16(roundUp(buffer.size, blockSize) / blockSize)
	}
}

func (b *BIOS) transferDataArea(buffer *stateBuffer) {
	number := buffer.transferWord(b.mode.number | b.modeFlags)
	m := findMode(number &^ vbeFlags)
	if m != nil {
		b.mode = m
		b.modeFlags = number & vbeFlags
	}
	for _, area := range [...]struct{ addr, size uint64 }{{bdaMode, 28}, {bdaLastRow, 6}, {vectorUpperFont, 4}, {vectorFont, 4}} {
		field := make([]uint8, area.size)
		b.mem.Read(area.addr, field)
		buffer.transfer(field)
		b.mem.Write(area.addr, field)
	}
}

func (b *BIOS) transferDispi(buffer *stateBuffer) {
	if buffer.action == restoreState {
		b.card.SetDispi(vga.DispiEnable, 0)
	}
	for index := uint16(vga.DispiWidth); index <= vga.DispiY; index++ {
		value := buffer.transferWord(b.card.Dispi(index))
		if buffer.action == restoreState {
			b.card.SetDispi(index, value)
		}
	}
}
