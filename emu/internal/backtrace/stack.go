package backtrace

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// base is what a value is relative to.
type base uint8

const (
	unknown base = iota
	firstSP      // the stack pointer at the start of the scan
	firstBP      // the frame pointer then
)

// value is base plus offset or, if loaded, the word that the stack has there.
type value struct {
	base   base
	offset uint64
	loaded bool
}

func (v value) isOffset(b base) bool { return v.base == b && !v.loaded }

func (v value) plus(n uint64) value {
	if v.loaded || v.base == unknown {
		return value{}
	}
	return value{base: v.base, offset: v.offset + n}
}

// stackState is what some instructions have done to the stack pointer and the frame pointer.
type stackState struct {
	sp, bp value
	// savedBP is where the first frame pointer was pushed.
	savedBP value
}

// register returns the one of the two that an operand names, or nil.
func (s *stackState) register(reg x86.Reg) *value {
	class := reg.Class()
	switch {
	case class != x86.Word && class != x86.Dword && class != x86.Qword:
		return nil
	case reg.Num() == cpu.SP:
		return &s.sp
	case reg.Num() == cpu.BP:
		return &s.bp
	}
	return nil
}

func (s *stackState) operand(arg *x86.Arg) *value {
	if arg.Kind != x86.RegArg {
		return nil
	}
	return s.register(arg.Reg)
}

// address returns that of a memory operand.
func (s *stackState) address(arg *x86.Arg) value {
	from := s.register(arg.Base)
	if arg.Kind != x86.MemArg || from == nil || arg.Index != 0 {
		return value{}
	}
	return from.plus(uint64(arg.Value))
}

func (s *stackState) saveBP(at value) {
	if s.bp == (value{base: firstBP}) {
		s.savedBP = at
	}
}

// stored returns the word at an address.
func (s *stackState) stored(at value) value {
	switch {
	case at.base == unknown:
		return value{}
	case at == s.savedBP:
		return value{base: firstBP}
	}
	at.loaded = true
	return at
}

func (s *stackState) execute(in *x86.Inst, word uint64) {
	const pushedByAll, placeOfBP = 8, 2 // in PUSHA's words
	size := uint64(in.Size)
	first := s.operand(&in.Args[0])
	switch in.Op {
	case x86.PUSH, x86.PUSHF:
		s.sp = s.sp.plus(-size)
		if first == &s.bp {
			s.saveBP(s.sp)
		}
	case x86.POP, x86.POPF:
		popped := s.stored(s.sp)
		s.sp = s.sp.plus(size)
		if first == &s.bp {
			s.bp = popped
		} else if first == &s.sp {
			s.sp = value{}
		}
	case x86.PUSHA:
		s.sp = s.sp.plus(-size * pushedByAll)
		s.saveBP(s.sp.plus(placeOfBP * size))
	case x86.POPA:
		s.bp = s.stored(s.sp.plus(placeOfBP * size))
		s.sp = s.sp.plus(pushedByAll * size)
	case x86.ENTER:
		s.saveBP(s.sp.plus(-word))
		s.bp = s.sp.plus(-word)
		s.sp = s.bp.plus(-uint64(in.Args[0].Value))
	case x86.LEAVE:
		s.sp = s.bp.plus(word)
		s.bp = s.stored(s.bp.plus(0))
	case x86.CALL:
		if in.Args[0].Kind == x86.RelArg && in.Args[0].Value == 0 { // it only pushes its own address
			s.sp = s.sp.plus(-word)
		}
	case x86.CMP, x86.TEST, x86.JMP:
	default:
		s.compute(in, first)
	}
}

// compute follows an instruction that may write one of the two as its first operand.
func (s *stackState) compute(in *x86.Inst, result *value) {
	second := &in.Args[1]
	from := s.operand(second)
	if in.Op == x86.XCHG && from != nil {
		*from = value{}
	}
	switch {
	case result == nil:
	case in.Op == x86.ADD && second.Kind == x86.ImmArg:
		*result = result.plus(uint64(second.Value))
	case in.Op == x86.SUB && second.Kind == x86.ImmArg:
		*result = result.plus(-uint64(second.Value))
	case in.Op == x86.LEA:
		*result = s.address(second)
	case in.Op == x86.MOV && from != nil && !from.loaded:
		*result = *from
	case in.Op == x86.MOV && result == &s.bp:
		*result = s.stored(s.address(second))
	default:
		*result = value{}
	}
}
