package cpu

import (
	"math"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/mem"
)

const (
	// maxBlocks bounds the cache of decoded code, which is emptied when it is full.
	maxBlocks = 1 << 16
	// uncachedAfter is how often an instruction is overwritten before it is no
	// longer cached, and recachedAfter how often it must then run unchanged to be.
	uncachedAfter = 3
	recachedAfter = 1000
)

// Block is a run of decoded instructions that only its last can leave.
type Block struct {
	IP      uint64
	Context Context
	Guard   Guard
	// countdown is how many more runs go by without a call of enter.
	countdown int32
	ops       []uop
	// end is the IP after the last instruction.
	end uint64
	// fellTo and jumpedTo are the blocks that came after it the last time.
	fellTo, jumpedTo *Block
	sameBucket       *Block
	// likelyTarget leads a majority vote among the targets of its jumps, by votes.
	likelyTarget uint64
	votes        int32

	// Translation is the translator's own note about the block; 0 is none.
	Translation int32
	// Untranslatable keeps the block from being offered to the translator.
	Untranslatable bool

	breakpoint bool
	// An uncached block is one instruction that is fetched again for each run.
	uncached  bool
	fetched   []byte
	unchanged int
	// The bytes of any other block are RAM from offset, for size bytes.
	offset, size uint64
}

// Len returns the number of instructions.
func (b *Block) Len() int { return len(b.ops) }

// Inst returns an instruction with its IP and that of the one after it.
func (b *Block) Inst(i int) (in *x86.Inst, ip, next uint64) {
	u := &b.ops[i]
	return &u.in, u.ip, u.next
}

// Cut keeps only the first n instructions, so that the rest can be translated on its own.
func (b *Block) Cut(n int) {
	b.ops, b.end = b.ops[:n], b.ops[n-1].next
	for i := range n - 1 {
		b.ops[i].following = &b.ops[i+1]
	}
	b.ops[n-1].following = nil
}

func (b *Block) special() bool { return b.breakpoint || b.uncached }

type blockCache struct {
	blocks    blockTable
	firstHint *Block // for where no block has run before
	byGranule map[uint64][]*Block
	// rewrites counts, by place in RAM, how often an instruction was overwritten.
	rewrites    map[uint64]uint8
	breakpoints map[uint64]bool
	decoded     []x86.Inst // scratch space

	translator Translator
	hotAfter   int32
}

func (c *CPU) initBlocks() {
	const firstBuckets = 512
	c.blockCache = blockCache{
		blocks:      newBlockTable(firstBuckets),
		byGranule:   map[uint64][]*Block{},
		rewrites:    map[uint64]uint8{},
		breakpoints: map[uint64]bool{},
		hotAfter:    math.MaxInt32,
	}
}

func (c *CPU) stepsLeft() uint64 { return c.limit - min(c.limit, c.Steps) }

// noteJump is a vote for the block's commonest target, of which only the leader is remembered.
func (b *Block) noteJump(target uint64) {
	switch {
	case target == b.likelyTarget:
		b.votes++
	case b.votes > 0:
		b.votes--
	default:
		b.likelyTarget, b.votes = target, 1
	}
}

// BlockAt returns the block at ip in the current context, if it can be translated and the TLB
// has its page. It decodes one only if told to.
func (c *CPU) BlockAt(ip uint64, decode bool) *Block {
	var guard Guard
	pc := c.linearCode(ip)
	physical := pc
	if c.context.Has(Paged) {
		var mapped bool
		guard, physical, mapped = c.mappedCode(pc, c.CPL == 3)
		if !mapped {
			return nil
		}
	}
	b := c.blocks.find(ip, c.context, guard.Key)
	if b == nil && decode && c.hasRoom() {
		b = &Block{IP: ip, Context: c.context, Guard: guard}
		if !c.decodeBlock(b, physical) {
			return nil
		}
		c.addBlock(b)
	}
	if b == nil || b.special() {
		return nil
	}
	return b
}

// isNext reports whether b is the block at IP.
func (c *CPU) isNext(b *Block) bool {
	return b != nil && b.IP == c.IP && b.Context == c.context && c.passes(b.Guard)
}

// findBlock returns the block at IP, decoding it if need be.
func (c *CPU) findBlock() *Block {
	var guard Guard
	physical := c.PC()
	if c.context.Has(Paged) {
		guard, physical = c.pagedCode(physical)
	}
	if b := c.blocks.find(c.IP, c.context, guard.Key); b != nil {
		return b
	}
	if !c.hasRoom() {
		c.dropAllBlocks()
	}
	b := &Block{IP: c.IP, Context: c.context, Guard: guard}
	if !c.decodeBlock(b, physical) {
		b.uncached, b.ops = true, make([]uop, 1)
	}
	c.addBlock(b)
	return b
}

func (c *CPU) hasRoom() bool { return c.blocks.count < maxBlocks && c.memory.CodeRoom() }

func (c *CPU) addBlock(b *Block) {
	b.breakpoint = c.breakpoints[c.linearCode(b.IP)]
	if !b.special() {
		b.countdown = c.hotAfter
	}
	c.blocks.add(b)
	if b.uncached {
		return
	}
	c.memory.MarkCode(b.offset, b.size)
	for g := b.offset >> mem.GranuleShift; g<<mem.GranuleShift < b.offset+b.size; g++ {
		c.byGranule[g] = append(c.byGranule[g], b)
	}
}
