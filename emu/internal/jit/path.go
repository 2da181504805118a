package jit

import (
	"slices"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

const (
	// maxPath is the most instructions in a trace.
	maxPath = 112
	// unrollWithin is the length up to which a loop's body is repeated.
	unrollWithin = 32
	// joinAfter is the length from which a path stops at another trace instead of copying it.
	joinAfter = 24
	// manyTraces marks a program, such as Linux, in which few paths are hot enough to repay their copies of shared code.
	manyTraces = 1000
	// lookahead is how far past an exit the flags are followed.
	lookahead = 12
	// reserve is the budget that must be left to go on to another trace: enough
	// for all of it, and for the interpreter to replace any flags that it drops.
	reserve = maxPath + lookahead
	// worthEntering is the fewest instructions between two of the interpreter's that repay the way in and out.
	worthEntering = 6
)

// startsTrace reports whether b should be translated. If not, it is cut short
// where the rest of it should.
func (t *Translator) startsTrace(b *cpu.Block) bool {
	// Host code that leads here must be left anyway, and may as well run on as far as it can.
	linked := t.unlinked != nil && t.unlinked.ip == b.IP
	run := 0
	for i := range b.Len() {
		t.cpu.Decode(b, i, &t.decoded)
		if t.translationOf(&t.decoded, b.Context) == nil {
			run = 0
			continue
		}
		run++
		if run == worthEntering || t.options.Eager || i == b.Len()-1 || linked && i == 0 {
			start := i + 1 - run
			if start > 0 {
				t.cpu.Cut(b, start)
				return false
			}
			return true
		}
	}
	return false
}

// visit is a block on the path, with the address that the innermost call on the path returns to.
type visit struct {
	block  *cpu.Block
	caller uint64
}

// choosePath follows the usual way on from the head, through calls and returns.
func (b *builder) choosePath() {
	const usualLength = 32 // up to which they stay off the heap
	visited := make([]visit, 0, usualLength)
	callers, round := make([]uint64, 1, usualLength), 0
	for block := b.head; ; {
		visited, b.blocks = append(visited, visit{block, callers[len(callers)-1]}), append(b.blocks, block)
		if !b.takeBlock(block) {
			return
		}
		last := &b.steps[len(b.steps)-1]
		if flushesTLB(last.in) {
			b.endAt(last.next)
			b.steps[len(b.steps)-1].guards = 0
			return
		}
		if !b.predict(block, last, callers) {
			last.unpredicted = true
			return
		}
		switch {
		case last.in.Op == x86.CALL:
			callers = append(callers, last.next)
		case last.in.Op == x86.RET && len(callers) > 1:
			callers = callers[:len(callers)-1]
		}
		block = b.t.cpu.BlockAt(last.onward, b.t.options.Eager)
		if block == b.head && len(callers) == 1 {
			b.loops = true
			if round == 0 {
				round = len(b.steps)
			}
			if len(b.steps)+round <= unrollWithin {
				visited = visited[:0]
				continue
			}
		} else if block != nil && !slices.Contains(visited, visit{block, callers[len(callers)-1]}) && b.goesOn(block, len(callers) > 1) {
			continue
		}
		b.endAt(last.onward)
		return
	}
}

func (b *builder) goesOn(next *cpu.Block, inCall bool) bool {
	longest, joins := maxPath, len(b.steps) >= joinAfter
	if b.t.Traces > manyTraces {
		longest, joins = maxPath/2, true
	}
	second, straddler := next.Straddles()
	if next.Untranslatable || len(b.steps)+next.Len() > longest || b.evictsGuard(next.Guard) || straddler != nil && b.evictsGuard(second) {
		return false
	}
	if next.Translation == 0 || b.loops {
		return true
	}
	other := b.t.infoOf(next).trace
	return other == nil || !other.loops && (inCall || !joins)
}

// takeBlock adds a block's instructions to the path, and reports whether it could take all.
func (b *builder) takeBlock(block *cpu.Block) bool {
	for i := range block.Len() {
		b.insts = b.insts[:len(b.insts)+1]
		in := &b.insts[len(b.insts)-1]
		ip, next := b.t.cpu.Decode(block, i, in)
		translate := b.t.translationOf(in, b.context)
		if translate == nil {
			b.endAt(ip)
			last := &b.steps[len(b.steps)-1]
			_, straddler := block.Straddles()
			if slices.Contains(b.trace.guards, block.Guard) && straddler == nil {
				last.translate, last.block, last.position = (*builder).beforeInterpreter, block, uint8(i)
			}
			return false
		}
		s := step{in: in, translate: translate, block: block, position: uint8(i), ip: ip, next: next, onward: next}
		if i == 0 && !slices.Contains(b.trace.guards, block.Guard) {
			b.trace.guards = append(b.trace.guards, block.Guard)
			s.entersPage = true
		}
		second, straddler := block.Straddles()
		if straddler != nil && !slices.Contains(b.trace.guards, second) {
			b.trace.guards = append(b.trace.guards, second)
		}
		s.guards = uint8(len(b.trace.guards))
		b.steps = append(b.steps, s)
	}
	return true
}

// endAt ends the path with a step that is no instruction, and only leaves for ip.
func (b *builder) endAt(ip uint64) {
	b.steps = append(b.steps, step{translate: (*builder).endOfPath, ip: ip, guards: uint8(len(b.trace.guards))})
}

// predict sets where the path goes after a block's last instruction, if that can be told.
func (b *builder) predict(block *cpu.Block, s *step, callers []uint64) bool {
	likely, usual := b.t.cpu.LikelyTarget(block)
	direct := s.in.Args[0].Kind == x86.RelArg
	switch s.in.Op {
	case x86.JCC, x86.JCXZ, x86.LOOP, x86.LOOPE, x86.LOOPNE:
		if usual || b.t.options.Eager && s.target() <= s.ip {
			s.onward = s.target()
		}
		return true
	case x86.RET:
		if len(callers) > 1 {
			s.onward = callers[len(callers)-1]
			return true
		}
	case x86.JMP, x86.CALL:
	case x86.JMPF, x86.CALLF, x86.RETF, x86.SYSCALL, x86.SYSRET, x86.IRET:
		return false
	default:
		return true
	}
	s.onward = likely
	if direct {
		s.onward = s.target()
	}
	return direct || usual
}
