package cpu

import (
	"encoding/binary"
	"unsafe"

	"example.com/bootlab/emu/internal/mem"
)

// Bits of a page table entry.
const (
	PagePresent   = 1 << 0
	PageWritable  = 1 << 1
	PageUser      = 1 << 2
	PageAccessed  = 1 << 5
	PageDirty     = 1 << 6
	PageLarge     = 1 << 7
	PageGlobal    = 1 << 8
	PageNoExecute = 1 << 63

	PhysicalBits = 40
	frameMask    = 1<<PhysicalBits - mem.PageSize
)

// mapping is what the page tables say of 4 KiB of linear addresses.
type mapping struct {
	frame uint64
	// pageShift gives the size of the page that they are part of.
	pageShift                          uint8
	writable, user, executable, global bool
	// accessed tells that all entries on the way have that bit, and dirty that the last has its own.
	accessed, dirty bool
	// entries are the physical addresses of those entries, the last level last.
	entries [4]uint64
	levels  int
}

// walk reads the page tables into m, and changes nothing.
func (c *CPU) walk(m *mapping, addr uint64) refusal {
	if c.CR4&CR4PAE == 0 {
		return c.walk32(m, addr)
	}
	long := c.longActive()
	level, table, reserved := uint8(3), c.CR3&frameMask, uint64(1<<52-1<<PhysicalBits)
	if !long {
		level, table, reserved = 2, c.CR3&0xFFFFFFE0, 1<<63-1<<PhysicalBits
	}
	if c.EFER&EFERNXE == 0 {
		reserved |= PageNoExecute
	}
	// These are the bits that all entries have, and those that any has.
	all, some := ^uint64(0), uint64(0)
	m.levels = 0
	for ; ; level-- {
		const indexBits = 9
		shift := (SmallPageShift + level*indexBits) & 63
		at := table + addr>>shift%(1<<indexBits)*8
		entry := c.peekEntry(at, 8)
		if entry&PagePresent == 0 {
			return refusal{notPresent, level, at}
		}
		if entry&reserved != 0 {
			return refusal{reservedBit, level, at}
		}
		table = entry & frameMask
		if level == 2 && !long { // the four pointers of PAE have no rights or accessed bit of their own
			continue
		}
		all &= entry
		some |= entry
		m.entries[m.levels&3] = at
		m.levels++
		if level > 0 && entry&PageLarge == 0 {
			continue
		}
		if level == 3 || level > 0 && entry&(1<<shift-1<<13) != 0 {
			return refusal{reservedBit, level, at}
		}
		m.executable = some&PageNoExecute == 0
		c.finishWalk(m, addr, entry, all, shift)
		return refusal{}
	}
}

// walk32 is walk for the two levels of tables without PAE.
func (c *CPU) walk32(m *mapping, addr uint64) refusal {
	const indexBits, largeShift, reservedInLarge = 10, Large32PageShift, 1 << 21
	at := c.CR3&0xFFFFF000 + addr>>largeShift%(1<<indexBits)*4
	directory := c.peekEntry(at, 4)
	if directory&PagePresent == 0 {
		return refusal{notPresent, 1, at}
	}
	m.entries[0], m.levels = at, 1
	m.executable = true
	if directory&PageLarge != 0 && c.CR4&CR4PSE != 0 {
		if directory&reservedInLarge != 0 {
			return refusal{reservedBit, 1, at}
		}
		c.finishWalk(m, addr, directory, directory, largeShift)
		return refusal{}
	}
	at = pageOf(directory) + addr>>SmallPageShift%(1<<indexBits)*4
	entry := c.peekEntry(at, 4)
	if entry&PagePresent == 0 {
		return refusal{notPresent, 0, at}
	}
	m.entries[1], m.levels = at, 2
	c.finishWalk(m, addr, entry, entry&directory, SmallPageShift)
	return refusal{}
}

// finishWalk takes the last entry, and the bits that all entries on the way have.
func (c *CPU) finishWalk(m *mapping, addr, last, all uint64, pageShift uint8) {
	inside := uint64(1)<<(pageShift&63) - 1
	m.frame, m.pageShift = last&frameMask&^inside|pageOf(addr&inside), pageShift
	m.writable, m.user = all&PageWritable != 0, all&PageUser != 0
	m.accessed, m.dirty = all&PageAccessed != 0, last&PageDirty != 0
	m.global = last&PageGlobal != 0 && c.CR4&CR4PGE != 0
}

// peekEntry reads an entry, which is aligned.
func (c *CPU) peekEntry(at uint64, size uint8) uint64 {
	if at < c.ramSize && isPlain(c.readable, at, 1) {
		return readHost(unsafe.Add(c.ram, at), size)
	}
	return c.peekEntrySlowly(at, size)
}

func (c *CPU) peekEntrySlowly(at uint64, size uint8) uint64 {
	var buf [8]byte
	c.memory.Peek(at, buf[:size])
	return binary.LittleEndian.Uint64(buf[:])
}

// translate returns the physical address of a linear one, or faults.
func (c *CPU) translate(addr uint64, access mem.Access, user bool) uint64 {
	paged := c.context.Has(Paged)
	if !paged && c.space == nil {
		return addr
	}
	if access == mem.Execute && paged {
		_, physical := c.pagedCode(addr)
		return physical
	}
	e, page := c.tlbEntry(addr, user), pageOf(addr)
	if paged && e.allows(page, access) {
		return c.physical(e, addr)
	}
	var m mapping
	c.mustMap(&m, addr, access, user)
	if paged {
		c.fillData(addr, &m, user)
	}
	return m.frame + addr - page
}

// mustMap finds the mapping for an access and records the access in the page tables, or faults.
func (c *CPU) mustMap(m *mapping, addr uint64, access mem.Access, user bool) {
	if !canonical(addr) {
		c.raise(VectorGP, 0, "address %#x is not canonical", addr)
	}
	why := c.mapFor(m, addr, access, user)
	if why.kind != allowed {
		c.CR2 = addr
		fault := new(Fault)
		c.describePageFault(fault, &refusedAccess{addr, access, user, why})
		panic(fault)
	}
	if m.needsMarks(access) {
		c.markEntries(m, access)
	}
}

// mapFor finds the mapping for an access, and changes nothing. It is writable
// only if, once this access is recorded, a write needs no further record.
func (c *CPU) mapFor(m *mapping, addr uint64, access mem.Access, user bool) refusal {
	if c.space != nil {
		return c.mapInSpace(m, addr, access)
	}
	why := c.walk(m, addr)
	m.writable = m.writable || !user && c.CR0&CR0WP == 0
	switch {
	case why.kind != allowed:
		return why
	case user && !m.user:
		return refusal{kind: supervisorOnly}
	case access == mem.Write && !m.writable:
		return refusal{kind: readOnly}
	case access == mem.Execute && !m.executable:
		return refusal{kind: noExecute}
	}
	m.writable = m.writable && (m.dirty || access == mem.Write)
	return refusal{}
}

func (c *CPU) mapInSpace(m *mapping, addr uint64, access mem.Access) refusal {
	physical, ok := c.space.Physical(addr, access)
	switch {
	case ok:
		*m = mapping{frame: pageOf(physical), pageShift: SmallPageShift, writable: access == mem.Write, accessed: true, dirty: true}
		return refusal{}
	case c.space.Mapped(addr, 1):
		return refusal{kind: protectedRegion}
	}
	return refusal{kind: noRegion}
}

func (m *mapping) needsMarks(access mem.Access) bool {
	return !m.accessed || access == mem.Write && !m.dirty
}

// markEntries sets the accessed and dirty bits.
func (c *CPU) markEntries(m *mapping, access mem.Access) {
	for i, at := range m.entries[:m.levels] {
		old := c.peekEntry(at, 1)
		marked := old | PageAccessed
		if i == m.levels-1 && access == mem.Write {
			marked |= PageDirty
		}
		switch {
		case marked == old:
		case c.marksDirectly(at):
			writeHost(unsafe.Add(c.ram, at), 1, marked)
		default:
			c.memory.Write8(at, uint8(marked))
		}
	}
}

func (c *CPU) marksDirectly(entry uint64) bool { return entry < c.ramSize && c.plainToWrite(entry, 1) }

func (c *CPU) invlpg(u *uop) {
	c.requireSupervisor(u)
	addr := u.window.Base + u.offset()
	if !c.long() {
		addr = uint64(uint32(addr))
	}
	c.tlb.flushPage(addr)
}
