package emu

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"unsafe"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

var le = binary.LittleEndian

// instructionForm is an opcode with one operation and one shape of operands.
type instructionForm struct {
	prefix  byte // 0, 66, F2 or F3
	wide    bool
	opcode  string
	modRM   byte
	op      x86.Op
	operand [3]x86.ArgKind
}

// notComparable are the operations whose results belong to the machine or its
// kernel, and those beyond the baseline, which the host has and we do not.
var notComparable = []x86.Op{
	x86.SYSCALL, x86.SYSENTER, x86.SYSEXIT, x86.CPUID, x86.RDTSC, x86.RDPMC, x86.SGDT, x86.SIDT, x86.SLDT, x86.STR, x86.SMSW,
	x86.LFS, // it would take the harness's base away; lgs shares its code
	x86.FISTTP, x86.POPCNT, x86.MOVBE, x86.RDTSCP, x86.RDRAND, x86.RDSEED, x86.MONITOR, x86.MWAIT,
	x86.XGETBV, x86.XSETBV, x86.RORX, x86.SHLX, x86.SHRX, x86.SARX,
}

// redefinedBy66 are the operations that later chips refuse, or read otherwise, behind an idle prefix.
var redefinedBy66 = []x86.Op{x86.FXSAVE, x86.FXRSTOR, x86.LDMXCSR, x86.STMXCSR, x86.LFENCE, x86.MFENCE, x86.SFENCE, x86.EMMS, x86.MOVNTI}

var withFarPointer = []x86.Op{x86.JMPF, x86.CALLF, x86.LSS, x86.LGS}

func isX87(op x86.Op) bool { return op.String()[0] == 'F' }

func isString(op x86.Op) bool { return op >= x86.MOVS && op <= x86.SCAS }

func isBranch(op x86.Op) bool { return op >= x86.JMP && op <= x86.RETF || op == x86.IRET }

func canCompare(in *x86.Inst, prefix byte) bool {
	switch {
	case slices.Contains(notComparable, in.Op), in.Args[0].Reg == x86.FS && in.Op != x86.PUSH:
		return false
	case in.Op == x86.INT && uint8(in.Args[0].Value) == 0x80:
		return false
	case in.Size == 8 && slices.Contains(withFarPointer, in.Op):
		return false // Intel and AMD differ
	case prefix == 0x66 && (isBranch(in.Op) || in.Op == x86.BSWAP || in.Op == x86.MOVSXD || in.Op == x86.NOP):
		return false // Intel and AMD differ
	case prefix == 0x66 && slices.Contains(redefinedBy66, in.Op), prefix == 0xF3 && (in.Op == x86.BSF || in.Op == x86.BSR):
		return false
	case in.Rep == x86.RepNE:
		return in.Op == x86.CMPS || in.Op == x86.SCAS
	case in.Rep == x86.RepE:
		return isString(in.Op) || in.Op == x86.RET
	}
	return true
}

func (f instructionForm) bytes(rex, modRM byte) []byte {
	var code []byte
	if f.prefix != 0 {
		code = append(code, f.prefix)
	}
	if f.wide {
		rex |= 0x48
	}
	if rex != 0 {
		code = append(code, rex)
	}
	return append(append(code, f.opcode...), modRM)
}

func kindsOf(in *x86.Inst) [3]x86.ArgKind {
	return [3]x86.ArgKind{in.Args[0].Kind, in.Args[1].Kind, in.Args[2].Kind}
}

// userModeForms searches the opcode space, so that it finds whatever the decoder knows.
func userModeForms() (forms []instructionForm) {
	const prefixes = "\x0F\x26\x2E\x36\x3E\x64\x65\x66\x67\xF0\xF2\xF3\xC4\xC5"
	seen := map[instructionForm]bool{}
	for number := range 512 {
		opcode := string([]byte{0x0F, byte(number)}[1-number/256:])
		if number < 256 && (number&0xF0 == 0x40 || strings.Contains(prefixes, opcode)) {
			continue
		}
		for variant := range 8 * 128 {
			f := instructionForm{prefix: "\x00\x66\xF2\xF3"[variant>>8], wide: variant&128 != 0, opcode: opcode}
			modRM := byte(variant&63) | byte(variant&64)*3
			in, err := x86.Decode(append(f.bytes(0, modRM), make([]byte, 12)...), x86.Mode64)
			if err != nil || !canCompare(&in, f.prefix) || number&^7 == 0xD8 && (f.wide || f.prefix != 0 && in.Args[0].Size <= 10) {
				continue
			}
			if f.op, f.operand = in.Op, kindsOf(&in); !seen[f] {
				seen[f], f.modRM = true, modRM
				forms = append(forms, f)
			}
		}
	}
	return forms
}

type generator struct{ *rand.Rand }

func (g generator) oneIn(n int) bool { return g.IntN(n) == 0 }

func pick[T any](g generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g generator) instance(f instructionForm, addr uint64) *instance {
	for {
		in := &instance{bytes: g.encoding(f)}
		var err error
		in.inst, err = x86.Decode(in.bytes, x86.Mode64)
		if err != nil || in.inst.Op != f.op || kindsOf(&in.inst) != f.operand || !canCompare(&in.inst, f.prefix) {
			continue
		}
		in.bytes = in.bytes[:in.inst.Len]
		if g.oneIn(3) { // a comparison first, so that the flags are still to be worked out
			in.code = append(pick(g, []byte{0x40, 0x38}, []byte{0x66, 0x39}, []byte{0x45, 0x39}, []byte{0x48, 0x39}), 0xC0|byte(g.Uint32()))
		}
		g.fillState(in)
		in.state.Code = addr
		end := addr + uint64(len(in.code)+len(in.bytes))
		if f.op == x86.FSTP && f.opcode == "\xD9" && f.operand[0] == x86.RegArg {
			in.state.Tags = 0xFF // this undocumented alias takes no stack fault
		}
		if g.fitImplicitOperands(in) && g.fitMemoryOperand(in, end) && g.fitBranch(in, end) {
			g.fitSelector(in)
			in.inst, _ = x86.Decode(in.bytes, x86.Mode64) // only values have changed
			g.finishCode(in)
			return in
		}
	}
}

func (g generator) encoding(f instructionForm) (code []byte) {
	if g.oneIn(8) {
		code = append(code, pick[byte](g, 0x67, 0x67, 0x64, 0x3E, 0xF0))
	}
	modRM := f.modRM
	switch g.IntN(8) {
	case 0:
	case 1, 2, 3:
		modRM = modRM&0x38 | byte(g.Uint32())&0xC7
	default:
		modRM = byte(g.Uint32())
	}
	code = append(code, f.bytes(pick(g, 0, 0x40|byte(g.IntN(8))), modRM)...)
	return le.AppendUint64(le.AppendUint64(code, g.integer()), g.integer())
}

// takenOffset is the distance from the instruction's end to where a branch goes.
const takenOffset = 13

// finishCode adds a setcc, a jump back to the harness, and a target for branches.
func (g generator) finishCode(in *instance) {
	shift := in.inst
	for i, arg := range shift.Args {
		if i > 0 && arg.Reg == x86.Byte.Reg(cpu.CX) && shift.Op >= x86.ROL && shift.Op <= x86.SHRD {
			shift.Args[i] = x86.Arg{Kind: x86.ImmArg, Value: int64(uint8(in.state.Regs[cpu.CX]))}
		}
	}
	in.undefined = shift.UndefinedFlags()
	const auxiliary = 1 << 4
	opcode := 0x90 | byte(g.IntN(16))
	if in.undefined&^auxiliary != 0 {
		opcode = 0x1F // a nop of the same length
	}
	back := func(code []byte) []byte {
		return le.AppendUint32(append(code, 0xE9), uint32(harnessFinished-in.state.Code-uint64(len(code))-5))
	}
	code := append(append(in.code, in.bytes...), 0x0F, opcode, 0x04, 0x25)
	code = back(le.AppendUint32(code, harnessState+uint32(unsafe.Offsetof(in.state.Condition))))
	code = le.AppendUint32(append(code, 0xC6, 0x04, 0x25), harnessState+uint32(unsafe.Offsetof(in.state.Taken)))
	in.code = back(append(code, 1))
}

// somewhere returns an address well inside the window, often next to the page boundary.
func (g generator) somewhere() uint64 {
	return harnessWindow + uint64(pick(g, 240+g.IntN(32), 160+g.IntN(256)))
}

// fitImplicitOperands points the registers that the operation uses by itself at the window.
func (g generator) fitImplicitOperands(in *instance) bool {
	regs, op, args := &in.state.Regs, in.inst.Op, &in.inst.Args
	switch {
	case isString(op), op == x86.MASKMOVQ, op == x86.MASKMOVDQU:
		regs[cpu.SI], regs[cpu.DI], regs[cpu.CX] = g.somewhere(), g.somewhere(), g.Uint64N(12)
		if g.oneIn(2) {
			clear(in.state.Window[:pick(g, 240, 256, 400)])
		}
	case op == x86.XLAT:
		regs[cpu.BX] = g.somewhere()
	case op == x86.ENTER, op == x86.LEAVE:
		regs[cpu.SP], regs[cpu.BP] = g.somewhere(), g.somewhere()
		return op == x86.LEAVE || args[0].Value < 0x800 && args[1].Value&31 < 12
	case op == x86.POPF:
		regs[cpu.SP] = g.somewhere()
		le.PutUint64(in.state.Window[regs[cpu.SP]-harnessWindow:], g.Uint64()&0xCD5)
	case slices.Contains([]x86.Op{x86.PUSH, x86.POP, x86.PUSHF, x86.CALL, x86.RET, x86.CALLF, x86.RETF, x86.IRET}, op):
		regs[cpu.SP] = g.somewhere()
		return args[0].Base.Num() != cpu.SP
	case op >= x86.BT && op <= x86.BTC && args[0].Kind == x86.MemArg && args[1].Kind == x86.RegArg:
		offset := args[1].Reg.Num()
		regs[offset] = uint64(g.IntN(1024) - 512)
		return offset != args[0].Base.Num() && offset != args[0].Index.Num()
	case (op == x86.SHLD || op == x86.SHRD) && in.inst.Size == 2:
		regs[cpu.CX] &^= 16 // beyond 16 the result is undefined
		return args[2].Value&16 == 0 && args[0].Base.Num() != cpu.CX && args[0].Index.Num() != cpu.CX
	case (op == x86.DIV || op == x86.IDIV) && !g.oneIn(4):
		regs[cpu.DX] = pick(g, 0, math.MaxUint64, g.Uint64N(100))
	case (op == x86.CMPXCHG || op == x86.CMPXCHG8B || op == x86.CMPXCHG16B) && g.oneIn(2):
		regs[cpu.AX], regs[cpu.DX], in.state.Window = 0, 0, [len(in.state.Window)]byte{}
	}
	return true
}

// fitMemoryOperand solves for a register or displacement that leads into the window.
func (g generator) fitMemoryOperand(in *instance, end uint64) bool {
	index := slices.IndexFunc(in.inst.Args[:], func(a x86.Arg) bool { return a.Kind == x86.MemArg })
	if index < 0 || in.inst.Op == x86.LEA {
		return true
	}
	arg, regs := in.inst.Args[index], &in.state.Regs
	target := g.somewhere()
	if arg.Size == 512 {
		target = harnessWindow + 16 + g.Uint64N(40)
	}
	if !g.oneIn(12) && arg.Size >= 16 || g.oneIn(2) {
		target &^= 15
	}
	in.operandAt = int(target - harnessWindow)
	g.fillOperand(in, in.state.Window[in.operandAt:], int(arg.Size))
	if g.oneIn(40) {
		target += 0x10000 // not mapped
	}
	if arg.Seg == x86.FS {
		target -= harnessFSBase
	}
	if arg.Index != x86.NoReg {
		regs[arg.Index.Num()] = uint64(g.IntN(64) - 16)
		target -= regs[arg.Index.Num()] * uint64(arg.Scale)
	}
	displacementEnd := len(in.bytes) - immediateLength(in)
	switch {
	case arg.Base == x86.RIP:
		le.PutUint32(in.bytes[displacementEnd-4:], uint32(target-end))
	case arg.Base == x86.NoReg && len(in.bytes) > 8 && in.bytes[len(in.bytes)-9]&0xFC == 0xA0 && in.inst.Op == x86.MOV:
		le.PutUint64(in.bytes[len(in.bytes)-8:], target)
	case arg.Base == x86.NoReg:
		le.PutUint32(in.bytes[displacementEnd-4:], uint32(target))
	default:
		if regs[arg.Base.Num()] = target - uint64(arg.Value); in.inst.AddrSize == 4 {
			regs[arg.Base.Num()] ^= g.Uint64() << 32
		}
	}
	return arg.Index == x86.NoReg || arg.Base != arg.Index
}

// immediateLength finds how many of the last bytes do not affect the memory operand.
func immediateLength(in *instance) int {
	for length := 0; ; length++ {
		changed := slices.Clone(in.bytes)
		changed[len(changed)-1-length] ^= 1
		other, err := x86.Decode(changed, x86.Mode64)
		for i, arg := range in.inst.Args {
			if err != nil || arg.Kind == x86.MemArg && other.Args[i] != arg {
				return length
			}
		}
	}
}

// fitBranch makes a branch lead to the code that notes that it was taken.
func (g generator) fitBranch(in *instance, end uint64) bool {
	if !isBranch(in.inst.Op) {
		return true
	}
	s, target := &in.state, end+takenOffset
	switch arg := in.inst.Args[0]; {
	case in.inst.Op == x86.RET, in.inst.Op == x86.RETF, in.inst.Op == x86.IRET:
		le.PutUint64(s.Window[s.Regs[cpu.SP]-harnessWindow:], target)
	case arg.Kind == x86.RegArg:
		s.Regs[arg.Reg.Num()] = target
		return arg.Reg.Num() != cpu.SP
	case arg.Kind == x86.MemArg:
		le.PutUint64(s.Window[in.operandAt:], target)
	case arg.Value == int64(int8(in.bytes[len(in.bytes)-1])) && in.bytes[len(in.bytes)-2] >= 0x70 && in.bytes[len(in.bytes)-2] != 0xFF:
		in.bytes[len(in.bytes)-1] = takenOffset
	default:
		le.PutUint32(in.bytes[len(in.bytes)-4:], takenOffset)
	}
	return true
}

// Linux's selectors for a process.
const userData, userCode = 0x2B, 0x33

// fitSelector gives an instruction that takes a selector a likely one, or one that no process may use.
func (g generator) fitSelector(in *instance) {
	s, op, args := &in.state, in.inst.Op, &in.inst.Args
	selector := pick[uint16](g, 0, userData, userData, userCode, userCode, userData&^3, userCode&^1, 0x10, 0x1B, 0x2F, 0xFFF3)
	source, size := args[1], int(in.inst.Size)
	switch {
	case op == x86.RETF, op == x86.IRET:
		frame := s.Window[s.Regs[cpu.SP]-harnessWindow:]
		for i, value := range [...]uint64{pick(g, userCode, uint64(selector)), g.Uint64() & 0xCD5, g.somewhere(), userData} {
			le.PutUint64(frame[(i+1)*size:], value)
		}
		return
	case op == x86.POP && args[0].Reg == x86.GS:
		le.PutUint16(s.Window[s.Regs[cpu.SP]-harnessWindow:], selector)
		return
	case slices.Contains(withFarPointer, op):
		le.PutUint16(s.Window[in.operandAt+size:], selector)
		return
	case op == x86.VERR, op == x86.VERW:
		source = args[0]
	case op != x86.LAR && op != x86.LSL && (op != x86.MOV || args[0].Reg.Class() != x86.Segment):
		return
	}
	if source.Kind == x86.MemArg {
		le.PutUint16(s.Window[in.operandAt:], selector)
	} else {
		s.Regs[source.Reg.Num()] = g.Uint64()<<16 | uint64(selector)
	}
}
