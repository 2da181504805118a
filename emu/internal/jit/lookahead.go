package jit

import (
	"slices"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// An exit need not save the flags if the code that it leads to replaces them all before it
// reads one or can fault. That code may use memory which the trace itself has checked.

// opening is what a block does until it has replaced the flags.
type opening struct {
	replacesFlags bool
	// spans are its uses of memory. Their roots and bases are named as restartRanges names them.
	spans []span
}

// planLink learns whether the flags matter to the code at ip.
func (b *builder) planLink(ip uint64) {
	s := b.step()
	if b.dryRun {
		s.branches, s.flagsDie = true, b.flagsDieAt(ip)
		if !s.flagsDie {
			s.reads = allFlags
		}
	}
}

// flagsDieAt reports whether the code at ip has no use for the flags. The trace then depends on that code too.
func (b *builder) flagsDieAt(ip uint64) bool {
	block := b.t.cpu.BlockAt(ip, b.t.options.Eager)
	if block == nil || !b.hasPassed(block.Guard) { // a fault in fetching would show the flags
		return false
	}
	info := b.t.infoOf(block)
	if info.opening == nil {
		info.opening = b.openingOf(block)
	}
	if !info.opening.replacesFlags {
		return false
	}
	for _, needed := range info.opening.spans {
		if !b.cover(needed) {
			return false
		}
	}
	b.blocks, b.trace.reach = append(b.blocks, block), lookahead
	return true
}

var keepsFlags = new(opening)

func (b *builder) openingOf(block *cpu.Block) *opening {
	_, code := block.Straddles()
	if code != nil {
		return keepsFlags
	}
	trial := &b.t.trial
	spans, members := trial.spans[:0], trial.members[:0]
	*trial = builder{assembler: assembler{dryRun: true}, t: b.t, context: b.context, trustsRanges: true, steps: append(trial.steps[:0], step{})}
	trial.spans, trial.members = spans, members
	trial.restartRanges()
	old := allFlags
	for i := range min(block.Len(), lookahead) {
		in := &b.t.decoded
		at, next := b.t.cpu.Decode(block, i, in)
		translate := b.t.translationOf(in, b.context)
		if translate == nil || branchTranslation(in, b.context) != nil || farTranslation(in, b.context) != nil {
			break
		}
		s := &trial.steps[0]
		*s = step{in: in, ip: at, next: next}
		translate(trial, in)
		if s.reads&old != 0 {
			break
		}
		old &^= s.writes
		if old == 0 {
			return &opening{true, slices.Clone(trial.spans)}
		}
	}
	return keepsFlags
}

// cover widens a range that has been checked to take in one of an opening, and reports whether there is such a range.
func (b *builder) cover(needed span) bool {
	const firstBase = 1 + len(b.values)
	var at value
	switch {
	case needed.root >= firstBase:
		return false
	case needed.root > 0:
		at = b.values[b.trace.renaming.of(needed.root-1)]
	}
	switch {
	case needed.base > firstBase+x86.GS.Num():
		return false
	case needed.base > 0:
		needed.base = b.bases[needed.base-firstBase]
	}
	needed.root, needed.low, needed.high = at.root, at.offset+needed.low, at.offset+needed.high
	needed.lastStep = b.index
	n := b.spanNear(needed)
	if n < 0 || b.spans[n].references == 1 || needed.write && !b.spans[n].write {
		return false
	}
	b.spans[n].widen(needed)
	return true
}
