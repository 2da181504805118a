package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// flagSet is a set of arithmetic flags, laid out as LAHF and SETO AL leave them in AX.
type flagSet uint16

const (
	flagO flagSet = 1
	flagC flagSet = cpu.FlagCF << 8
	flagP flagSet = cpu.FlagPF << 8
	flagA flagSet = cpu.FlagAF << 8
	flagZ flagSet = cpu.FlagZF << 8
	flagS flagSet = cpu.FlagSF << 8

	allFlags = flagO | flagC | flagP | flagA | flagZ | flagS
)

// flagsOf gives what each pair of conditions reads.
var flagsOf = [8]flagSet{flagO, flagC, flagZ, flagC | flagZ, flagS, flagP, flagS | flagO, flagS | flagO | flagZ}

// flagState tells where the guest's flags can be had. Checks overwrite the
// host's flags, yet the guest's must be exact wherever the trace can be left.
// Saving them each time would be slow, so most are recomputed only on the way out.
type flagState struct {
	// host are in the host's flags, saved are in the frame, and zero are known to be clear.
	host, saved, zero flagSet
	thunks            [maxThunks]thunk
	count             int
}

// thunk recomputes flags from operands that are still at hand.
type thunk struct {
	// owns are the flags for which no later instruction has taken over.
	owns flagSet
	// evaluate leaves gives in the host's flags, and may use scratch. Owned flags that it does not give are clear.
	gives    flagSet
	evaluate func()
	// unless, if set, emits a test that sets ZF if the instruction left the flags alone.
	unless func()
	// slots has a bit for each thunkOperand of the frame in use.
	slots uint16
}

const (
	maxThunks  = 6
	thunkSlots = 2*maxThunks + 2
)

// keepOnly forgets how to recompute all other flags.
func (f *flagState) keepOnly(flags flagSet) {
	n := 0
	for _, r := range f.thunks[:f.count] {
		r.owns &= flags
		if r.owns != 0 {
			f.thunks[n] = r
			n++
		}
	}
	f.count = n
	f.host, f.saved, f.zero = f.host&flags, f.saved&flags, f.zero&flags
}

// owned returns the flags that thunks own for certain, and those that they may.
func (f *flagState) owned() (certain, maybe flagSet) {
	for _, r := range f.thunks[:f.count] {
		if r.unless == nil {
			certain |= r.owns
		} else {
			maybe |= r.owns
		}
	}
	return certain, maybe
}

// clobberFlags lets the code that follows overwrite the host's flags. It may use scratch.
func (b *builder) clobberFlags() {
	b.step().clobbers = true
	if b.dryRun {
		return
	}
	f := &b.flags
	certain, _ := f.owned()
	if f.host&^(f.saved|f.zero|certain) != 0 {
		b.saveHostFlags()
	}
	f.host = 0
}

// saveHostFlags puts in the frame the flags that need no thunk.
func (b *builder) saveHostFlags() {
	f := &b.flags
	_, maybe := f.owned()
	fromHost := f.host &^ (f.saved &^ maybe)
	zero := f.zero &^ fromHost
	b.mergeFlags(fromHost, zero)
	saved := f.saved | fromHost | zero
	f.keepOnly(^fromHost)
	f.host, f.saved, f.zero = 0, saved, 0
}

// saveFlags puts all live flags in the frame.
func (b *builder) saveFlags() {
	f := &b.flags
	if b.dryRun {
		return
	}
	b.saveHostFlags()
	for _, r := range f.thunks[:f.count] {
		var skip forward
		if r.unless != nil {
			r.unless()
			skip = b.jump(x86.CondE)
		}
		r.evaluate()
		b.mergeFlags(r.owns&r.gives, r.owns&^r.gives)
		f.saved |= r.owns
		if r.unless != nil {
			b.land(skip)
		}
	}
	f.count = 0
}

// mergeFlags writes some flags to the frame from the host's, and clears others there.
func (b *builder) mergeFlags(fromHost, zero flagSet) {
	if fromHost|zero == 0 {
		return
	}
	inFrame, kept := inArena(atFlags, 4), b.flags.saved&^(fromHost|zero)
	if fromHost&^flagO != 0 {
		b.emit(x86.LAHF)
	}
	if fromHost&flagO != 0 {
		b.set(x86.CondO, scratch.byte())
	}
	if zero|kept != 0 {
		b.emit(x86.AND, scratch.dword(), constant(int64(fromHost)))
	}
	if kept == 0 {
		b.emit(x86.MOV, inFrame, scratch.dword())
		return
	}
	b.emit(x86.AND, inFrame, constant(int64(kept)))
	b.emit(x86.OR, inFrame, scratch.dword())
}

// needFlags brings flags into the host's. It may use scratch.
func (b *builder) needFlags(flags flagSet) {
	b.step().reads |= flags
	f := &b.flags
	if b.dryRun || flags&^f.host == 0 {
		return
	}
	b.clobberFlags()
	_, maybe := f.owned()
	if maybe == 0 {
		for _, r := range f.thunks[:f.count] {
			if flags&^(r.owns&r.gives) == 0 {
				r.evaluate()
				f.host = r.owns & r.gives
				return
			}
		}
	}
	b.saveFlags()
	b.emit(x86.MOV, scratch.dword(), inArena(atFlags, 4))
	b.emit(x86.ADD, scratch.byte(), constant(0x7F)) // overflows if AL is 1
	b.emit(x86.SAHF)
	f.host = f.saved
}

// effect is what an instruction does to the flags. Those that it writes, but
// that are neither the host's own nor clear, need a thunk.
type effect struct{ writes, host, zero flagSet }

var (
	likeAdd   = effect{allFlags, allFlags, 0}
	likeInc   = effect{allFlags &^ flagC, allFlags &^ flagC, 0}
	likeLogic = effect{allFlags, allFlags &^ flagA, flagA}
)

// wroteFlags notes that the host has just run an instruction with this effect.
func (b *builder) wroteFlags(e effect, thunks ...thunk) {
	b.step().writes = e.writes
	f := &b.flags
	f.keepOnly(^e.writes)
	f.host, f.zero = f.host|e.host, f.zero|e.zero
	for _, r := range thunks {
		r.owns &^= e.zero
		f.thunks[f.count] = r
		f.count++
	}
}

// thunkPlan holds on to the operands of a thunk that is being made.
type thunkPlan struct {
	b *builder
	// wanted tells whether there is a use for the thunk.
	wanted bool
	// changing has a bit for each guest register that is written while the thunk may be evaluated.
	changing uint16
	slots    uint16
}

// planThunk looks ahead at what becomes of the flags that the current step writes.
func (b *builder) planThunk(e effect) thunkPlan {
	k, owned := thunkPlan{b: b}, e.writes
	for i := b.index + 1; i < len(b.steps) && !b.dryRun; i++ {
		s := &b.steps[i]
		owned &= s.live
		if owned == 0 {
			break
		}
		k.wanted = k.wanted || s.clobbers || owned&^(e.host|e.zero) != 0
		owned &^= s.writes
		if s.branches || i+1 < len(b.steps) && owned&b.steps[i+1].live != 0 {
			k.changing |= s.changes
		}
	}
	if k.wanted && b.flags.count > maxThunks-2 {
		b.saveFlags()
	}
	return k
}

// input keeps a guest operand's value from before the instruction. It may use scratch.
func (k *thunkPlan) input(operand x86.Arg) x86.Arg {
	changing := k.changing | k.b.step().changes
	if k.wanted && changing>>operand.Reg.Num()&1 != 0 {
		original, found := k.b.originalOf(operand, changing)
		if found {
			return place(original)
		}
	}
	return k.keep(operand, changing)
}

// output keeps a guest operand's value from after the instruction. It may use scratch.
func (k *thunkPlan) output(operand x86.Arg) x86.Arg { return k.keep(operand, k.changing) }

// keep returns a host operand at which a thunk will find a value.
func (k *thunkPlan) keep(operand x86.Arg, changing uint16) x86.Arg {
	b := k.b
	switch {
	case !k.wanted || operand.Kind == x86.ImmArg || operand.Kind == x86.None:
		return operand
	case operand.Kind == x86.RegArg && !isHighByte(operand) && changing>>operand.Reg.Num()&1 == 0:
		return place(operand)
	}
	slot := k.slot(operand.Size)
	b.emit(x86.MOV, slot, b.inRegister(operand))
	return slot
}

// originalOf returns the register from which the path has copied an operand, if that is still the same and not in changing.
func (b *builder) originalOf(operand x86.Arg, changing uint16) (x86.Arg, bool) {
	if !isGeneral(operand) || isHighByte(operand) {
		return x86.Arg{}, false
	}
	for i := b.index - 1; i >= 0; i-- {
		s := &b.steps[i]
		changing |= s.changes
		if s.changes>>operand.Reg.Num()&1 == 0 {
			continue
		}
		target, source := s.in.Args[0], s.in.Args[1]
		copies := s.in.Op == x86.MOV && isGeneral(source) && source.Size >= operand.Size && !isHighByte(source) && !isHighByte(target)
		if copies && changing>>source.Reg.Num()&1 == 0 {
			return guest(source.Reg.Num(), operand.Size), true
		}
		break
	}
	return x86.Arg{}, false
}

// carry keeps the host's CF, as a byte.
func (k *thunkPlan) carry() x86.Arg {
	if !k.wanted {
		return x86.Arg{}
	}
	slot := k.slot(1)
	k.b.set(x86.CondB, slot)
	return slot
}

func (k *thunkPlan) slot(size uint16) x86.Arg {
	used, f := k.slots, &k.b.flags
	for _, r := range f.thunks[:f.count] {
		used |= r.slots
	}
	n := int64(0)
	for used>>n&1 != 0 {
		n++
	}
	k.slots |= 1 << n
	return inArena(atThunkOperands+slotsSize*n, size)
}

// finish notes the instruction's effect, with its thunks if they are wanted.
func (k *thunkPlan) finish(e effect, thunks ...thunk) {
	if !k.wanted {
		thunks = nil
	}
	for i := range thunks {
		thunks[i].slots = k.slots
	}
	k.b.wroteFlags(e, thunks...)
}

// resultThunk gives SF, ZF and PF of a value, and clears the other flags that it owns.
func (b *builder) resultThunk(owns flagSet, result x86.Arg) thunk {
	return thunk{owns: owns, gives: allFlags &^ flagA, evaluate: func() { b.emit(x86.CMP, result, constant(0)) }}
}

// loadCarry sets the host's CF from a byte that carry has kept.
func (b *builder) loadCarry(kept x86.Arg) {
	b.emit(x86.XOR, scratch.dword(), scratch.dword())
	b.emit(x86.CMP, scratch.byte(), kept)
}

func (b *builder) carryOperation(in *x86.Inst) {
	if in.Op == x86.CMC {
		b.needFlags(flagC)
	}
	b.emit(in.Op)
	b.wroteFlags(effect{writes: flagC, host: flagC})
}

func (b *builder) lahf(*x86.Inst) {
	b.needFlags(allFlags &^ flagO)
	b.emit(x86.LAHF)
	b.emit(x86.MOV, scratch.byte(), scratch.highByte())
	b.store(guestAH, scratch)
}

func (b *builder) sahf(*x86.Inst) {
	b.emit(x86.MOV, scratch.dword(), place(guest(cpu.AX, 4)))
	b.emit(x86.SAHF)
	b.wroteFlags(effect{writes: allFlags &^ flagO, host: allFlags &^ flagO})
}
