package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// farTranslation covers the far pointers of real mode, which need no descriptor.
func farTranslation(in *x86.Inst, x cpu.Context) translation {
	if !x.Has(cpu.Real) || in.Size != 2 {
		return nil
	}
	switch in.Op {
	case x86.LDS, x86.LES, x86.LFS, x86.LGS:
		if in.Args[1].Kind == x86.MemArg {
			return (*builder).loadFarPointer
		}
	case x86.JMPF, x86.CALLF:
		if in.Args[0].Kind != x86.RegArg {
			return (*builder).farJumpOrCall
		}
	case x86.RETF:
		return (*builder).farReturn
	}
	return nil
}

const farPointerSize = 4

// A far pointer is put aside while the rest of its instruction is checked.
var tempOffset, tempSelector = inArena(atTemp, 2), inArena(atTemp+2, 2)

func (b *builder) spillFarPointer(in *x86.Inst, pointer x86.Arg) {
	if pointer.Kind == x86.FarArg {
		b.emit(x86.MOV, inArena(atTemp, 4), constant(signExtend(int64(pointer.Selector)<<16|pointer.Value&0xFFFF, 4)))
	} else {
		pointer.Size = farPointerSize
		b.spillWords(b.memory(reference{Arg: pointer, addrSize: uint16(in.AddrSize), pieces: true}))
	}
	b.checkSelector(tempSelector)
}

// spillWords reads the halves of a far pointer as they were written, so that the host can forward the stores.
func (b *builder) spillWords(pointer x86.Arg) {
	b.copyTo(tempOffset, piece(pointer, 0, 2))
	b.copyTo(tempSelector, piece(pointer, 1, 2))
}

func (b *builder) loadFarPointer(in *x86.Inst) {
	b.spillFarPointer(in, in.Args[1])
	b.setSegment(map[x86.Op]x86.Reg{x86.LDS: x86.DS, x86.LES: x86.ES, x86.LFS: x86.FS, x86.LGS: x86.GS}[in.Op], tempSelector)
	b.copyTo(in.Args[0], tempOffset)
}

func (b *builder) farJumpOrCall(in *x86.Inst) {
	b.spillFarPointer(in, in.Args[0])
	if in.Op == x86.CALLF {
		top := b.blockOnStack(-farPointerSize, farPointerSize, true)
		b.copyTo(piece(top, 1, 2), b.selectorOf(x86.CS))
		b.copyTo(piece(top, 0, 2), constant(signExtend(int64(b.step().next), 2)))
		b.advance(cpu.SP, b.stackSize(), -farPointerSize)
	}
	b.goFar()
}

func (b *builder) farReturn(in *x86.Inst) {
	b.spillWords(b.blockOnStack(0, farPointerSize, false))
	b.checkSelector(tempSelector)
	b.advance(cpu.SP, b.stackSize(), farPointerSize+int64(uint16(in.Args[0].Value)))
	b.goFar()
}

// goFar ends the path, since a trace has one code segment.
func (b *builder) goFar() {
	b.setSegment(x86.CS, tempSelector)
	b.load(address, tempOffset)
	b.goToAddress()
}
