package cpu

import (
	"slices"
	"unsafe"

	"example.com/bootlab/emu/internal/mem"
)

// Translator runs hot blocks as host code.
type Translator interface {
	// Run executes from the start of b for at most Budget steps. It returns nil if it cannot.
	Run(b *Block) *Exit
	// Forget drops all that was made from a block.
	Forget(b *Block)
	// Flush drops everything.
	Flush()
	Close()
}

// Exit is a place at which host code hands back to the interpreter.
type Exit struct {
	// Block, if set, has at Index the instruction that the interpreter must run next.
	Block *Block
	Index uint8
	// Faults tells that the instruction will take the fault that FillTLB has foreseen.
	Faults bool
	taken  uint8
	// next is the block that came after it the last time.
	next *Block
}

const seldom = 32

// Seldom reports whether the exit has been taken only a few times.
func (e *Exit) Seldom() bool { return e.taken < seldom }

// finishExit runs the instruction that host code has left to the interpreter.
func (c *CPU) finishExit(exit *Exit) {
	faults := exit.Faults
	exit.Faults = false
	exit.taken = min(exit.taken+1, seldom)
	if exit.Block == nil || c.Steps >= c.limit {
		return
	}
	if faults {
		c.takeForeseenFault()
		return
	}
	// After an exit that is seldom taken, the rest of the block is not worth decoding on its own.
	first := int(exit.Index)
	end := first + 1
	if exit.Seldom() {
		end = len(exit.Block.ops)
	}
	c.runPart(exit.Block, first, end)
}

// TLBFill is the outcome of FillTLB.
type TLBFill uint8

// The outcomes.
const (
	// Filled means that the TLB has a new entry that allows the access.
	Filled TLBFill = iota
	// NotFilled means that the access is for the interpreter.
	NotFilled
	// Foreseen means that the access is a page fault.
	Foreseen
)

// FillTLB walks the page tables for the next instruction's access, as the
// interpreter would, while host code waits. It neither faults nor changes code,
// nor evicts the entry of an address in keep.
func (c *CPU) FillTLB(addr, size uint64, access mem.Access, keep []uint64) TLBFill {
	user := c.CPL == 3
	e, page := c.tlbEntry(addr, user), pageOf(addr)
	if e.allows(page, access) || pageOf(addr+size-1) != page || !canonical(addr) || addr != c.systemAddress(addr) {
		return NotFilled
	}
	isKept := func(kept uint64) bool { return pageOf(kept) == e.Read }
	if e.Indirect || e.PageShift != 0 && e.Read != page && slices.ContainsFunc(keep, isKept) {
		return NotFilled
	}
	var m mapping
	why := c.mapFor(&m, addr, access, user)
	if why.kind != allowed {
		c.foreseen = refusedAccess{addr, access, user, why}
		return Foreseen
	}
	if e.Read == page && c.physical(e, page) != m.frame {
		return NotFilled // the stale entry must still serve a read that comes before the write
	}
	if m.needsMarks(access) {
		for _, entry := range m.entries[:m.levels] {
			if !c.marksDirectly(entry) {
				return NotFilled
			}
		}
		c.markEntries(&m, access)
	}
	c.fillData(addr, &m, user)
	if e.Read != page {
		return NotFilled
	}
	return Filled
}

// takeForeseenFault spares the cost of unwinding from inside the instruction.
func (c *CPU) takeForeseenFault() {
	c.start = c.IP
	c.Steps++
	c.lastFault = Fault{}
	c.describePageFault(&c.lastFault, &c.foreseen)
	c.lastFault.PC = c.PC()
	c.CR2 = c.lastFault.Address
	c.handleFault()
}

// TLBPlace returns where in the arena the first processor's table is, for a kind of access in a context.
func TLBPlace(x Context, access mem.Access) int64 {
	if access == mem.Execute {
		return SlotPlace(slotOf(codeTables, 0, x.Has(User)))
	}
	return SlotPlace(slotOf(dataTables, 0, x.Has(User)))
}

// SlotPlace returns where in the arena an entry of the first processor's TLB is.
func SlotPlace(slot uint64) int64 { return int64(slot) * int64(unsafe.Sizeof(TLBEntry{})) }

// TLBOffset returns how far the selected processor's TLB lies from the first's.
func (c *CPU) TLBOffset() uint32 { return uint32(c.selected) * uint32(unsafe.Sizeof(TLB{})) }

// SetTranslator hands t each block that the interpreter has run hotAfter times.
func (c *CPU) SetTranslator(t Translator, hotAfter int32) {
	c.dropAllBlocks()
	c.translator, c.hotAfter = t, hotAfter
}

// Budget returns how many steps the translator may run.
func (c *CPU) Budget() uint64 { return c.stepsLeft() + c.slack }

// BackOff keeps a block from being offered to the translator for its next runs.
func (b *Block) BackOff(runs int32) {
	if !b.uncached {
		b.countdown = runs
	}
}

// LikelyTarget tells where a block has mostly jumped to while it was interpreted, and
// whether it has jumped there in most of its runs.
func (c *CPU) LikelyTarget(b *Block) (target uint64, usual bool) {
	return b.likelyTarget, b.votes > c.Runs(b)/2
}

// Runs tells how often a block has been interpreted, up to the number that makes it hot.
func (c *CPU) Runs(b *Block) int32 {
	switch {
	case b.uncached:
		return b.unchanged
	case b.countdown <= c.hotAfter:
		return c.hotAfter - max(b.countdown, 0)
	}
	return c.hotAfter
}

// SegmentLoads grows whenever a window, the mode or a selector of real mode may have changed.
func (c *CPU) SegmentLoads() uint64 { return c.segmentLoads }

// SSEMasked reports whether SSE is enabled with all its exceptions masked.
func (c *CPU) SSEMasked() bool {
	return c.CR0&(CR0EM|CR0TS) == 0 && c.CR4&CR4OSFXSR != 0 && c.MXCSR&initialMXCSR == initialMXCSR
}

// X87Masked is SSEMasked for x87 and MMX.
func (c *CPU) X87Masked() bool {
	return c.CR0&(CR0EM|CR0TS) == 0 && c.FPU.unmasked() == 0 && c.FPU.Status&statusPending == 0
}

// SystemFlags returns the flags that POPF changes, other than the arithmetic ones and DF.
func (c *CPU) SystemFlags() uint32 {
	if c.model == I8086 {
		return FlagTF | FlagIF
	}
	return c.poppableFlags(4) &^ (ArithmeticFlags | FlagDF)
}

// SetSimpleFlags sets only the arithmetic flags, DF and IF, on which no context
// depends. It may not set IF while an interrupt waits.
func (c *CPU) SetSimpleFlags(flags uint32) {
	c.flags = c.flags&^(FlagDF|FlagIF) | flags&(FlagDF|FlagIF)
	c.setArithmeticFlags(flags)
}

// HoldInterrupts records that an STI brought Steps to this value.
func (c *CPU) HoldInterrupts(steps uint64) { c.shadow = steps + 1 }
