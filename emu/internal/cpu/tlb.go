package cpu

import (
	"encoding/binary"
	"unsafe"

	"example.com/bootlab/emu/internal/mem"
)

// What a TLB holds can be seen by a guest that changes its page tables without
// a flush. So both engines fill it at the same instructions, and nothing that
// depends on cached or translated code empties it.

// TLBSize is the number of entries in each table of a TLB, which the low bits of the page number index.
const (
	TLBSize = 1 << TLBBits
	TLBBits = 12
)

// TLBEntry leads from a linear page to a physical one.
type TLBEntry struct {
	// Read and Write are the page's linear address if all of it may be so accessed directly, and otherwise
	// that of a page which has another entry. In the tables for code, Write is the key of a Guard.
	Read, Write uint64
	// Addend leads from a linear address to the host's, as if all physical memory were RAM.
	Addend uint64
	// PageShift gives the size of the guest's page, of which the entry may be a part. It is 0 in an empty entry.
	PageShift uint8
	Global    bool
	// Indirect marks a page that has a device or a watch on it.
	Indirect bool
	// Writable tells that a write needs no walk. The guest can see that, but not whether Write is set.
	Writable bool
	// Listed tells which of the lists of filled entries hold this one.
	Listed [2]bool
}

// A TLB has four tables, for data and for code at the supervisor's and the user's level.
const (
	dataTables = 0
	codeTables = 2
	TLBTables  = 4
)

// TLB is the translation lookaside buffer of one processor. All lie at the start
// of the arena, where translated code reads, fills and flushes them as this file does.
type TLB struct {
	Entries  [TLBTables * TLBSize]TLBEntry
	Constant ConstantRegister
	// Filled has the entries in use, those of global pages second, so that a flush costs no more than the fills did.
	Filled [2]SlotList
	// LargePages is a Bloom filter of the addresses in 2 and 4 MiB pages that have had entries since the last full flush.
	LargePages [1 << FilterBits]bool
	// HugePages is set if a 1 GiB page has.
	HugePages bool
	_         [7]byte // so that the next TLB starts a cache line
}

// ConstantRegister is a copy of the last that was read. Kernels ask the local APIC for their processor's number at every lock.
type ConstantRegister struct {
	// Entry is for translated code, which makes it lead to Value.
	Entry TLBEntry
	// Host is the register's address as an Indirect entry gives it, or 0.
	Host  uint64
	Value uint64
}

func (c *CPU) noteConstant(addr uint64, value []byte) {
	if len(value) == 4 && c.memory.IsConstant(addr) {
		c.tlb.Constant.Host = uint64(uintptr(c.ram)) + addr
		c.tlb.Constant.Value = uint64(binary.LittleEndian.Uint32(value))
		c.hasConstants = true
	}
}

func (c *CPU) forgetConstants() {
	for n := 0; c.hasConstants && n < c.Processors(); n++ {
		tlbOf(c.memory.Layout(), n).Constant.Host = 0
	}
	c.hasConstants = false
}

// SlotList holds indexes into TLB.Entries.
type SlotList struct {
	Count uint32
	Slots [TLBTables * TLBSize]uint16
}

func (l *SlotList) all() []uint16 { return l.Slots[:l.Count] }

// ScratchUsed is how much of the arena's scratch space the TLBs of all processors take.
const ScratchUsed = MaxProcessors * int(unsafe.Sizeof(TLB{}))

// The sizes of pages, as shifts.
const (
	SmallPageShift   = 12
	LargePageShift   = 21
	Large32PageShift = 22
	hugePageShift    = 30
)

// The index into TLB.LargePages is the top FilterBits of a 32-bit product with FilterFactor.
const (
	FilterBits   = 13
	FilterFactor = 0x61C88647
)

func filterIndex(addr uint64) uint32 {
	return uint32(addr>>LargePageShift) * FilterFactor >> (32 - FilterBits)
}

func tlbOf(layout mem.Layout, processor int) *TLB {
	return &(*[MaxProcessors]TLB)(layout.Base)[processor]
}

func newTLB(layout mem.Layout, processor int) *TLB {
	t := tlbOf(layout, processor)
	t.emptySlotsOf(0) // zero, which matches nothing elsewhere, matches page 0
	return t
}

func slotOf(tables uint64, addr uint64, user bool) uint64 {
	return (tables+bit(user))*TLBSize + addr/mem.PageSize%TLBSize
}

func pageOf(addr uint64) uint64 { return addr &^ (mem.PageSize - 1) }

// otherPage returns a tag that no address with the slot of this page matches.
func otherPage(page uint64) uint64 { return page ^ mem.PageSize }

func (t *TLB) empty(slot uint64) {
	e, tag := &t.Entries[slot%(TLBTables*TLBSize)], otherPage(slot%TLBSize*mem.PageSize)
	e.Read, e.Write = tag, tag
	e.PageShift, e.Global, e.Indirect, e.Writable = 0, false, false, false
}

func (t *TLB) emptySlotsOf(addr uint64) {
	for table := range uint64(TLBTables) {
		t.empty(slotOf(table, addr, false))
	}
}

// page returns the linear page of an entry that is not empty.
func (e *TLBEntry) page() uint64 {
	if e.Indirect {
		return otherPage(e.Read)
	}
	return e.Read
}

// allows reports whether the entry serves a read or a write of a page.
func (e *TLBEntry) allows(page uint64, access mem.Access) bool {
	return e.page() == page && (e.Writable || access == mem.Read)
}

// host returns the host's address of a linear one that a tag of the entry has matched.
func (e *TLBEntry) host(addr uint64) unsafe.Pointer { return unsafe.Add(nil, addr+e.Addend) }

// physical returns where a linear address in the entry's page leads.
func (c *CPU) physical(e *TLBEntry, addr uint64) uint64 {
	return addr + e.Addend - uint64(uintptr(c.ram))
}

func (c *CPU) tlbEntry(addr uint64, user bool) *TLBEntry {
	return &c.tlb.Entries[slotOf(dataTables, addr, user)]
}

// fill makes an entry that may be read.
func (c *CPU) fill(slot, addr, frame uint64, m *mapping) *TLBEntry {
	t := c.tlb
	e, global := &t.Entries[slot], bit(m.global)
	if !e.Listed[global] {
		e.Listed[global] = true
		list := &t.Filled[global]
		list.Slots[list.Count] = uint16(slot)
		list.Count++
	}
	e.Read, e.Write = pageOf(addr), otherPage(pageOf(addr))
	e.Addend = uint64(uintptr(c.ram)) + frame - e.Read
	e.PageShift, e.Global, e.Indirect, e.Writable = m.pageShift, m.global, false, false
	switch m.pageShift {
	case hugePageShift:
		t.HugePages = true
	case Large32PageShift:
		t.LargePages[filterIndex(addr^1<<LargePageShift)] = true
		fallthrough
	case LargePageShift:
		t.LargePages[filterIndex(addr)] = true
	}
	return e
}

// flushLocal empties all but the entries of global pages, as a load of CR3 does.
func (t *TLB) flushLocal() {
	for _, slot := range t.Filled[0].all() {
		e := &t.Entries[slot]
		e.Listed[0] = false
		if !e.Global {
			t.empty(uint64(slot))
		}
	}
	t.Filled[0].Count = 0
}

func (t *TLB) flushAll() {
	if t.Filled[0].Count+t.Filled[1].Count == 0 {
		return // and touch no more of the host's pages
	}
	t.flushLocal()
	for _, slot := range t.Filled[1].all() {
		t.Entries[slot].Listed[1] = false
		t.empty(uint64(slot))
	}
	t.Filled[1].Count, t.HugePages = 0, false
	clear(t.LargePages[:])
}

// flushPage empties the slots of addr, and those of the other parts of a large page there.
func (t *TLB) flushPage(addr uint64) {
	t.emptySlotsOf(addr)
	switch {
	case t.HugePages:
		t.flushLargePage(addr, hugePageShift)
	case t.LargePages[filterIndex(addr)]:
		t.flushLargePage(addr, Large32PageShift)
	}
}

// flushLargePage looks through the slots that the parts of a page of up to some size can have, or those in use if they are fewer.
func (t *TLB) flushLargePage(addr uint64, pageShift uint8) {
	parts := min(uint64(1)<<(pageShift-SmallPageShift), TLBSize)
	if uint64(t.Filled[0].Count+t.Filled[1].Count) < TLBTables*parts {
		for list := range t.Filled {
			for _, slot := range t.Filled[list].all() {
				t.flushIfMaps(uint64(slot), addr)
			}
		}
		return
	}
	for table := range uint64(TLBTables) {
		first := slotOf(table, addr>>pageShift<<pageShift, false)
		for slot := first; slot < first+parts; slot++ {
			t.flushIfMaps(slot, addr)
		}
	}
}

func (t *TLB) flushIfMaps(slot, addr uint64) {
	e := &t.Entries[slot]
	if e.PageShift != 0 && (e.page()^addr)>>e.PageShift == 0 {
		t.empty(slot)
	}
}

func (c *CPU) fillData(addr uint64, m *mapping, user bool) {
	frame, direct := c.memory.OpenPage(m.frame)
	if !direct {
		frame = m.frame
	}
	e := c.fill(slotOf(dataTables, addr, user), addr, frame, m)
	e.Writable = m.writable
	if !direct {
		e.Read, e.Indirect = e.Write, true
	}
}

// openForWrites sets the Write tag of a writable entry, if its page now allows that.
func (c *CPU) openForWrites(e *TLBEntry) {
	if c.memory.PageWritable(c.physical(e, e.Read)) {
		e.Write = e.Read
	}
}

// restrictWrites clears the Write tags that lead to a range of RAM, in the TLBs of all processors.
func (c *CPU) restrictWrites(offset, size uint64) {
	for n := range c.Processors() {
		t := tlbOf(c.memory.Layout(), n)
		for list := range t.Filled {
			for _, slot := range t.Filled[list].all() {
				e := &t.Entries[slot]
				if e.Writable && e.Write == e.Read && !e.Indirect && c.physical(e, e.Read)-offset < size {
					e.Write = otherPage(e.Read)
				}
			}
		}
	}
}

// Guard ties code to the mapping of its page: the code is current while the TLB's
// entry at Slot has Key for its Write. Without paging, Key is 0.
type Guard struct {
	Slot uint64
	Key  uint64
}

// guardKey tells all pairs of page and frame apart that can meet in a slot. It is odd, unlike any tag.
func guardKey(addr, frame uint64) uint64 { return addr/mem.PageSize/TLBSize<<PhysicalBits | frame | 1 }

func (c *CPU) passes(g Guard) bool {
	return g.Key == 0 || c.tlb.Entries[g.Slot%(TLBTables*TLBSize)].Write == g.Key
}

// mappedCode returns the guard and the physical address of code, if the TLB has its page.
func (c *CPU) mappedCode(pc uint64, user bool) (g Guard, physical uint64, ok bool) {
	slot := slotOf(codeTables, pc, user)
	e := &c.tlb.Entries[slot]
	return Guard{slot, e.Write}, c.physical(e, pc), e.Read == pageOf(pc)
}

// pagedCode is mappedCode for code that is being fetched, and so fills the TLB or faults.
func (c *CPU) pagedCode(pc uint64) (g Guard, physical uint64) {
	user := c.CPL == 3
	g, physical, ok := c.mappedCode(pc, user)
	if ok {
		return g, physical
	}
	var m mapping
	c.mustMap(&m, pc, mem.Execute, user)
	frame, _ := c.memory.Resolve(m.frame)
	g.Key = guardKey(pc, frame)
	c.fill(g.Slot, pc, frame, &m).Write = g.Key
	return g, frame + pc%mem.PageSize
}

// Frame returns the place in RAM of the guard's page.
func (g Guard) Frame() uint64 { return g.Key & frameMask }
