package cpu

import "example.com/bootlab/asm/x86"

// Indexes into State.Regs.
const (
	AX = iota
	CX
	DX
	BX
	SP
	BP
	SI
	DI
	R8
	R9
	R10
	R11
	R12
	R13
	R14
	R15
)

// Indexes into State.Segs.
const (
	ES = iota
	CS
	SS
	DS
	FS
	GS
)

// Bits of CR0.
const (
	CR0PE = 1 << 0
	CR0MP = 1 << 1
	CR0EM = 1 << 2
	CR0TS = 1 << 3
	CR0ET = 1 << 4
	CR0NE = 1 << 5
	CR0WP = 1 << 16
	CR0PG = 1 << 31
)

// Bits of CR4.
const (
	CR4TSD        = 1 << 2
	CR4DE         = 1 << 3
	CR4PSE        = 1 << 4
	CR4PAE        = 1 << 5
	CR4PGE        = 1 << 7
	CR4OSFXSR     = 1 << 9
	CR4OSXMMEXCPT = 1 << 10
)

// Bits of EFER.
const (
	EFERSCE = 1 << 0
	EFERLME = 1 << 8
	EFERLMA = 1 << 10
	EFERNXE = 1 << 11
)

// State is all that decides what the processor does next. It can be copied and
// compared. Between calls of Run, Regs, IP, Idle, Halted and the floating-point
// registers may be assigned; change the rest through methods, or with Restore.
type State struct {
	Regs [16]uint64
	IP   uint64
	Segs [6]Segment
	// Steps counts instructions, each round of a repeated one, and each fault on a PC.
	Steps uint64
	// Idle is the time, in steps, that the machine has skipped. RDTSC includes it.
	Idle   uint64
	Halted bool
	// CPL is the current privilege level.
	CPL uint8

	CR0, CR2, CR3, CR4, EFER uint64
	GDTR, IDTR               Table
	LDTR, TR                 Segment

	XMM   [16][2]uint64
	MXCSR uint32
	FPU   FPU

	flags uint32
	// shadow is one more than the value of Steps at which no interrupt may come,
	// after STI or a load of SS.
	shadow uint64
	irq    bool
	// nmi waits to be taken, which nmiBlocked prevents during the handler of the last.
	nmi, nmiBlocked bool
	cr8             uint64
	dr              [8]uint64
	// dataHits are the breakpoints that have been met, and are yet to trap.
	dataHits uint8
	msrs     msrs
}

// Table locates the GDT or the IDT.
type Table struct {
	Base  uint64
	Limit uint16
}

// Reg8 returns a byte register numbered as in 16-bit code: AL, CL, DL, BL, AH, CH, DH, BH.
func (s *State) Reg8(n int) uint8 { return uint8(s.Regs[n&3] >> (n & 4 * 2)) }

// Reg16 returns the low word of a register.
func (s *State) Reg16(n int) uint16 { return uint16(s.Regs[n]) }

// Reg32 returns the low doubleword of a register.
func (s *State) Reg32(n int) uint32 { return uint32(s.Regs[n]) }

// The numbers that Reg8 and SetReg8 take.
const (
	AL = iota
	CL
	DL
	BL
	AH
	CH
	DH
	BH
)

// SetReg8 sets a byte register numbered as for Reg8.
func (s *State) SetReg8(n int, value uint8) {
	shift := n & 4 * 2
	s.Regs[n&3] = s.Regs[n&3]&^(0xFF<<shift) | uint64(value)<<shift
}

// SetReg16 sets the low word of a register.
func (s *State) SetReg16(n int, value uint16) { s.setReg(n, 2, uint64(value)) }

// SetReg32 sets a register, clearing its upper half.
func (s *State) SetReg32(n int, value uint32) { s.Regs[n] = uint64(value) }

// setReg writes the low size bytes of a register as an instruction does.
func (s *State) setReg(n int, size uint8, value uint64) {
	s.Regs[n] = s.Regs[n]&keptBy(size) | value&maskOf(size)
}

func (s *State) reg(n int, size uint8) uint64 { return s.Regs[n] & maskOf(size) }

func maskOf(size uint8) uint64 { return ^uint64(0) >> (topOf(size) & 63) }

// topOf is the shift that brings a value of size bytes to the top of a uint64.
func topOf(size uint8) uint8 { return 64 - 8*size }

// keptBy gives the bits of a register that a write of size bytes leaves alone.
func keptBy(size uint8) uint64 {
	if size >= 4 {
		return 0
	}
	return ^maskOf(size)
}

func signExtend(value uint64, top uint8) int64 { return int64(value<<(top&63)) >> (top & 63) }

// Flags returns EFLAGS.
func (s *State) Flags() uint32 { return s.flags }

// PC returns the linear address of the next instruction.
func (s *State) PC() uint64 { return s.linearCode(s.IP) }

func (s *State) linearCode(ip uint64) uint64 {
	if s.long() {
		return ip
	}
	return uint64(uint32(s.Segs[CS].Base + ip))
}

// Protected reports whether protection is enabled, as it also is in long and virtual-8086 mode.
func (s *State) Protected() bool { return s.CR0&CR0PE != 0 }

// selectors reports whether segment registers hold selectors, not paragraph numbers.
func (s *State) selectors() bool { return s.Protected() && !s.virtual8086() }

func (s *State) virtual8086() bool { return s.flags&FlagVM != 0 }

// longActive is true in 64-bit and compatibility mode.
func (s *State) longActive() bool { return s.EFER&EFERLMA != 0 }

// long is true in 64-bit mode.
func (s *State) long() bool { return s.longActive() && s.Segs[CS].Attr&attrLong != 0 }

func (s *State) iopl() uint8 { return uint8(s.flags >> 12 & 3) }

// Mode returns the kind of code that the processor decodes.
func (c *CPU) Mode() x86.Mode {
	switch {
	case c.model == I8086:
		return x86.Mode8086
	case c.long():
		return x86.Mode64
	case c.Segs[CS].Attr&attrBig != 0:
		return x86.Mode32
	}
	return x86.Mode16
}

// DebugRegister returns DR0 to DR7.
func (s *State) DebugRegister(n int) uint64 { return s.dr[n] }

// InterruptsHeld reports whether the last instruction, an STI or a load of SS, keeps interrupts off for the next.
func (s *State) InterruptsHeld() bool { return s.shadow == s.Steps+1 }
