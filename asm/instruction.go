package asm

import (
	"errors"
	"slices"

	"example.com/bootlab/asm/x86"
)

// instruction is a parsed machine instruction.
type instruction struct {
	mnemonic *keyword // nil for a line of prefixes alone
	spelling string
	op       x86.Op
	operands []operand

	mode x86.Mode
	cpu  x86.CPU

	size, addrSize uint8
	sizePrefix     uint8
	segment        x86.Reg
	rep            x86.Rep
	lock, waits    bool
	relative       bool // its bytes depend on its own address
}

// instruction = { prefix } [ mnemonic [ operand { "," operand } ] ]
func (p *parser) instruction() action {
	in, first := instruction{mode: p.mode, cpu: p.cpu}, p.peek()
	for in.mnemonic == nil && !p.atEnd() {
		class := p.keyword(p.peek()).class
		if class == dataKeyword || class == reserveKeyword {
			p.a.warnf(warnAdvice, first.text, "%s is a prefix, not a label, and is ignored here", first.text)
			return p.statement()
		}
		t := p.next()
		kw := p.keyword(t)
		switch {
		case kw.class == prefixKeyword, kw.op == x86.WAIT && (kw.name == "wait" || !p.atEnd()):
			p.prefix(&in, kw, false)
		case kw.reg.Class() == x86.Segment:
			p.setSegment(&in, t, kw.reg)
			p.accept(":")
		case kw.class == instructionKeyword, kw.class == opcodeOnlyKeyword:
			in.mnemonic, in.spelling = kw, t.text
		default:
			p.unexpected(t, "an instruction")
		}
	}
	if in.mnemonic == nil || in.mnemonic.class == opcodeOnlyKeyword {
		return p.foldConstant(in.withoutTable(), true)
	}
	operands := p.operands[:0]
	for !p.atEnd() {
		if len(operands) == len(p.operands) {
			p.fail(p.peek(), "too many operands")
			break
		}
		operands = append(operands, p.operand(&in))
		if !p.atEnd() && !p.accept(",") {
			p.unexpected(p.peek(), "a comma or the end of the line")
		}
	}
	if p.failed {
		return nil
	}
	in.operands = operands
	p.canonicalize(&in)
	if !p.symbolic && !in.relative {
		return p.foldConstant(p.a.encode(&in), true)
	}
	kept := in
	kept.operands = slices.Clone(in.operands)
	return &kept
}

// prefix obeys a prefix, which may stand inside the brackets of an address.
func (p *parser) prefix(in *instruction, kw *keyword, inBrackets bool) {
	usual, before := uint8(p.mode/8), *in
	defer p.checkRepeatedPrefix(&before, in, kw.name, inBrackets)
	switch kw.name {
	case "lock":
		in.lock = true
	case "wait", "fwait":
		in.waits = true
	case "rep", "repe", "repz":
		in.rep = x86.RepE
	case "repne", "repnz":
		in.rep = x86.RepNE
	case "osp":
		in.sizePrefix = 6 - min(usual, 4)
	case "asp":
		in.addrSize = 4 - 2*uint8(boolToInt(usual == 4))
	default:
		bits, _ := parseNumber(kw.name[1:])
		if kw.name[0] == 'o' {
			in.sizePrefix = uint8(bits / 8)
		} else {
			in.addrSize = uint8(bits / 8)
		}
	}
}

// withoutTable returns the bytes of prefixes alone, or of an opcodeOnlyKeyword.
func (in *instruction) withoutTable() []byte {
	var bytes []byte
	if in.waits {
		bytes = append(bytes, waitOpcode)
	}
	carrier := x86.Inst{Op: x86.NOP, Seg: in.segment, Rep: in.rep, Lock: in.lock, AddrSize: in.addrSize}
	if prefixed, err := (x86.Style{SizePrefix: in.sizePrefix}).Append(bytes, &carrier, in.mode); err == nil {
		bytes = prefixed[:len(prefixed)-1]
	}
	for _, pair := range opcodeOnlyInstructions {
		if in.mnemonic != nil && pair[0] == in.mnemonic.name {
			bytes = append(bytes, pair[1]...)
		}
	}
	return bytes
}

const waitOpcode = 0x9B

func (in *instruction) run(a *assembler) { a.emitCode(a.encode(in), in.mode) }

// resolvedInst is an instruction with the values of this pass.
type resolvedInst struct {
	x86.Inst
	style   x86.Style
	unknown bool
	values  [3]value // of the operands

	selectorIsAddress bool
}

// encode returns the instruction's bytes, which last until the next call.
func (a *assembler) encode(in *instruction) []byte {
	d := resolvedInst{
		Inst:  x86.Inst{Op: in.op, Cond: in.mnemonic.cond, Size: in.size, AddrSize: in.addrSize, Seg: in.segment, Rep: in.rep, Lock: in.lock},
		style: x86.Style{FromStart: true, SizePrefix: in.sizePrefix, CPU: in.cpu},
	}
	for i := range in.operands {
		d.Args[i].Kind, d.Args[i].Reg = in.operands[i].kind, in.operands[i].reg
	}
	for i := range in.operands {
		o, arg := &in.operands[i], &d.Args[i]
		switch o.kind {
		case x86.MemArg:
			d.values[i] = a.address(o)
			a.setMemory(&d, arg, o, d.values[i], in.mode)
		case x86.ImmArg:
			d.values[i] = a.operandValue(o.expr)
			a.setImmediate(&d, arg, o, d.values[i], in.mode)
		case x86.RelArg:
			d.values[i] = a.operandValue(o.expr)
			a.setTarget(&d, arg, o, d.values[i])
		case x86.FarArg:
			selector := a.operandValue(o.selector)
			d.values[i], d.selectorIsAddress = a.operandValue(o.expr), selector.isAddress()
			arg.Selector, arg.Value = uint16(selector.n), d.values[i].n
			a.checkFits(selector, 2)
		}
	}
	mode := in.mode
	if d.Op == x86.POP && d.Args[0].Reg == x86.CS && mode == x86.Mode16 {
		mode = x86.Mode8086
	}
	bytes := a.scratch[:0]
	if in.waits {
		bytes = append(bytes, waitOpcode)
	}
	start := len(bytes)
	bytes, err := d.style.Append(bytes, &d.Inst, mode)
	if errors.Is(err, x86.ErrCPU) && d.Op == x86.JCC && !in.operands[0].has(near) {
		bytes, err = appendJumpAround(bytes, &d, mode)
		start += shortJump
	}
	a.scratch = bytes
	if errors.Is(err, x86.ErrRange) && a.onlyAddressesOverflow(&d, mode) {
		err = nil
	}
	if a.isObject() && (err == nil || errors.Is(err, x86.ErrRange)) {
		a.relocateOperands(&d, mode, start, len(bytes))
	}
	if err != nil {
		a.explain(err, in, &d)
	} else if in.lock || in.cpu != 0 && in.cpu < x86.CPU386 && d.uses386Addressing() {
		a.checkPrefixes(bytes[start:], in)
	}
	return bytes
}

// onlyAddressesOverflow tells whether all values fit once the addresses of sections
// are left out. NASM adds those last, and cuts the sums short without a warning.
func (a *assembler) onlyAddressesOverflow(d *resolvedInst, mode x86.Mode) bool {
	trial := d.Inst
	for i, v := range d.values {
		arg := &trial.Args[i]
		relative := arg.Kind == x86.RelArg || arg.Base == x86.RIP
		switch {
		case relative && !a.isElsewhere(v), !relative && !v.isAddress():
		case arg.Kind == x86.RelArg && arg.Size == 1 && !a.isObject(): // a short jump that misses is an error here
		case arg.Kind == x86.MemArg && !relative && !v.crossSection:
			arg.Value = v.constant()
		default:
			arg.Value = 0
		}
	}
	_, err := d.style.Append(nil, &trial, mode)
	return err == nil
}

// isElsewhere tells whether the distance from here to v depends on where sections lie.
func (a *assembler) isElsewhere(v value) bool {
	return !v.unknown && (v.crossSection || v.wrt != noWrt || v.location().section != a.here.section)
}

// optimizing tells whether NASM's -Ox holds, and not -O0 or -O1.
func (a *assembler) optimizing() bool { return !a.options.Unoptimized && !a.options.MinimallyOptimized }

const shortJump, nearJump = 2, 3 // bytes, in 16-bit code

// appendJumpAround does a long conditional jump on a processor that has none.
func appendJumpAround(bytes []byte, d *resolvedInst, mode x86.Mode) ([]byte, error) {
	skip := x86.Inst{Op: x86.JCC, Cond: d.Cond ^ 1, Args: [3]x86.Arg{{Kind: x86.RelArg, Value: nearJump}}}
	bytes, err := x86.Append(bytes, &skip, mode)
	if err != nil {
		return bytes, err
	}
	d.Op, d.Args[0].Size = x86.JMP, 2
	d.Args[0].Value -= shortJump
	return d.style.Append(bytes, &d.Inst, mode)
}

func (a *assembler) setImmediate(d *resolvedInst, arg *x86.Arg, o *operand, v value, mode x86.Mode) {
	arg.Value = v.n
	if v.unknown {
		arg.Value, d.unknown = 1, true // which every short form can hold
	}
	isShift := d.Op >= x86.ROL && d.Op <= x86.SAR
	shortens := (!o.has(strict) && !a.options.Unoptimized || isShift) && (v.unknown || !v.isAddress())
	unsigned := isShift || d.Op == x86.INT || d.Op == x86.IN || d.Op == x86.OUT
	if unsigned && arg.Value < 0 && arg.Value >= -0x100 && !v.isAddress() {
		a.warnf(warnOverflow, "", "%d is negative, and becomes %d", arg.Value, uint8(arg.Value))
	}
	target := &d.Args[0]
	switch {
	case o.size == 1:
		d.style.ImmSize = 1
	case d.Op != x86.MOV || target.Reg.Class() != x86.Qword:
		if !shortens || d.Op == x86.IMUL && o.size == 4 && target.Reg.Class() == x86.Qword {
			d.style.ImmSize = 4
		}
	case shortens && a.optimizing() && mode == x86.Mode64 && o.size != 4 && uint64(arg.Value)>>32 == 0:
		target.Reg = x86.Dword.Reg(target.Reg.Num())
	case o.size == 4:
		d.style.ImmSize = 4
	case !shortens, !a.optimizing():
		d.style.ImmSize = 8
	}
}

func (a *assembler) setTarget(d *resolvedInst, arg *x86.Arg, o *operand, v value) {
	arg.Value = v.n - a.here.value().n
	if v.unknown {
		arg.Value, d.unknown = 0, true
	}
	switch {
	case o.has(short), o.size == 1, d.Op != x86.JMP && d.Op != x86.JCC && d.Op != x86.CALL:
		arg.Size = 1
	case o.has(near | strict), o.size != 0, a.isElsewhere(v), d.Op == x86.JMP && a.options.Unoptimized, a.options.MinimallyOptimized:
		arg.Size = 2
	case d.Seg != x86.NoReg || d.Rep != x86.NoRep || d.style.SizePrefix != 0 || d.AddrSize != 0:
		// A prefix moves the end of the instruction, which the distance counts from.
		trial := d.Inst
		trial.Args[0].Size = 1
		if _, err := d.style.Append(nil, &trial, x86.Mode32); err == nil {
			arg.Size = 1
		} else {
			arg.Size = 2
		}
	}
}
