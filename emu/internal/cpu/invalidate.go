package cpu

import (
	"math"
	"slices"

	"example.com/bootlab/emu/internal/mem"
)

// codeChanged drops the blocks that were decoded from a range of RAM.
func (c *CPU) codeChanged(offset, size uint64) {
	var outdated []*Block
	collect := func(blocks []*Block) {
		for _, b := range blocks {
			if offset < b.offset+b.size && b.offset < offset+size {
				outdated = append(outdated, b)
			}
		}
	}
	if size>>mem.GranuleShift > uint64(len(c.byGranule)) {
		for _, blocks := range c.byGranule {
			collect(blocks)
		}
	} else {
		for g := offset >> mem.GranuleShift; g<<mem.GranuleShift < offset+size; g++ {
			collect(c.byGranule[g])
		}
	}
	const widestPatch = 8 // anything longer is a program being loaded
	if len(outdated) > 0 && size <= widestPatch {
		c.countRewrite(outdated[0], offset)
	}
	for _, b := range outdated {
		c.dropBlock(b)
	}
}

// countRewrite notes which instruction of b was overwritten at offset.
func (c *CPU) countRewrite(b *Block, offset uint64) {
	at := b.offset
	for i := range b.ops {
		next := at + uint64(b.ops[i].in.Len)
		if offset < next {
			c.rewrites[at] = min(c.rewrites[at]+1, uncachedAfter)
			return
		}
		at = next
	}
}

func (c *CPU) dropBlocksAt(pc uint64) {
	for _, b := range c.blocks {
		if pc-(b.Context.CodeBase()+b.IP) < max(b.size, 1) {
			c.dropBlock(b)
		}
	}
}

func (c *CPU) dropBlock(b *Block) {
	if c.blocks[b.key()] != b {
		return
	}
	delete(c.blocks, b.key())
	if slot := &c.recent[(b.IP+uint64(b.Context))&c.recentMask]; *slot == b {
		*slot = nil
	}
	if b.Translation != 0 {
		c.translator.Forget(b)
	}
	b.retire()
	c.leave = true // it may be the one that is running
	for g := b.offset >> mem.GranuleShift; !b.uncached && g<<mem.GranuleShift < b.offset+b.size; g++ {
		rest := slices.DeleteFunc(c.byGranule[g], func(other *Block) bool { return other == b })
		c.memory.UnmarkCode(g)
		for _, other := range rest {
			start := max(other.offset, g<<mem.GranuleShift)
			c.memory.MarkCode(start, min(other.offset+other.size, (g+1)<<mem.GranuleShift)-start)
		}
		c.byGranule[g] = rest
		if len(rest) == 0 {
			delete(c.byGranule, g)
		}
	}
}

// neverCurrent is a guard that no block's page matches.
var neverCurrent uint32 = math.MaxUint32

// retire keeps the hints of other blocks from leading to b.
func (b *Block) retire() { b.Guard, b.fellTo, b.jumpedTo = &neverCurrent, nil, nil }

func (c *CPU) dropAllBlocks() {
	for _, b := range c.blocks {
		b.retire()
	}
	for g := range c.byGranule {
		c.memory.UnmarkCode(g)
	}
	clear(c.byGranule)
	clear(c.blocks)
	clear(c.recent)
	clear(c.rewrites)
	c.forgetCodePages()
	if c.translator != nil {
		c.translator.Flush()
	}
}
