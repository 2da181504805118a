package bios

import (
	"encoding/binary"
	"fmt"

	"example.com/bootlab/emu/internal/bios/video"
	"example.com/bootlab/emu/internal/cpu"
)

// Reg is one of EAX, EBX, ECX and EDX.
type Reg uint32

func (r Reg) X() uint16 { return uint16(r) }
func (r Reg) H() uint8  { return uint8(r >> 8) }
func (r Reg) L() uint8  { return uint8(r) }

func (r *Reg) setX(v uint16) { *r = *r&^0xFFFF | Reg(v) }
func (r *Reg) setH(v uint8)  { *r = *r&^0xFF00 | Reg(v)<<8 }
func (r *Reg) setL(v uint8)  { *r = *r&^0xFF | Reg(v) }

const (
	carryFlag = 0x0001
	zeroFlag  = 0x0040
)

// Regs are the caller's registers. IP, CS and Flags are those on its stack.
type Regs struct {
	A, B, C, D         Reg
	SI, DI, BP, DS, ES uint16
	IP, CS, Flags      uint16
}

// Carry tells whether the call failed.
func (r *Regs) Carry() bool { return r.Flags&carryFlag != 0 }

// Zero is the zero flag.
func (r *Regs) Zero() bool { return r.Flags&zeroFlag != 0 }

func (r *Regs) setFlag(flag uint16, on bool) {
	r.Flags &^= flag
	if on {
		r.Flags |= flag
	}
}

func (r *Regs) succeed() { r.setFlag(carryFlag, false) }
func (r *Regs) fail()    { r.setFlag(carryFlag, true) }

// finish puts a status in AH, and sets the carry flag unless it is 0.
func (r *Regs) finish(status uint8) {
	r.A.setH(status)
	r.setFlag(carryFlag, status != 0)
}

func (r *Regs) String() string {
	return fmt.Sprintf("ax=%04X bx=%04X cx=%04X dx=%04X es=%04X", r.A.X(), r.B.X(), r.C.X(), r.D.X(), r.ES)
}

// frameAddress is that of a word of the interrupt frame.
func (b *BIOS) frameAddress(word uint16) uint64 {
	return b.cpu.Segs[cpu.SS].Base + uint64(b.cpu.Reg16(cpu.SP)+2*word)
}

func (b *BIOS) loadRegs(r *Regs) {
	b.loadGeneralRegs(r)
	r.IP = b.word(b.frameAddress(0))
	r.CS = b.word(b.frameAddress(1))
	r.Flags = b.word(b.frameAddress(2))
}

func (b *BIOS) loadGeneralRegs(r *Regs) {
	c := b.cpu
	*r = Regs{
		A: Reg(c.Reg32(cpu.AX)), B: Reg(c.Reg32(cpu.BX)), C: Reg(c.Reg32(cpu.CX)), D: Reg(c.Reg32(cpu.DX)),
		SI: c.Reg16(cpu.SI), DI: c.Reg16(cpu.DI), BP: c.Reg16(cpu.BP),
		DS: c.Segs[cpu.DS].Selector, ES: c.Segs[cpu.ES].Selector,
	}
}

func (b *BIOS) storeGeneralRegs(r *Regs) {
	c := b.cpu
	for i, v := range [...]Reg{cpu.AX: r.A, cpu.CX: r.C, cpu.DX: r.D, cpu.BX: r.B} {
		c.Regs[i] = c.Regs[i]&^0xFFFFFFFF | uint64(v)
	}
	c.SetReg16(cpu.SI, r.SI)
	c.SetReg16(cpu.DI, r.DI)
	c.SetReg16(cpu.BP, r.BP)
}

func (b *BIOS) storeRegs(r, before *Regs) {
	b.storeGeneralRegs(r)
	if r.ES != before.ES {
		b.cpu.LoadSegment(cpu.ES, r.ES)
	}
	if r.Flags != before.Flags {
		b.setWord(b.frameAddress(2), r.Flags)
	}
}

func linear(segment, offset uint16) uint64 { return uint64(segment)<<4 + uint64(offset) }

// read and write reach the caller's buffers, which paging may have moved.
func (b *BIOS) read(addr uint64, p []byte) {
	if b.cpu.Protected() {
		b.cpu.Peek(addr, p)
	} else {
		b.mem.Read(addr, p)
	}
}

func (b *BIOS) write(addr uint64, p []byte) {
	if b.cpu.Protected() {
		b.cpu.Poke(addr, p)
	} else {
		b.mem.Write(addr, p)
	}
}

// Buffers lets the video BIOS reach them too.
func (b *BIOS) Buffers() video.Buffers { return buffers{b} }

type buffers struct{ bios *BIOS }

func (b buffers) Read(addr uint64, p []byte)  { b.bios.read(addr, p) }
func (b buffers) Write(addr uint64, p []byte) { b.bios.write(addr, p) }

func (b *BIOS) word(addr uint64) uint16 {
	b.read(addr, b.sector[:2])
	return binary.LittleEndian.Uint16(b.sector[:])
}

func (b *BIOS) setWord(addr uint64, v uint16) {
	b.write(addr, binary.LittleEndian.AppendUint16(b.sector[:0], v))
}
