package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// vectorTranslation covers MMX, SSE and SSE2, whose registers are the host's own.
func vectorTranslation(in *x86.Inst, _ cpu.Context) translation {
	switch in.Op {
	case x86.RCPPS, x86.RCPSS, x86.RSQRTPS, x86.RSQRTSS: // each maker has its own estimates
		return nil
	case x86.MASKMOVDQU, x86.MASKMOVQ: // its memory operand is implied
		return nil
	case x86.CVTPI2PS, x86.CVTPI2PD, x86.CVTPS2PI, x86.CVTPD2PI, x86.CVTTPS2PI, x86.CVTTPD2PI, x86.MOVQ2DQ, x86.MOVDQ2Q:
		return nil // they are part of both MMX and SSE
	case x86.STMXCSR:
		return (*builder).vectorOperation
	case x86.LDMXCSR:
		return (*builder).loadMXCSR
	case x86.CVTSS2SI, x86.CVTSD2SI, x86.CVTTSS2SI, x86.CVTTSD2SI:
		return (*builder).vectorOperation
	}
	if in.Args[0].Reg.Class() == x86.XMM || in.Args[1].Reg.Class() == x86.XMM {
		return (*builder).vectorOperation
	}
	if in.Args[0].Reg.Class() == x86.MMX || in.Args[1].Reg.Class() == x86.MMX {
		return (*builder).mmxOperation
	}
	return nil
}

func (b *builder) mmxOperation(in *x86.Inst) {
	b.requireX87()
	resolved := b.resolve(in, writes)
	if in.Op == x86.MOVNTQ { // the host's would need a fence
		resolved.Op = x86.MOVQ
	}
	b.passThrough(resolved, writes)
}

func (b *builder) requireSSE() {
	if b.sseChecked {
		return
	}
	b.sseChecked = true
	b.mayBailOut()
	b.emit(x86.CMP, inArena(atSSE, 1), constant(0))
	var resume int
	b.outOfLine(x86.CondE, func() {
		b.call(b.t.routines.loadSSE)
		b.jumpTo(x86.CondNE, resume)
		b.bailOut(toInterpreter)
	})
	resume = b.here()
}

// loadMXCSR takes only a value that masks all exceptions and sets no reserved bit.
func (b *builder) loadMXCSR(in *x86.Inst) {
	const masks, reserved = 0x1F80, -1 << 16
	b.requireSSE()
	value := b.resolve(in, reads).Args[0]
	b.mayBailOut()
	b.load(scratch, value)
	b.emit(x86.XOR, scratch.dword(), constant(masks))
	b.emit(x86.TEST, scratch.dword(), constant(masks|reserved))
	b.bailOutIf(x86.CondNE)
	b.emit(x86.LDMXCSR, value)
}

func (b *builder) vectorOperation(in *x86.Inst) {
	b.requireSSE()
	if in.Op != x86.MOVUPS && in.Op != x86.MOVUPD && in.Op != x86.MOVDQU {
		b.requireAlignment(in, in.Args[0])
		b.requireAlignment(in, in.Args[1])
	}
	resolved := b.resolve(in, writes)
	switch in.Op {
	case x86.MOVNTPS, x86.MOVNTPD, x86.MOVNTDQ: // the host's would need a fence
		resolved.Op = x86.MOVAPS
	case x86.COMISS, x86.COMISD, x86.UCOMISS, x86.UCOMISD:
		b.passThrough(resolved, reads)
		b.wroteFlags(likeAdd)
		return
	}
	b.passThrough(resolved, writes)
}

// requireAlignment comes before the access is checked, since the interpreter would not get as far as the page tables.
func (b *builder) requireAlignment(in *x86.Inst, operand x86.Arg) {
	const vectorSize = 16
	if operand.Kind != x86.MemArg || operand.Size != vectorSize {
		return
	}
	b.mayBailOut()
	r := reference{Arg: operand, addrSize: uint16(in.AddrSize)}
	b.makeAbsolute(&r)
	b.offsetOf(r)
	b.addBase(r)
	b.emit(x86.TEST, address.byte(), constant(vectorSize-1))
	b.bailOutIf(x86.CondNE)
}
