package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

// References at nearby offsets from one pointer, such as those to a stack
// frame, share one check. The analysis pass finds how far each range extends.

// maxRanges is how many checked ranges are remembered.
const maxRanges = 16

// value is an unknown number, named by root, plus an offset. Root 0 is the number zero.
type value struct {
	root   int
	offset int64
}

// span is a range of addresses that is checked at once.
type span struct {
	root int
	// base names the value that the segment's base had; 0 is that of a flat one.
	base       int
	low, high  int64
	write      bool
	references int
	// used counts those that the second pass has come to.
	used int
	// lastStep is the last that relies on the check.
	lastStep int
}

// member tells which span a reference belongs to, and whether it is the first there.
type member struct {
	span  int
	first bool
}

type ranges struct {
	// values tells how the guest's registers are related.
	values [16]value
	bases  [6]int
	roots  int
	spans  []span
	// members are in the order of the references.
	members     []member
	membersUsed int
	// holders tell, for each of heldBases, one more than the span whose handle its register has.
	holders [len(heldBases)]int
}

func (r *ranges) restartRanges() {
	r.roots = 0
	for n := range r.values {
		r.forgetValue(n)
	}
	for segment := x86.ES; segment <= x86.GS; segment++ {
		r.forgetSegment(segment)
	}
}

func (r *ranges) forgetSegment(segment x86.Reg) {
	r.roots++
	r.bases[segment.Num()] = r.roots
}

func (r *ranges) forgetValue(n int) {
	r.roots++
	r.values[n] = value{root: r.roots}
}

func (b *builder) pointerSize() uint16 {
	return max(uint16(b.context.Mode())/8, 2)
}

// derive notes that a register has just been given another value plus a constant.
func (b *builder) derive(target x86.Arg, from value, delta int64) {
	if isGeneral(target) && target.Size == b.pointerSize() {
		b.values[target.Reg.Num()] = value{from.root, from.offset + delta}
	}
}

// spanNear returns the latest span that can take in another, or -1.
func (r *ranges) spanNear(other span) int {
	for i := len(r.spans) - 1; i >= max(len(r.spans)-maxRanges, 0); i-- {
		s := &r.spans[i]
		if s.root == other.root && s.base == other.base && uint64(max(s.high, other.high)-min(s.low, other.low)) <= mem.GranuleSize {
			return i
		}
	}
	return -1
}

func (s *span) widen(other span) {
	s.low, s.high, s.write = min(s.low, other.low), max(s.high, other.high), s.write || other.write
	s.lastStep = other.lastStep
}

// join finds the span for a reference, which is given as one of its own.
func (r *ranges) join(own span) member {
	n := r.spanNear(own)
	if n < 0 {
		n, r.spans = len(r.spans), append(r.spans, own)
	}
	r.spans[n].widen(own)
	r.spans[n].references++
	return member{n, r.spans[n].references == 1}
}

// inSharedRange is memory for a reference that is a register or nothing, plus a constant.
func (b *builder) inSharedRange(r reference) (x86.Arg, bool) {
	const farthest = 1 << 30 // leaves room in a displacement for the place of RAM
	// Real mode has no limit that would keep a range of 32-bit offsets from wrapping.
	if r.addrSize != b.pointerSize() || r.Index != x86.NoReg || r.addrSize == 4 && b.context.Has(cpu.Real) {
		return x86.Arg{}, false
	}
	at, base := value{0, r.Value}, 0
	switch {
	case r.Base != x86.NoReg && r.Value > -farthest && r.Value < farthest:
		at = b.values[r.Base.Num()]
		at.offset += r.Value
	case r.Base != x86.NoReg || uint64(r.Value) > mem.FastLimit-mem.PageSize && !b.hasKnownSlot(r):
		return x86.Arg{}, false
	}
	if !b.isFlat(r.Seg) {
		base = b.bases[r.Seg.Num()]
	}
	if b.dryRun {
		if b.precise {
			at.root = -1 - len(b.spans) // which no other has
		}
		own := span{root: at.root, base: base, low: at.offset, high: at.offset + int64(r.Size), write: r.write, lastStep: b.index}
		m := b.join(own)
		b.noteStore(own, m.span)
		b.members = append(b.members, m)
		if m.first && !b.trustsRanges {
			b.mayBailOut()
		}
		return inArena(0, r.Size), true
	}
	m := b.members[b.membersUsed]
	b.membersUsed++
	s := &b.spans[m.span]
	s.used++
	if s.references == 1 && !b.isDirect(r) {
		return x86.Arg{}, false
	}
	if m.first {
		whole := r
		whole.Value, whole.Size, whole.write, whole.shared = r.Value+s.low-at.offset, uint16(s.high-s.low), s.write, s.references > 1
		whole.own.offset, whole.own.size, whole.own.write = uint16(at.offset-s.low), r.Size, r.write
		b.checkRange(whole, m.span)
	}
	if b.context.Has(cpu.Paged) {
		return b.inPagedRange(r, m.span, at.offset-s.low), true
	}
	return b.inCheckedRange(r), true
}

// isDirect reports whether a reference's offset is its place in RAM.
func (b *builder) isDirect(r reference) bool {
	return b.isFlat(r.Seg) && r.addrSize > 2 && !b.context.Has(cpu.Paged)
}

func (b *builder) checkRange(whole reference, span int) {
	b.mayBailOut()
	findAddress := func() { b.offsetOf(whole) }
	switch {
	case b.context.Has(cpu.Paged):
		b.lookUpRange(whole, span)
	case !b.isDirect(whole):
		b.findLinear(whole)
		b.check(whole)
	case whole.Base == x86.NoReg:
		slow := b.newSlowPath(whole, findAddress)
		granules := uint16(1 + (whole.Value%mem.GranuleSize+int64(whole.Size)-1)/mem.GranuleSize)
		b.emit(x86.CMP, inArena(b.table(whole)+whole.Value>>mem.GranuleShift, granules), constant(-1))
		slow.unless(x86.CondE)
		slow.resume = b.here()
	default:
		b.sumInto(scratch.sized(whole.addrSize), whole)
		b.checkGranule(whole, findAddress)
	}
}

// inCheckedRange returns the host operand of a reference that needs no further check.
func (b *builder) inCheckedRange(r reference) x86.Arg {
	direct := b.isDirect(r)
	switch {
	case direct && r.Base == x86.NoReg && fits32(b.t.tables.ram+r.Value):
		return inArena(b.t.tables.ram+r.Value, r.Size)
	case direct && r.Base != x86.NoReg && r.addrSize == 8 && hostRegisters[r.Base.Num()] != toFrame:
		return b.inRAM(hostRegisters[r.Base.Num()], r.Value, r.Size)
	}
	b.offsetOf(r)
	b.addBase(r)
	return b.inRAM(address, 0, r.Size)
}
