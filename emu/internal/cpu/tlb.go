package cpu

import (
	"unsafe"

	"example.com/bootlab/emu/internal/mem"
)

// What a TLB holds can be seen by a guest that changes its page tables without
// a flush. So both engines fill it at the same instructions, and nothing that
// depends on cached or translated code empties it.

// TLBSize is the number of entries in each table of a TLB, which the low bits of the page number index.
const TLBSize = 4096

// TLBEntry leads from a linear page to RAM.
type TLBEntry struct {
	// Read and Write are the page's linear address if it may be so accessed, and
	// otherwise that of a page which has another entry. A write must also consult
	// the Writable table. In the tables for code, Write is the key of a Guard.
	Read, Write uint64
	// Frame is the page's place in RAM.
	Frame uint64
	// pageShift gives the size of the guest's page, of which the entry may be a part. It is 0 in an empty entry.
	pageShift uint8
	global    bool
	// listed tells which of the lists of filled entries hold this one.
	listed [2]bool
}

// A TLB has four tables, for data and for code at the supervisor's and the user's level.
const (
	dataTables = 0
	codeTables = 2
	tlbTables  = 4
)

// tlbEntries lie at the start of the arena, where translated code reads them.
type tlbEntries [tlbTables * TLBSize]TLBEntry

// ScratchUsed is how much of the arena's scratch space the TLBs of all processors take.
const ScratchUsed = MaxProcessors * int(unsafe.Sizeof(tlbEntries{}))

// tlb is the translation lookaside buffer of one processor.
type tlb struct {
	entries *tlbEntries
	// filled has the slots of the entries in use, those of global pages second, so that a flush costs no more than the fills did.
	filled [2][]uint16
	// largePages is a Bloom filter of the pages above 4 KiB that have had entries since the last full flush.
	largePages *largePageFilter
}

const (
	smallPageShift = 12
	filterBits     = 15
)

type largePageFilter [1 << filterBits / 64]uint64

func newTLB(layout mem.Layout, processor int) tlb {
	entries := &(*[MaxProcessors]tlbEntries)(layout.Base)[processor]
	for table := range uint64(tlbTables) {
		entries.empty(table * TLBSize) // zero, which matches nothing elsewhere, matches page 0
	}
	return tlb{entries: entries}
}

func slotOf(tables uint64, addr uint64, user bool) uint64 {
	return (tables+bit(user))*TLBSize + addr/mem.PageSize%TLBSize
}

func pageOf(addr uint64) uint64 { return addr &^ (mem.PageSize - 1) }

// noPage returns a tag that no address with this slot matches.
func noPage(slot uint64) uint64 { return (slot%TLBSize ^ 1) * mem.PageSize }

func (t *tlbEntries) empty(slot uint64) {
	e := &t[slot]
	e.Read, e.Write = noPage(slot), noPage(slot)
	e.pageShift, e.global = 0, false
}

func (c *CPU) tlbEntry(addr uint64, user bool) *TLBEntry {
	return &c.tlb.entries[slotOf(dataTables, addr, user)]
}

// fill makes an entry that may be read.
func (t *tlb) fill(slot, addr, frame uint64, m *mapping) *TLBEntry {
	e, list := &t.entries[slot], bit(m.global)
	if !e.listed[list] {
		e.listed[list] = true
		t.filled[list] = append(t.filled[list], uint16(slot))
	}
	e.Read, e.Write, e.Frame = pageOf(addr), noPage(slot), frame
	e.pageShift, e.global = m.pageShift, m.global
	if m.pageShift > smallPageShift {
		if t.largePages == nil {
			t.largePages = new(largePageFilter)
		}
		word, mask := t.largePages.place(addr, m.pageShift)
		*word |= mask
	}
	return e
}

func (f *largePageFilter) place(addr uint64, pageShift uint8) (word *uint64, mask uint64) {
	const goldenRatio = 0x9E3779B97F4A7C15
	hash := (addr>>pageShift<<6 | uint64(pageShift)) * goldenRatio >> (64 - filterBits)
	return &f[hash/64], 1 << (hash % 64)
}

// flushLocal empties all but the entries of global pages, as a load of CR3 does.
func (t *tlb) flushLocal() {
	for _, slot := range t.filled[0] {
		e := &t.entries[slot]
		e.listed[0] = false
		if !e.global {
			t.entries.empty(uint64(slot))
		}
	}
	t.filled[0] = t.filled[0][:0]
}

func (t *tlb) flushAll() {
	t.flushLocal()
	for _, slot := range t.filled[1] {
		t.entries[slot].listed[1] = false
		t.entries.empty(uint64(slot))
	}
	t.filled[1] = t.filled[1][:0]
	if t.largePages != nil {
		*t.largePages = largePageFilter{}
	}
}

// flushPage empties the entries of the page at addr, whatever its size, and no others.
func (t *tlb) flushPage(addr uint64) {
	for table := range uint64(tlbTables) {
		t.flushIfMaps(slotOf(table, addr, false), addr)
	}
	if t.largePages == nil {
		return
	}
	for _, pageShift := range [...]uint8{21, 22, 30} {
		word, mask := t.largePages.place(addr, pageShift)
		if *word&mask != 0 {
			t.flushLargePage(addr, pageShift)
		}
	}
}

// flushLargePage looks through the slots that a page's parts can have, or those in use if they are fewer.
func (t *tlb) flushLargePage(addr uint64, pageShift uint8) {
	parts := min(uint64(1)<<(pageShift-smallPageShift), TLBSize)
	if uint64(len(t.filled[0])+len(t.filled[1])) < tlbTables*parts {
		for _, list := range t.filled {
			for _, slot := range list {
				t.flushIfMaps(uint64(slot), addr)
			}
		}
		return
	}
	for table := range uint64(tlbTables) {
		first := slotOf(table, addr>>pageShift<<pageShift, false)
		for slot := first; slot < first+parts; slot++ {
			t.flushIfMaps(slot, addr)
		}
	}
}

func (t *tlb) flushIfMaps(slot, addr uint64) {
	e := &t.entries[slot]
	if e.pageShift != 0 && (e.Read^addr)>>e.pageShift == 0 {
		t.entries.empty(slot)
	}
}

// fillData notes a mapping, unless it leads to a device or is watched.
func (c *CPU) fillData(addr uint64, m *mapping, user bool) {
	frame, direct := c.memory.OpenPage(m.frame)
	if !direct {
		return
	}
	e := c.tlb.fill(slotOf(dataTables, addr, user), addr, frame, m)
	if m.writable {
		e.Write = e.Read
	}
}

// Guard ties code to the mapping of its page: the code is current while the TLB's
// entry at Slot has Key for its Write. Without paging, Key is 0.
type Guard struct {
	Slot uint64
	Key  uint64
}

// guardKey tells all pairs of page and frame apart that can meet in a slot. It is odd, unlike any tag.
func guardKey(addr, frame uint64) uint64 {
	return addr/mem.PageSize/TLBSize<<physicalBits | frame | 1
}

func (c *CPU) passes(g Guard) bool {
	return g.Key == 0 || c.tlb.entries[g.Slot%(tlbTables*TLBSize)].Write == g.Key
}

// mappedCode returns the guard and the physical address of code, if the TLB has its page.
func (c *CPU) mappedCode(pc uint64, user bool) (g Guard, physical uint64, ok bool) {
	slot := slotOf(codeTables, pc, user)
	e := &c.tlb.entries[slot]
	return Guard{slot, e.Write}, e.Frame + pc%mem.PageSize, e.Read == pageOf(pc)
}

// pagedCode is mappedCode for the code that is about to run, and so fills the TLB or faults.
func (c *CPU) pagedCode(pc uint64) (g Guard, physical uint64) {
	user := c.CPL == 3
	g, physical, ok := c.mappedCode(pc, user)
	if ok {
		return g, physical
	}
	c.start = c.IP
	c.Steps++ // a fault in fetching counts as the instruction's
	var m mapping
	c.mustMap(&m, pc, mem.Execute, user)
	c.Steps--
	frame, _ := c.memory.Resolve(m.frame)
	g.Key = guardKey(pc, frame)
	c.tlb.fill(g.Slot, pc, frame, &m).Write = g.Key
	return g, frame + pc%mem.PageSize
}
