package jit

import (
	"slices"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// loopBlock is a block that the head leads to.
type loopBlock struct {
	*cpu.Block
	use registerUse
	// successors has a bit for each of the others that it leads to.
	successors uint64
}

// loopAround returns those of the nearest warm blocks that the head leads to, and that lead back to it.
func (b *builder) loopAround() []loopBlock {
	const most, seldom = 40, 8
	blocks := b.t.loopBlocks[:0]
	blocks = append(blocks, loopBlock{Block: b.head})
	for i := 0; i < len(blocks); i++ {
		for _, next := range b.survey(&blocks[i]) {
			n := slices.IndexFunc(blocks, func(other loopBlock) bool { return other.Block == next })
			if n < 0 && next != nil && len(blocks) < most && b.t.cpu.Runs(next) >= b.t.cpu.Runs(b.head)/seldom {
				n, blocks = len(blocks), append(blocks, loopBlock{Block: next})
			}
			if n >= 0 {
				blocks[i].successors |= 1 << n
			}
		}
	}
	b.t.loopBlocks = blocks
	leadBack := leadingToFirst(blocks)
	loop := blocks[:0]
	for i := range blocks {
		if leadBack>>i&1 != 0 {
			loop = append(loop, blocks[i])
		}
	}
	return loop
}

func leadingToFirst(blocks []loopBlock) (found uint64) {
	for grown := true; grown; {
		before := found
		for i := range slices.Backward(blocks) {
			if blocks[i].successors&(found|1) != 0 {
				found |= 1 << i
			}
		}
		grown = found != before
	}
	return found
}

// survey counts a block's use of registers, and returns its successors that have run.
func (b *builder) survey(block *loopBlock) (successors [2]*cpu.Block) {
	c, last := b.t.cpu, step{in: &b.t.decoded}
	for i := range block.Len() {
		_, last.next = c.Decode(block.Block, i, last.in)
		block.use.count(last.in)
	}
	op := last.in.Op
	if op != x86.JMP && op != x86.CALL && op != x86.RET {
		successors[0] = c.BlockAt(last.next, false)
	}
	if last.in.Args[0].Kind == x86.RelArg {
		successors[1] = c.BlockAt(last.target(), false)
	} else if branchTranslation(last.in, b.context) != nil {
		likely, _ := c.LikelyTarget(block.Block)
		successors[1] = c.BlockAt(likely, false)
	}
	return successors
}
