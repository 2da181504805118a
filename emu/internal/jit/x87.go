package jit

import (
	"encoding/binary"
	"unsafe"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/softfloat"
)

// x87 and MMX run on the host's unit, as long as all its exceptions are masked.

// x87Image is the unit's state as FRSTOR and FNSAVE have it.
type x87Image struct {
	control, status, tags uint32
	_                     [4]uint32
	stack                 [8][10]byte
}

// lastX87 is what the guest's unit notes of the last instruction. The host's would note host addresses.
type lastX87 struct {
	ip, operand    uint64
	opcode, cs, ds uint16
}

func (f *frame) loadX87(unit *cpu.FPU) {
	const emptyTag = 3
	f.unit.control, f.unit.status, f.unit.tags = uint32(unit.Control), uint32(unit.Status), 0
	for i := range unit.Regs {
		f.unit.tags |= uint32(^unit.Valid>>i&1) * emptyTag << (2 * i)
		binary.LittleEndian.PutUint64(f.unit.stack[i][:], unit.ST(i).Significand)
		binary.LittleEndian.PutUint16(f.unit.stack[i][8:], unit.ST(i).SignExp)
	}
	f.lastX87 = lastX87{unit.IP, unit.Operand, unit.Opcode, unit.CS, unit.DS}
}

func (f *frame) storeX87(unit *cpu.FPU) {
	unit.Control, unit.Status = uint16(f.unit.control), uint16(f.unit.status)
	unit.SetTagWord(uint16(f.unit.tags))
	for i := range unit.Regs {
		bytes := f.unit.stack[i][:]
		*unit.ST(i) = softfloat.Float80{Significand: binary.LittleEndian.Uint64(bytes), SignExp: binary.LittleEndian.Uint16(bytes[8:])}
	}
	last := &f.lastX87
	unit.IP, unit.Operand, unit.Opcode, unit.CS, unit.DS = last.ip, last.operand, last.opcode, last.cs, last.ds
}

// x87Translation leaves out what is rare, and the transcendental functions and partial remainders, in which chips differ.
func x87Translation(in *x86.Inst, x cpu.Context) translation {
	switch in.Op {
	case x86.FLD, x86.FILD, x86.FLDZ, x86.FLD1, x86.FLDPI, x86.FLDL2T, x86.FLDL2E, x86.FLDLG2, x86.FLDLN2, x86.FXCH,
		x86.FADD, x86.FADDP, x86.FIADD, x86.FMUL, x86.FMULP, x86.FIMUL,
		x86.FSUB, x86.FSUBP, x86.FISUB, x86.FSUBR, x86.FSUBRP, x86.FISUBR,
		x86.FDIV, x86.FDIVP, x86.FIDIV, x86.FDIVR, x86.FDIVRP, x86.FIDIVR,
		x86.FSQRT, x86.FRNDINT, x86.FCHS, x86.FABS, x86.FXAM, x86.FTST,
		x86.FCOM, x86.FCOMP, x86.FCOMPP, x86.FICOM, x86.FICOMP, x86.FUCOM, x86.FUCOMP, x86.FUCOMPP:
		return func(b *builder, in *x86.Inst) { b.x87Operation(in, reads, 0) }
	case x86.FST, x86.FSTP, x86.FIST, x86.FISTP:
		return func(b *builder, in *x86.Inst) { b.x87Operation(in, writes, 0) }
	case x86.FCMOVB, x86.FCMOVE, x86.FCMOVBE, x86.FCMOVU, x86.FCMOVNB, x86.FCMOVNE, x86.FCMOVNBE, x86.FCMOVNU:
		return func(b *builder, in *x86.Inst) { b.x87Operation(in, reads, flagC|flagZ|flagP) }
	case x86.FCOMI, x86.FCOMIP, x86.FUCOMI, x86.FUCOMIP:
		return func(b *builder, in *x86.Inst) {
			b.x87Operation(in, reads, 0)
			b.wroteFlags(likeAdd)
		}
	case x86.FNSTSW, x86.FNSTCW:
		return (*builder).storeX87Word
	case x86.FLDCW:
		return (*builder).loadX87Control
	case x86.EMMS:
		return func(b *builder, in *x86.Inst) {
			b.requireX87()
			b.emit(x86.EMMS)
		}
	case x86.WAIT:
		if x.Mode() != x86.Mode8086 {
			return func(b *builder, _ *x86.Inst) { b.requireX87() }
		}
	}
	return nil
}

func (b *builder) requireX87() {
	if !b.x87Checked {
		b.x87Checked = true
		b.mayBailOut()
		b.emit(x86.CMP, inArena(atX87, 1), constant(0))
		b.outOfLine(x86.CondE, func() { b.bailOut(lacksX87) })
	}
}

func (b *builder) x87Operation(in *x86.Inst, first use, flags flagSet) {
	b.requireX87()
	resolved := b.resolve(in, first)
	if flags != 0 {
		b.needFlags(flags)
	}
	b.passThrough(resolved, first)
	if b.dryRun {
		return
	}
	last := func(field uintptr, size uint16) x86.Arg { return inArena(atLastX87+int64(field), size) }
	b.emit(x86.MOV, scratch.qword(), constant(int64(b.step().ip)))
	b.store(last(unsafe.Offsetof(lastX87{}.ip), 8), scratch)
	b.emit(x86.MOV, last(unsafe.Offsetof(lastX87{}.opcode), 2), constant(int64(cpu.X87Opcode(in, b.context.Mode()))))
	b.copyTo(last(unsafe.Offsetof(lastX87{}.cs), 2), b.selectorOf(x86.CS))
	r := (reference{Arg: in.Args[0], addrSize: uint16(in.AddrSize)})
	if r.Kind == x86.MemArg {
		b.makeAbsolute(&r)
		b.offsetOf(r)
		b.store(last(unsafe.Offsetof(lastX87{}.operand), 8), address)
		b.copyTo(last(unsafe.Offsetof(lastX87{}.ds), 2), b.selectorOf(r.Seg))
	}
}

func (b *builder) storeX87Word(in *x86.Inst) {
	b.requireX87()
	target := in.Args[0]
	if target.Kind == x86.RegArg {
		b.emit(in.Op, scratch.sized(2))
		b.store(target, scratch)
		return
	}
	b.passThrough(b.resolve(in, writes), writes)
}

func (b *builder) loadX87Control(in *x86.Inst) {
	const masks = int64(softfloat.AllFlags)
	b.requireX87()
	word := b.resolve(in, reads).Args[0]
	b.mayBailOut()
	b.load(scratch, word)
	b.emit(x86.NOT, scratch.dword())
	b.emit(x86.TEST, scratch.dword(), constant(masks))
	b.bailOutIf(x86.CondNE)
	b.emit(x86.FLDCW, word)
}
