package cpu

import (
	"math"
	"slices"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/mem"
)

const (
	// maxBlocks bounds the cache of decoded code, which is emptied when it is full.
	maxBlocks    = 1 << 18
	recentBlocks = 1 << 10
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
	ops       []op
	// end is the IP after the last instruction.
	end uint64
	// lastPC is the linear address of the last instruction.
	lastPC uint64
	// fellTo and jumpedTo are the blocks in the same context that came after it the last time.
	fellTo, jumpedTo *Block
	// changedTo is any other.
	changedTo  *Block
	sameBucket *Block
	// likelyTarget leads a majority vote among the targets of its jumps, by votes.
	likelyTarget uint64
	votes        int32

	// Translation is the translator's own note about the block; 0 is none.
	Translation int32
	// Untranslatable keeps the block from being offered to the translator.
	Untranslatable bool

	lateBinds uint8
	// direct tells that the block jumps only to likelyTarget, and so only that can be jumpedTo.
	direct     bool
	breakpoint bool
	// An uncached block is one instruction that is fetched again for each run.
	uncached bool
	*fetched
	// The bytes of any other block are RAM from offset, for size bytes.
	offset, size uint64
}

// Len returns the number of instructions.
func (b *Block) Len() int { return len(b.ops) }

// fetched is what an uncached block was last found to be.
type fetched struct {
	code      []byte
	unchanged int32
	// second is the guard of the page in which the instruction ends, if that is not the block's own.
	second Guard
}

// Straddles returns the bytes of a block that is one instruction in two pages, and the guard of
// the second. Nobody is told if they change. For any other block there are no bytes.
func (b *Block) Straddles() (second Guard, code []byte) {
	if !b.uncached || b.second.Key == 0 {
		return Guard{}, nil
	}
	return b.second, b.code
}

// Decode gives one of a block's instructions, with its IP and that of the one after it.
func (c *CPU) Decode(b *Block, i int, in *x86.Inst) (ip, next uint64) {
	o := &b.ops[i]
	if o.uop != nil {
		*in = o.uop.in
		return o.uop.ip, o.uop.next
	}
	c.decodeAgain(b, o, in)
	ip = b.IP + uint64(o.at)
	if o.left == 0 {
		return ip, b.end
	}
	return ip, ip + uint64(in.Len)
}

// decodeAgain cannot fail, since a block is dropped when its bytes change.
func (c *CPU) decodeAgain(b *Block, o *op, in *x86.Inst) {
	*in, _ = x86.Decode(c.memory.View(b.offset, b.size)[o.at:], b.Context.Mode())
}

// Cut keeps only the first n instructions of the block at IP, so that the rest can be translated on its own.
func (c *CPU) Cut(b *Block, n int) {
	c.decoded = slices.Grow(c.decoded[:0], n)[:n]
	for i := range n {
		c.Decode(b, i, &c.decoded[i])
	}
	c.thread(b, c.decoded)
}

// translatable reports whether host code can stand for the block.
func (b *Block) translatable() bool { return !b.breakpoint && (!b.uncached || b.second.Key != 0) }

type blockCache struct {
	blocks    blockTable
	firstHint *Block // for where no block has run before
	// recent has blocks by the low bits of their IP, for jumps whose target varies.
	recent    [recentBlocks]*Block
	byGranule map[uint64][]*Block
	// rewrites counts, by place in RAM, how often an instruction was overwritten.
	rewrites       map[uint64]uint8
	rewrittenPages pageFilter
	breakpoints    map[uint64]bool
	decoded        []x86.Inst // scratch space
	spareUop       uop

	translator Translator
	hotAfter   int32
}

func (c *CPU) initBlocks() {
	const firstBuckets = 512
	c.blocks = newBlockTable(firstBuckets)
	c.byGranule = map[uint64][]*Block{}
	c.rewrites = map[uint64]uint8{}
	c.breakpoints = map[uint64]bool{}
	c.hotAfter = math.MaxInt32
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
	if b == nil || !b.translatable() {
		return nil
	}
	return b
}

// isNext reports whether b is the block at IP.
func (c *CPU) isNext(b *Block) bool {
	return b != nil && b.IP == c.IP && b.Context == c.context && c.passes(b.Guard)
}

// nextBlock returns the block at IP, or nil if fetching it has faulted.
func (c *CPU) nextBlock() *Block {
	recent := &c.recent[c.IP%recentBlocks]
	if !c.isNext(*recent) {
		*recent = c.findBlock()
	}
	return *recent
}

// mapNextCode is pagedCode for the start of a block. It takes a page fault itself, which spares unwinding.
func (c *CPU) mapNextCode(pc uint64) (g Guard, physical uint64, ok bool) {
	user := c.CPL == 3
	g, physical, ok = c.mappedCode(pc, user)
	if ok {
		return g, physical, true
	}
	var m mapping
	why := c.mapFor(&m, pc, mem.Execute, user)
	if why.kind != allowed && canonical(pc) && c.Access == nil {
		c.foreseen = refusedAccess{pc, mem.Execute, user, why}
		c.takeForeseenFault()
		return Guard{}, 0, false
	}
	c.start = c.IP
	c.Steps++ // a fault in fetching counts as the instruction's
	g, physical = c.pagedCode(pc)
	c.Steps--
	return g, physical, true
}

// findBlock looks the block at IP up, and decodes it if need be.
func (c *CPU) findBlock() *Block {
	var guard Guard
	physical := c.PC()
	if c.context.Has(Paged) {
		var mapped bool
		guard, physical, mapped = c.mapNextCode(physical)
		if !mapped {
			return nil
		}
	}
	known := c.blocks.find(c.IP, c.context, guard.Key)
	if known != nil {
		return known
	}
	if !c.hasRoom() {
		c.dropAllBlocks()
	}
	b := &Block{IP: c.IP, Context: c.context, Guard: guard}
	if !c.decodeBlock(b, physical) {
		b.uncached, b.fetched = true, new(fetched)
		b.hold(new(uop))
	}
	c.addBlock(b)
	return b
}

func (c *CPU) hasRoom() bool { return c.blocks.count < maxBlocks && c.memory.CodeRoom() }

func (c *CPU) addBlock(b *Block) {
	b.breakpoint = c.breakpoints[c.linearCode(b.IP)]
	if !b.breakpoint && !b.uncached {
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
