package cpu

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/softfloat"
)

// FPU is the state of the x87 unit, whose registers MMX shares.
type FPU struct {
	// Regs are in physical order: ST returns them in the order of the stack.
	Regs            [8]softfloat.Float80
	Control, Status uint16
	// Valid has a bit for each of Regs that is not empty.
	Valid uint8
	// The last instruction and its memory operand, for an exception handler.
	Opcode, CS, DS uint16
	IP, Operand    uint64
}

// Fields of the status word, whose lowest bits are softfloat.Flags.
const (
	statusStackFault = 1 << 6
	statusPending    = 1<<7 | 1<<15 // the error summary, and its twin, busy
	statusC0         = 1 << 8
	statusC1         = 1 << 9
	statusC2         = 1 << 10
	statusC3         = 1 << 14
	statusTopShift   = 11
)

const (
	initialControl = 0x037F
	initialMXCSR   = 0x1F80
	mxcsrMask      = 0xFFFF
)

func (s *State) resetFloat() {
	s.MXCSR = initialMXCSR
	s.FPU = FPU{Control: initialControl}
}

// bindFloat returns the handler of an x87, MMX or SSE instruction, or nil.
func (c *CPU) bindFloat(u *uop) handler {
	h := floatControlHandler(u.in.Op)
	if h != nil {
		return h
	}
	operation := x87Operation(u.in.Op)
	if operation != nil {
		return c.bindX87(u, operation)
	}
	return c.bindVector(u)
}

func floatControlHandler(op x86.Op) handler {
	switch op {
	case x86.WAIT:
		return (*CPU).wait
	case x86.FNINIT:
		return (*CPU).fninit
	case x86.FNCLEX:
		return (*CPU).fnclex
	case x86.FNENI, x86.FNDISI, x86.FSETPM: // the 8087's and the 287's
		return func(c *CPU, _ *uop) { c.requireX87() }
	case x86.FLDCW:
		return (*CPU).fldcw
	case x86.FNSTCW:
		return (*CPU).fnstcw
	case x86.FNSTSW:
		return (*CPU).fnstsw
	case x86.FLDENV, x86.FRSTOR:
		return (*CPU).loadEnvironment
	case x86.FNSTENV, x86.FNSAVE:
		return (*CPU).storeEnvironment
	case x86.FXSAVE:
		return (*CPU).fxsave
	case x86.FXRSTOR:
		return (*CPU).fxrstor
	case x86.LDMXCSR:
		return (*CPU).ldmxcsr
	case x86.STMXCSR:
		return (*CPU).stmxcsr
	case x86.EMMS:
		return (*CPU).emms
	case x86.MOVNTI:
		return (*CPU).mov
	case x86.CLFLUSH:
		return func(c *CPU, u *uop) { c.load(u.window, u.offset(), 1) }
	case x86.LFENCE, x86.MFENCE, x86.SFENCE,
		x86.PREFETCHNTA, x86.PREFETCHT0, x86.PREFETCHT1, x86.PREFETCHT2, x86.PREFETCH, x86.PREFETCHW:
		return (*CPU).nop
	default:
		return nil
	}
}

func (c *CPU) requireX87() {
	if c.CR0&(CR0EM|CR0TS) != 0 {
		c.raise(VectorNM, 0, "the floating-point unit was used with CR0.EM or CR0.TS set")
	}
}

// awaitX87 raises the exception that an earlier instruction left pending.
// Without CR0.NE a PC would get IRQ 13 instead, which ours has not wired.
func (c *CPU) awaitX87() {
	if c.FPU.Status&statusPending != 0 && c.CR0&CR0NE != 0 {
		c.raise(VectorMF, 0, "an earlier x87 instruction raised an unmasked exception: %v", softfloat.Flags(c.FPU.Status)&c.FPU.unmasked())
	}
}

func (c *CPU) wait(*uop) {
	if c.CR0&(CR0MP|CR0TS) == CR0MP|CR0TS {
		c.requireX87()
	}
	c.awaitX87()
}

func (c *CPU) requireMMX() {
	if c.CR0&CR0EM != 0 {
		c.raise(VectorUD, 0, "MMX and SSE instructions need CR0.EM clear")
	}
	c.requireX87()
}

func (c *CPU) requireSSE() {
	if c.CR0&(CR0EM|CR0TS)|^c.CR4&CR4OSFXSR != 0 {
		c.refuseSSE()
	}
}

func (c *CPU) refuseSSE() {
	if c.CR4&CR4OSFXSR == 0 {
		c.raise(VectorUD, 0, "SSE instructions need CR4.OSFXSR (bit 9) set")
	}
	c.requireMMX()
}

func (f *FPU) top() int { return int(f.Status >> statusTopShift & 7) }

func (f *FPU) setTop(top int) {
	f.Status = f.Status&^(7<<statusTopShift) | uint16(top&7)<<statusTopShift
}

func (f *FPU) physical(i int) int { return (f.top() + i) & 7 }

// ST returns register i of the stack.
func (f *FPU) ST(i int) *softfloat.Float80 { return &f.Regs[f.physical(i)] }

func (f *FPU) empty(i int) bool { return f.Valid>>f.physical(i)&1 == 0 }

func (f *FPU) set(i int, x softfloat.Float80) {
	*f.ST(i) = x
	f.Valid |= 1 << f.physical(i)
}

func (f *FPU) push(x softfloat.Float80) {
	f.setTop(f.top() - 1)
	f.set(0, x)
}

func (f *FPU) free(i int) { f.Valid &^= 1 << f.physical(i) }

func (f *FPU) pop() {
	f.free(0)
	f.setTop(f.top() + 1)
}

func (f *FPU) unmasked() softfloat.Flags { return ^softfloat.Flags(f.Control) & softfloat.AllFlags }

// setWords sets the control and status words, from which it follows whether an exception is pending.
func (f *FPU) setWords(control, status uint16) {
	const writable, alwaysSet = 0x1F3F, 0x0040
	f.Control, f.Status = control&writable|alwaysSet, status&^statusPending
	if softfloat.Flags(status)&f.unmasked() != 0 {
		f.Status |= statusPending
	}
}

// The tags of the tag word.
const (
	tagValid = iota
	tagZero
	tagSpecial
	tagEmpty
)

// TagWord returns two bits for each register: valid, zero, special or empty.
func (f *FPU) TagWord() (tags uint16) {
	for i, x := range f.Regs {
		tag := uint16(tagSpecial)
		v := softfloat.From80(x)
		switch {
		case f.Valid>>i&1 == 0:
			tag = tagEmpty
		case v.Class == softfloat.Zero:
			tag = tagZero
		case v.Class == softfloat.Finite && !v.Denormal:
			tag = tagValid
		}
		tags |= tag << (2 * i)
	}
	return tags
}

// SetTagWord takes from a tag word which registers are empty.
func (f *FPU) SetTagWord(tags uint16) {
	f.Valid = 0
	for i := range f.Regs {
		f.Valid |= uint8(bit(tags>>(2*i)&3 != tagEmpty)) << i
	}
}
