package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// translation emits the host code of an instruction. Every check that can leave
// for the interpreter comes before the first change to the guest's state.
type translation func(*builder, *x86.Inst)

// step is an instruction on a trace's path.
type step struct {
	in        *x86.Inst
	translate translation
	// block has the instruction at position.
	block    *cpu.Block
	position uint8
	// guards is how many of the trace's guards are passed before it, and entersPage tells that the last is new.
	guards     uint8
	entersPage bool
	// next follows the instruction in memory, and onward on the path.
	ip, next, onward uint64
	// unpredicted marks an indirect jump that ends the path.
	unpredicted bool

	// The rest is learnt in the analysis pass.
	reads, writes flagSet
	// live are the flags that may still be seen, as the step begins.
	live flagSet
	// clobbers means that the host's flags are used for something else.
	clobbers bool
	// mayLeave means that the interpreter may have to run the step. Each step that can fill the TLB has it.
	mayLeave bool
	// branches means that the step may leave after it has changed registers.
	branches bool
	// flagsDie means that the code which it leaves for has no use for the flags.
	flagsDie bool
	changes  uint16 // a bit for each guest register
	access   access
}

// target returns where a direct branch leads.
func (s *step) target() uint64 {
	return (s.next + uint64(s.in.Args[0].Value)) & (^uint64(0) >> (64 - 8*s.in.Size))
}

// builder makes one trace. It translates the path twice: an analysis pass, which emits nothing,
// tells what each step does, so that the second pass can look ahead.
type builder struct {
	assembler
	t       *Translator
	head    *cpu.Block
	context cpu.Context
	precise bool
	guesses bool
	// trustsRanges is for a trial, whose ranges another trace is to check.
	trustsRanges bool

	steps  []step
	blocks []*cpu.Block // all that the trace depends on
	insts  []x86.Inst   // those of the steps; it never grows
	loops  bool
	trace  *trace

	// The state of a pass.
	index int
	flags flagState
	ranges
	sseChecked, x87Checked bool
	// lastReader is the last step whose first access has been noted in rangeStarts.
	lastReader *step
	stubs      []stub
}

// stub is code for an unusual way on from a step. A side exit is placed after the path, and the others in the cold section.
type stub struct {
	from  forward
	index int
	jumps int
	flags flagState
	// One of these makes its code.
	sideExit func(*builder)
	emit     func()
}

func (b *builder) begin(t *Translator, head *cpu.Block) {
	*b = builder{
		assembler: assembler{section: section{b.code[:0], t.used}, other: section{b.other.code[:0], t.coldStart + t.coldUsed}},
		t:         t, head: head, context: head.Context, precise: t.infoOf(head).precise,
		ranges: ranges{spans: b.spans[:0], members: b.members[:0]},
		insts:  b.insts[:0], steps: b.steps[:0], blocks: b.blocks[:0], stubs: b.stubs[:0], trace: &trace{head: head, guards: []cpu.Guard{head.Guard}},
	}
	if b.insts == nil {
		b.insts = make([]x86.Inst, 0, maxPath+cpu.MaxBlockLength)
	}
}

func isLong(x cpu.Context) bool { return x.Mode() == x86.Mode64 }

func (b *builder) step() *step { return &b.steps[b.index] }

func (b *builder) analyze() {
	b.dryRun = true
	b.pass()
	live := flagSet(0)
	for i := len(b.steps) - 1; i >= 0; i-- {
		s := &b.steps[i]
		live = live&^s.writes | s.reads
		s.live = live
	}
	b.dryRun = false
}

func (b *builder) pass() {
	b.flags, b.sseChecked, b.x87Checked = flagState{saved: allFlags}, false, false
	b.lastReader, b.membersUsed = nil, 0
	b.restartRanges()
	for b.index = range b.steps {
		s := b.step()
		b.flags.keepOnly(s.live)
		if s.entersPage {
			b.mayBailOut()
			b.checkGuard(s.block.Guard, s.ip)
		}
		if s.in != nil {
			second, code := s.block.Straddles()
			if code != nil {
				b.checkStraddler(s, second, code)
			}
		}
		s.translate(b, s.in)
		if !b.dryRun && s.onward != s.next && !s.unpredicted {
			b.trace.jumps = append(b.trace.jumps, cpu.Jump{From: s.ip, To: s.onward})
		}
	}
}

func (b *builder) build() *trace {
	tr := b.trace
	tr.loops, tr.sampledAt = b.loops, b.t.cpu.Steps
	b.guesses = b.loops && !b.t.infoOf(b.head).scattered
	tr.entry = uint16(b.head.IP) + b.t.saltOf(b.context)
	if b.context.Has(cpu.Real) {
		tr.entry += uint16(b.context.CodeBase())
	}
	b.index, b.flags = 0, flagState{saved: allFlags}
	b.entrances()
	b.pass()
	jumps := tr.jumps
	for i := 0; i < len(b.stubs); i++ { // a stub may add another
		s := b.stubs[i]
		b.index, b.flags, tr.jumps = s.index, s.flags, jumps[:s.jumps]
		if s.sideExit != nil {
			b.land(s.from)
			s.sideExit(b)
			continue
		}
		b.swapSections()
		b.land(s.from)
		s.emit()
		b.swapSections()
	}
	tr.jumps = jumps
	for _, s := range b.steps {
		if s.in != nil {
			tr.reach++
		}
	}
	return tr
}

func (b *builder) entrances() {
	tr := b.trace
	tr.indirect = b.here()
	b.compareAddress(b.head.IP)
	b.jumpTo(x86.CondNE, b.t.routines.miss)
	base, _ := b.heldBase(x86.CS)
	if b.context.Has(cpu.Real) {
		b.emit(x86.CMP, base.dword(), constant(signExtend(int64(b.context.CodeBase()), 4)))
		b.jumpTo(x86.CondNE, b.t.routines.miss)
	}
	tr.plain = b.here()
	b.rename(renaming{}, tr.renaming)
	tr.guarded = b.here()
	if b.context.Has(cpu.Paged) {
		b.checkGuard(b.head.Guard, b.head.IP)
	}
	tr.body = b.here()
}

func (b *builder) compareAddress(value uint64) {
	if !isLong(b.context) {
		b.emit(x86.CMP, address.dword(), constant(signExtend(int64(value), 4)))
		return
	}
	b.compareWith(address.qword(), int64(value))
}

// outOfLine runs the code that emit makes if a condition holds.
func (b *builder) outOfLine(cond x86.Cond, emit func()) {
	if !b.dryRun {
		b.stubs = append(b.stubs, stub{b.jump(cond), b.index, len(b.trace.jumps), b.flags, nil, emit})
	}
}

// sideExit is outOfLine for a way that the guest itself chooses.
func (b *builder) sideExit(cond x86.Cond, emit func(*builder)) {
	if !b.dryRun {
		b.outOfLine(cond, nil)
		b.stubs[len(b.stubs)-1].sideExit = emit
	}
}

// mayBailOut prepares for a check after which the interpreter may take over.
func (b *builder) mayBailOut() {
	b.step().reads, b.step().mayLeave = allFlags, true
	b.clobberFlags()
}

// bailOutIf leaves the current instruction to the interpreter if a condition holds.
func (b *builder) bailOutIf(cond x86.Cond) { b.outOfLine(cond, func() { b.bailOut(toInterpreter) }) }

func (b *builder) bailOut(kind exitKind) {
	b.saveFlags()
	s := b.step()
	b.takeExit(exit{Exit: cpu.Exit{Block: s.block, Index: s.position}, kind: kind, ip: s.ip, uncounted: int32(b.index)})
}

func (b *builder) takeExit(out exit) {
	b.emit(x86.MOV, scratch.dword(), b.numberOf(out))
	b.emit(x86.RET)
}

func (b *builder) numberOf(out exit) x86.Arg {
	t := b.t
	out.trace, out.jumps = b.trace, len(b.trace.jumps)
	out.guards = b.step().guards
	if t.exitCount%exitsAtOnce == 0 {
		t.exits = append(t.exits, new([exitsAtOnce]exit))
	}
	*t.exit(uint32(t.exitCount)) = out
	t.exitCount++
	return constant(int64(t.exitCount - 1))
}
