package cpu

import (
	"slices"

	"example.com/bootlab/emu/internal/mem"
)

// codeChanged drops the blocks that were decoded from a range of RAM.
func (c *CPU) codeChanged(offset, size uint64) {
	outdated := c.blocksIn(offset, size)
	if len(outdated) == 0 {
		return
	}
	const widestPatch = 8 // anything longer is a program being loaded
	first := outdated[0]
	switch {
	case size > widestPatch:
	case c.passes(first.Guard) && first.Context.Has(User) == c.context.Has(User):
		c.countRewrite(first, offset)
	default:
		// A kernel is putting a program's page to another use, and will overwrite the rest too.
		outdated = c.blocksIn(pageOf(offset), mem.PageSize)
	}
	c.dropBlocks(outdated...)
}

// blocksIn returns the blocks that have bytes in a range of RAM, some of them twice.
func (c *CPU) blocksIn(offset, size uint64) (found []*Block) {
	collect := func(blocks []*Block) {
		for _, b := range blocks {
			if offset < b.offset+b.size && b.offset < offset+size {
				found = append(found, b)
			}
		}
	}
	if size>>mem.GranuleShift > uint64(len(c.byGranule)) {
		for _, blocks := range c.byGranule {
			collect(blocks)
		}
		return found
	}
	for g := offset >> mem.GranuleShift; g<<mem.GranuleShift < offset+size; g++ {
		collect(c.byGranule[g])
	}
	return found
}

// countRewrite notes which instruction of b was overwritten at offset.
func (c *CPU) countRewrite(b *Block, offset uint64) {
	at := b.offset
	for _, o := range b.ops {
		if b.offset+uint64(o.at) <= offset {
			at = b.offset + uint64(o.at)
		}
	}
	c.rewrites[at] = min(c.rewrites[at]+1, uncachedAfter)
	c.rewrittenPages.add(at)
}

// pageFilter is a set of pages that may also claim others. It spares decoding a look at a map for each instruction.
type pageFilter [64]uint64

func (f *pageFilter) add(offset uint64) {
	page := offset / mem.PageSize
	f[page/64%uint64(len(f))] |= 1 << (page % 64)
}

func (f *pageFilter) has(offset uint64) bool {
	page := offset / mem.PageSize
	return f[page/64%uint64(len(f))]>>(page%64)&1 != 0
}

func (c *CPU) dropBlocksAt(pc uint64) {
	for b := range c.blocks.all() {
		if pc-(b.Context.CodeBase()+b.IP) < max(b.size, 1) {
			c.dropBlocks(b)
		}
	}
}

func (c *CPU) dropBlocks(blocks ...*Block) {
	for _, b := range blocks {
		if b.dropped() {
			continue
		}
		c.blocks.remove(b)
		if b.Translation != 0 {
			c.translator.Forget(b)
		}
		b.retire()
	}
	c.leave = true // one of them may be running
	for _, b := range blocks {
		for g := b.offset >> mem.GranuleShift; !b.uncached && g<<mem.GranuleShift < b.offset+b.size; g++ {
			c.markRemainingCode(g)
		}
	}
}

// markRemainingCode takes the dropped blocks off a granule's list, and their bytes off the code map.
func (c *CPU) markRemainingCode(granule uint64) {
	listed := c.byGranule[granule]
	remaining := slices.DeleteFunc(listed, (*Block).dropped)
	if len(remaining) == len(listed) {
		return
	}
	c.memory.UnmarkCode(granule)
	for _, b := range remaining {
		start := max(b.offset, granule<<mem.GranuleShift)
		c.memory.MarkCode(start, min(b.offset+b.size, (granule+1)<<mem.GranuleShift)-start)
	}
	if len(remaining) == 0 {
		delete(c.byGranule, granule)
	} else {
		c.byGranule[granule] = remaining
	}
}

// droppedKey is one that no entry of a TLB has.
const droppedKey = 2

func (b *Block) dropped() bool { return b.Guard.Key == droppedKey }

// retire keeps the hints of other blocks from leading to b.
func (b *Block) retire() {
	b.Guard.Key = droppedKey
	b.fellTo, b.jumpedTo, b.changedTo, b.sameBucket = nil, nil, nil, nil
}

func (c *CPU) dropAllBlocks() {
	for b := range c.blocks.all() {
		b.retire()
	}
	clear(c.blocks.buckets)
	c.blocks.count = 0
	for g := range c.byGranule {
		c.memory.UnmarkCode(g)
	}
	clear(c.byGranule)
	clear(c.rewrites)
	c.rewrittenPages = pageFilter{}
	if c.translator != nil {
		c.translator.Flush()
	}
}
