package jit

import (
	"encoding/binary"
	"fmt"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// register is a general register of the host, of any width.
type register uint8

// The host registers with a job of their own. The others hold the guest's.
const (
	// scratch is RAX, which LAHF, MUL and DIV need. Any helper may overwrite it.
	scratch register = cpu.AX
	// address holds a memory operand's address, or else a second scratch value.
	address register = cpu.R14
	hostCX  register = cpu.CX
	hostDX  register = cpu.DX
	toFrame register = cpu.SP
)

var classBySize = [...]x86.RegClass{1: x86.Byte, 2: x86.Word, 4: x86.Dword, 8: x86.Qword}

// sized returns the low bytes of a register as an operand.
func (r register) sized(size uint16) x86.Arg {
	return x86.Arg{Kind: x86.RegArg, Size: size, Reg: classBySize[size].Reg(int(r))}
}

func (r register) byte() x86.Arg  { return r.sized(1) }
func (r register) dword() x86.Arg { return r.sized(4) }
func (r register) qword() x86.Arg { return r.sized(8) }

func (r register) highByte() x86.Arg {
	return x86.Arg{Kind: x86.RegArg, Size: 1, Reg: x86.HighByte.Reg(int(r))}
}

// plus returns the address r + offset, for LEA.
func (r register) plus(offset int64) x86.Arg {
	return x86.Arg{Kind: x86.MemArg, Base: x86.Qword.Reg(int(r)), Value: offset}
}

// at returns the operand of some size at r + offset.
func (r register) at(offset int64, size uint16) x86.Arg {
	operand := r.plus(offset)
	operand.Size = size
	return operand
}

func indexed(operand x86.Arg, index register, scale uint8) x86.Arg {
	operand.Index, operand.Scale = x86.Qword.Reg(int(index)), scale
	return operand
}

// inArena returns the operand at a displacement from the frame.
func inArena(displacement int64, size uint16) x86.Arg { return toFrame.at(displacement, size) }

func constant(value int64) x86.Arg { return x86.Arg{Kind: x86.ImmArg, Value: value} }

func signExtend(value int64, size uint16) int64 { return value << (64 - 8*size) >> (64 - 8*size) }

func fits32(value int64) bool { return value == int64(int32(value)) }

// section is host code that will lie at origin in the cache.
type section struct {
	code   []byte
	origin int
}

// assembler collects host code in one section. Its jumps may lead to another.
type assembler struct {
	section
	other section
	// dryRun makes it emit nothing.
	dryRun bool
	err    error
	// rare is the instruction for encodeRare. As an argument it would be moved to the heap.
	rare x86.Inst
	// addressHolds is one more than the span whose handle is still in address, or 0.
	addressHolds int
	// scratchHolds is the displacement of the quadword in the frame that scratch has just been stored to, or 0.
	scratchHolds int64
}

// forward is a jump whose target is yet to come, known by where it ends.
type forward int

// always is a condition beyond those of the chip.
const always x86.Cond = 16

// here returns the place of the next instruction, which may then be jumped to.
func (a *assembler) here() int {
	a.scratchHolds = 0
	return a.origin + len(a.code)
}

func (a *assembler) swapSections() { a.section, a.other = a.other, a.section }

func (a *assembler) forgetAddress() { a.addressHolds = 0 }

func (a *assembler) emit(op x86.Op, args ...x86.Arg) {
	switch {
	case a.dryRun:
	case op == x86.RET:
		a.code = append(a.code, opcodeReturn)
	case op == x86.LAHF:
		a.code, a.scratchHolds = append(a.code, opcodeLAHF), 0
	case len(args) != 2 || !a.encodePair(op, &args[0], &args[1]):
		a.rare = x86.Inst{Op: op}
		copy(a.rare.Args[:], args)
		a.encodeRare()
	}
}

func (a *assembler) encode(in *x86.Inst) {
	if !a.dryRun && (in.Args[2].Kind != x86.None || !a.encodePair(in.Op, &in.Args[0], &in.Args[1])) {
		a.rare = *in
		a.encodeRare()
	}
}

// isInFrame tells the frame's fields from guest memory at a constant address, which other operands can reach too.
func isInFrame(operand *x86.Arg) bool {
	return operand.Kind == x86.MemArg && operand.Index == x86.NoReg && operand.Base == x86.Qword.Reg(int(toFrame)) && uint64(operand.Value) < uint64(atGuesses)
}

// encodePair is encodeCommon, which also spares reading back what scratch has been stored to. It may change source.
func (a *assembler) encodePair(op x86.Op, target, source *x86.Arg) bool {
	if a.scratchHolds != 0 && isInFrame(source) && source.Value == a.scratchHolds && takesMemorySource(op) && !isHighByte(*target) {
		*source = scratch.sized(source.Size)
	}
	if op == x86.MOV && source.Size == 8 && *target == *source {
		return true
	}
	if !a.encodeCommon(op, target, source) {
		return false
	}
	a.noteWrite(target)
	if op == x86.MOV && source.Reg == x86.Qword.Reg(int(scratch)) && isInFrame(target) {
		a.scratchHolds = target.Value
	}
	return true
}

func (a *assembler) noteWrite(target *x86.Arg) {
	switch {
	case target.Kind == x86.RegArg && target.Reg.Num() == int(address):
		a.forgetAddress()
	case target.Kind == x86.RegArg && target.Reg.Num() == int(scratch), isInFrame(target) && target.Value&^7 == a.scratchHolds:
		a.scratchHolds = 0
	}
}

func (a *assembler) encodeRare() {
	in := &a.rare
	a.noteWrite(&in.Args[0])
	a.scratchHolds = 0
	var err error
	a.code, err = x86.Append(a.code, in, x86.Mode64)
	if err != nil && a.err == nil {
		a.err = fmt.Errorf("cannot encode `%s`: %w", in.Text(0, x86.Mode64), err)
	}
}

func (a *assembler) set(cond x86.Cond, target x86.Arg) {
	if target == scratch.byte() && !a.dryRun {
		a.code, a.scratchHolds = append(a.code, opcodeEscape, opcodeSetcc|byte(cond), modRMOfAL), 0
		return
	}
	a.encode(&x86.Inst{Op: x86.SETCC, Cond: cond, Args: [3]x86.Arg{target}})
}

// Jumps are encoded here because their distances are filled in later, and the others because every exit has them.
const (
	opcodeCall, opcodeJump  = 0xE8, 0xE9
	opcodeReturn            = 0xC3
	opcodeEscape, opcodeJcc = 0x0F, 0x80
	opcodeLAHF, opcodeSetcc = 0x9F, 0x90
	modRMOfAL               = 0xC0
)

// jump starts a jump that leads to the next instruction until it lands elsewhere.
func (a *assembler) jump(cond x86.Cond) forward {
	if cond == always {
		return a.transfer(opcodeJump)
	}
	return a.transfer(opcodeEscape, opcodeJcc|byte(cond))
}

func (a *assembler) transfer(opcode ...byte) forward {
	if !a.dryRun {
		a.code = append(append(a.code, opcode...), 0, 0, 0, 0)
	}
	return forward(a.here())
}

func (a *assembler) aim(jump forward, target int) {
	if a.dryRun {
		return
	}
	s := &a.section
	if int(jump) <= s.origin || int(jump) > s.origin+len(s.code) {
		s = &a.other
	}
	binary.LittleEndian.PutUint32(s.code[int(jump)-s.origin-4:], uint32(target-int(jump)))
}

func (a *assembler) jumpTo(cond x86.Cond, target int) { a.aim(a.jump(cond), target) }

func (a *assembler) call(routine int) {
	a.aim(a.transfer(opcodeCall), routine)
	a.forgetAddress()
}

func (a *assembler) land(jump forward) {
	a.aim(jump, a.here())
	a.forgetAddress()
}

func (a *assembler) landAll(jumps []forward) {
	for _, jump := range jumps {
		a.land(jump)
	}
}
