package cpu

import (
	"unsafe"

	"example.com/bootlab/emu/internal/mem"
)

// TLBSize is the number of entries in each TLB, which the low bits of the page number index.
const TLBSize = 4096

// TLBEntry leads from a linear page to plain RAM.
type TLBEntry struct {
	// Read and Write are the page's linear address if it may be so accessed, and
	// otherwise that of a page which has another entry. A write must also
	// consult the Writable table.
	Read, Write uint64
	// Frame is the page's place in RAM.
	Frame uint64
	// listed is set while the entry is among those that a flush empties.
	listed bool
}

// codeEntry leads from a linear page to code. page numbers the pair of linear page and frame.
type codeEntry struct {
	linear, frame uint64
	page          uint32
	listed        bool
}

// sharedTLBs lies at the start of the arena, where translated code reads it.
// Each pair is for the supervisor and the user.
type sharedTLBs struct {
	data [2][TLBSize]TLBEntry
	code [2][TLBSize / 4]codeEntry
}

// ScratchUsed is how much of the arena's scratch space the CPU takes.
const ScratchUsed = int(unsafe.Sizeof(sharedTLBs{}))

type tlbs struct {
	shared      *sharedTLBs
	filledData  []*TLBEntry
	filledCode  []*codeEntry
	codePages   map[[2]uint64]uint32
	hasBigPages bool
}

func (t *tlbs) initTLBs(layout mem.Layout) {
	t.shared = (*sharedTLBs)(layout.Base)
	t.codePages = map[[2]uint64]uint32{}
	t.emptyFirstEntries()
}

// emptyFirstEntries is needed because zero, which matches nothing elsewhere, matches page 0.
func (t *tlbs) emptyFirstEntries() {
	for user := range t.shared.data {
		t.shared.data[user][0] = TLBEntry{Read: mem.PageSize, Write: mem.PageSize}
	}
}

// TLB returns the first entry of the TLB that a context uses.
func (c *CPU) TLB(x Context) *TLBEntry { return c.tlbEntry(0, x.Has(User)) }

func (t *tlbs) tlbEntry(addr uint64, user bool) *TLBEntry {
	return &t.shared.data[bit(user)][addr/mem.PageSize%TLBSize]
}

func (t *tlbs) codeEntry(addr uint64, user bool) *codeEntry {
	return &t.shared.code[bit(user)][addr/mem.PageSize%(TLBSize/4)]
}

func (t *tlbs) flushTLBs() {
	if len(t.filledData) > 0 {
		for _, e := range t.filledData {
			*e = TLBEntry{}
		}
		t.emptyFirstEntries()
	}
	for _, e := range t.filledCode {
		*e = codeEntry{}
	}
	t.filledData, t.filledCode, t.hasBigPages = t.filledData[:0], t.filledCode[:0], false
}

func (t *tlbs) flushPage(addr uint64) {
	if t.hasBigPages { // their parts are spread over many entries
		t.flushTLBs()
		return
	}
	for _, user := range [...]bool{false, true} {
		e := t.tlbEntry(addr, user)
		e.Read, e.Write = noPage(addr), noPage(addr)
		t.codeEntry(addr, user).page = 0
	}
}

// noPage returns a tag that no address with the same entry as addr matches.
func noPage(addr uint64) uint64 { return addr&^(mem.PageSize-1) ^ mem.PageSize }

func (c *CPU) fillTLB(addr uint64, m mapping, user bool) {
	frame, inRAM := c.memory.Resolve(m.frame)
	if !inRAM {
		return
	}
	e, page := c.tlbEntry(addr, user), addr&^(mem.PageSize-1)
	if !e.listed {
		c.filledData = append(c.filledData, e)
	}
	*e = TLBEntry{Read: noPage(addr), Write: noPage(addr), Frame: frame, listed: true}
	if !c.memory.OpenPage(frame) {
		return
	}
	e.Read = page
	if m.writable {
		e.Write = page
	}
}

// codePlace tells where code lies, and what guards a block decoded from there.
type codePlace struct {
	offset uint64
	inRAM  bool
	guard  *uint32
	page   uint32
}

// pagedCode finds the code at a linear address in a Paged context.
func (c *CPU) pagedCode(pc uint64) codePlace {
	e, linear := c.codeEntry(pc, c.CPL == 3), pc&^(mem.PageSize-1)
	if e.page == 0 || e.linear != linear {
		c.start = c.IP
		c.Steps++ // a fault in fetching counts as the instruction's
		frame := c.translate(pc, mem.Execute, c.CPL == 3) &^ (mem.PageSize - 1)
		c.Steps--
		frame, _ = c.memory.Resolve(frame)
		page, known := c.codePages[[2]uint64{linear, frame}]
		if !known {
			page = uint32(len(c.codePages) + 1)
			c.codePages[[2]uint64{linear, frame}] = page
		}
		if !e.listed {
			c.filledCode = append(c.filledCode, e)
		}
		*e = codeEntry{linear, frame, page, true}
	}
	offset, inRAM := c.memory.Resolve(e.frame + pc%mem.PageSize)
	return codePlace{offset, inRAM, &e.page, e.page}
}

func (t *tlbs) forgetCodePages() {
	for _, e := range t.filledCode {
		e.page = 0
	}
	clear(t.codePages)
}
