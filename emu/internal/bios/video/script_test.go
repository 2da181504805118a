package video

import (
	"fmt"
	"math/rand/v2"
)

// scratch is the segment of the tables and strings that calls are given.
const scratch = 0x2000

// script is a list of steps in the making.
type script struct {
	*rand.Rand
	steps []step
	about string
}

func (s *script) add(op operation, regs Regs) *step {
	s.steps = append(s.steps, step{op: op, regs: regs, about: s.about})
	return &s.steps[len(s.steps)-1]
}

func (s *script) below(n int) uint8 { return uint8(s.IntN(n)) }
func (s *script) anyWord() uint16   { return uint16(s.Uint32()) }

func (s *script) video(regs Regs)          { s.add(opVideo, regs) }
func (s *script) out(port uint16, v uint8) { s.add(opOutput, Regs{AX: uint16(v), DX: port}) }
func (s *script) in(port uint16) *step     { return s.add(opInput, Regs{DX: port}) }

func (s *script) setRegister(port uint16, index, v uint8) {
	s.out(port, index)
	s.out(port+1, v)
}

func (s *script) noise(segment, size uint16) {
	s.add(opNoise, Regs{AX: s.anyWord(), CX: size, ES: segment})
}

func (s *script) digest(segment, offset, size uint16) {
	s.add(opDigest, Regs{CX: size, DI: offset, ES: segment})
}

// resetFlipFlop reads the status port, whose value is a matter of time.
func (s *script) resetFlipFlop() { s.in(0x3DA).ignore.AX = 0xFF }

func (s *script) setMode(number uint16, about string) {
	s.about = fmt.Sprintf("mode %02Xh, %s", number, about)
	s.video(Regs{AX: number})
}

func (s *script) readDataArea() {
	s.digest(0, bdaMode, 30)
	s.digest(0, bdaLastRow, 7)
}

func (s *script) readIndexed(port uint16, count uint8) {
	for i := range count {
		s.out(port, i)
		s.in(port + 1)
	}
}

// readRegisters reads all of the card's registers.
func (s *script) readRegisters() {
	s.in(0x3CC)
	s.readIndexed(0x3C4, 6)
	s.readIndexed(0x3CE, 10)
	s.readIndexed(0x3D4, 25)
	for i := range uint8(22) {
		s.resetFlipFlop()
		s.out(0x3C0, 0x20|i)
		s.in(0x3C1)
	}
	s.video(Regs{AX: 0x1017, CX: 256, DX: 0x8000, ES: scratch})
	s.digest(scratch, 0x8000, 768)
}

// screenshot takes a picture without the cursor, which blinks in QEMU.
func (s *script) screenshot() {
	s.video(Regs{AX: 0x0100, CX: 0x2000})
	s.add(opScreenshot, Regs{})
}

// screenCall adds a call that draws, moves the cursor or reads the screen.
func (s *script) screenCall(m *mode) {
	cell := func() uint16 { return word(s.below(m.rows()), s.below(m.columns)) }
	page := uint8(0)
	if m.layout == layoutText && s.IntN(4) == 0 {
		page = s.below(9)
	}
	regs := Regs{AX: uint16(s.below(256)), BX: word(page, s.below(256)), DX: cell(), SI: s.anyWord(), ES: scratch}
	functions := []uint8{1, 2, 2, 3, 5, 6, 7, 8, 9, 0x0A, 0x0C, 0x0D, 0x0E, 0x0E, 0x0F, 0x13}
	function := functions[s.IntN(len(functions))]
	switch function {
	case 1:
		regs.CX = word(s.below(8)|s.below(2)<<5, s.below(12))
	case 5:
		regs.AX = uint16(page)
	case 6, 7:
		regs.AX, regs.BX = uint16(s.below(5)), s.anyWord()
		regs.CX = cell()
		regs.DX = regs.CX + word(s.below(9), s.below(30)) - 0x0100
	case 9, 0x0A:
		regs.CX = uint16(s.below(60))
	case 0x0C, 0x0D:
		regs.CX, regs.DX = uint16(s.IntN(8*m.columns)), uint16(s.IntN(m.lines))
	case 0x0E:
		if s.IntN(2) == 0 {
			regs.AX = uint16("\a\b\t\r\n\n"[s.IntN(6)])
		}
	case 0x13:
		regs.AX, regs.CX, regs.BP = uint16(s.below(4)), uint16(s.below(100)), uint16(s.IntN(0x1000))
	}
	setHigh(&regs.AX, function)
	s.video(regs)
	if function == 0x09 || function == 0x0C { // read back what was just drawn
		regs.AX = map[uint8]uint16{0x09: 0x0800, 0x0C: 0x0D00}[function]
		s.video(regs)
	}
	s.readDataArea()
}

// paletteCall adds a call that changes or reads colours.
func (s *script) paletteCall() {
	regs := Regs{BX: word(s.below(256), s.below(23)), CX: s.anyWord(), DX: s.anyWord() & 0x3FFF, ES: scratch}
	functions := []uint8{0, 1, 2, 3, 7, 8, 9, 0x10, 0x12, 0x13, 0x15, 0x17, 0x18, 0x19, 0x1A, 0x1B}
	regs.AX = word(0x10, functions[s.IntN(len(functions))])
	switch regs.AX {
	case 0x1012, 0x1017, 0x101B:
		regs.BX, regs.CX = uint16(s.below(256)), uint16(s.below(40))
	case 0x1018:
		regs.BX = 0xFF
	case 0x1001:
		s.video(Regs{AX: 0x0B00, BX: word(s.below(2), s.below(256))})
	}
	s.video(regs)
	s.digest(scratch, regs.DX, 128)
}

// planarAccess sets a register of the graphics controller at random, then loads and stores.
func (s *script) planarAccess() {
	switch index, v := s.below(10), s.below(256); index {
	case 5:
		s.setRegister(0x3CE, index, v&0x0B)
	case 6, 9:
		s.setRegister(0x3C4, 2, v)
	default:
		s.setRegister(0x3CE, index, v)
	}
	s.add(opLoad, Regs{DI: uint16(s.below(64)), ES: 0xA000})
	s.add(opStore, Regs{AX: s.anyWord(), DI: uint16(s.below(64)), ES: 0xA000})
}

func (s *script) noiseInEachPlane() {
	for plane := range 4 {
		s.setRegister(0x3C4, 2, 1<<plane)
		s.noise(0xA000, 40000)
	}
}
