package notes

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/pagetables"
	"example.com/bootlab/emu/internal/report"
)

const (
	vectorTableEnd = 0x400
	pageTable      = "page table"
)

// tableLoad is an instruction that has told the processor where a table is.
type tableLoad struct {
	by *instruction
	// operand is the linear address of a direct one, or 0, and segment the base of its segment.
	operand, segment uint64
}

func (t *tracer) noteTableLoad() {
	in := t.now
	var table string
	switch {
	case in.Op == x86.LGDT:
		table = "GDT"
	case in.Op == x86.LIDT:
		table = "IDT"
	case in.Op == x86.LTR:
		table = "TSS"
	case in.Op == x86.MOV && in.Args[0].Reg == x86.Control.Reg(3):
		table = pageTable
	default:
		return
	}
	loaded := tableLoad{by: in}
	if in.Args[0].Kind == x86.MemArg {
		loaded.segment = t.cpu.Segs[in.Args[0].Seg.Num()].Base
		if in.Args[0].Base == x86.NoReg && in.Args[0].Index == x86.NoReg {
			loaded.operand = loaded.segment + uint64(in.Args[0].Value)
		}
	}
	t.tableLoads[table] = loaded
}

func (q *inquiry) loaderOf(table string) (loaded tableLoad, text string) {
	if q.trace == nil || !q.trace.sawEnd || q.trace.tableLoads[table].by == nil {
		return tableLoad{}, ""
	}
	loaded = q.trace.tableLoads[table]
	return loaded, q.at(loaded.by) + " loaded it"
}

// entryOf returns the table and the linear address of the entry that a fault's code names, if it names one.
func (q *inquiry) entryOf(fault cpu.Fault) (table string, addr uint64) {
	const inIDT, inLDT = 2, 4
	index := uint64(fault.Code >> 3)
	switch {
	case fault.Vector < cpu.VectorTS || fault.Vector > cpu.VectorGP:
		return "", 0
	case fault.Code&inIDT != 0:
		return "IDT", q.cpu.IDTR.Base + index*q.gateSize()
	case fault.Code&inLDT == 0 && index != 0:
		return "GDT", q.cpu.GDTR.Base + index*8
	}
	return "", 0
}

// flawOf tells what is wrong with a linear address as the place of a table, if anything is.
func (q *inquiry) flawOf(addr uint64) string {
	physical, mapped := q.cpu.Physical(addr)
	if !mapped {
		return "is not mapped"
	}
	return q.physicalFlaw(physical)
}

func (q *inquiry) physicalFlaw(addr uint64) string {
	const biosSegment = "\x00\xF0"
	memory := q.Machine.Mem
	addr, inRAM := memory.Resolve(addr)
	switch {
	case !inRAM:
		return "lies where there is no RAM"
	case addr < vectorTableEnd && bytes.Count(memory.View(addr&^3, 32), []byte(biosSegment)) >= 4:
		return "lies in the real-mode vector table"
	case memory.IsROM(addr) && q.Machine.BIOS != nil:
		return "lies in ROM"
	case !memory.Loaded(addr):
		return "lies in memory that was never written"
	}
	return ""
}

func (q *inquiry) badTable(handled *cpu.Handled) *Note {
	if !q.cpu.Protected() {
		return nil
	}
	faults := q.fatalFaults(handled)
	for i, fault := range faults {
		// A guest that has no IDT yet, or whose own code is not mapped, has failed for its first fault alone.
		_, codeMapped := q.cpu.Physical(faults[0].PC)
		if i > 0 && (!q.Machine.HasLoadedIDT() || !codeMapped) {
			return nil
		}
		note := q.judgeTable(fault)
		if note != nil && i > 0 {
			note.Lines = slices.Insert(note.Lines, 1, fmt.Sprintf("so it could not handle the first cause, %s: %s", faultName(faults[0].Vector), faults[0].Reason))
		}
		if note != nil {
			return note
		}
	}
	return nil
}

func (q *inquiry) judgeTable(fault cpu.Fault) *Note {
	c := q.cpu
	table, entry := q.entryOf(fault)
	in, _ := x86.Decode(report.Fetch(c, fault.PC), c.Mode())
	loads := map[x86.Op]string{x86.LGDT: "GDT", x86.LIDT: "IDT"}[in.Op]
	switch {
	case loads != "" && fault.Vector == cpu.VectorGP && fault.Code == 0 && c.CPL == 0 && c.Mode() == x86.Mode64:
		return newNote(BadTable, c.Steps, fmt.Sprintf("the %s cannot be loaded: %s", loads, fault.Reason), "the instruction is at "+q.place(fault.PC), pointerFix(loads))
	case fault.Vector == cpu.VectorPF:
		note := q.judgePageTables(fault)
		if note != nil || fault.Table == "" || fault.Table == "IDT" && !q.Machine.HasLoadedIDT() {
			return note
		}
		flaw := "is not mapped"
		if fault.Code&cpu.FaultProtection != 0 {
			flaw = "lies in a page that the processor may not write"
		}
		base := map[string]uint64{"GDT": c.GDTR.Base, "IDT": c.IDTR.Base, "LDT": c.LDTR.Base, "TSS": c.TR.Base}[fault.Table]
		note = q.tableNote(fault, fault.Table, base, flaw, "fix: the processor finds it through the page tables, so map it there, or load it again at an address that is mapped")
		if base&0xFFFF == 0 && base >= q.Machine.Mem.Size() && (fault.Table == "GDT" || fault.Table == "IDT") {
			note.Lines = append(note.Lines, "if that is not its address: "+strings.TrimPrefix(pointerFix(fault.Table), "fix: "))
		}
		return note
	case table == "GDT" && q.Machine.HasLoadedGDT():
		return q.judgeDescriptors(fault, table, c.GDTR, entry)
	case table == "IDT" && q.Machine.HasLoadedIDT() && c.IDTR.Limit != 0: // an empty one is a way to reset
		return q.judgeDescriptors(fault, table, c.IDTR, entry)
	case c.CPL != 0 && (fault.Vector == cpu.VectorTS || fault.Vector == cpu.VectorSS):
		return q.judgeTSS(fault)
	}
	return nil
}

func (q *inquiry) judgeTSS(fault cpu.Fault) *Note {
	tr := q.cpu.TR
	if tr.Selector == 0 {
		return newNote(BadTable, q.cpu.Steps, "the guest has loaded no TSS, from which the processor takes the kernel's stack",
			fmt.Sprintf("it needed one to leave level %d, at %s", q.cpu.CPL, q.place(fault.PC)),
			"fix: put a TSS with the stack of level 0 in the GDT, and load it with ltr")
	}
	flaw := q.flawOf(tr.Base)
	if flaw != "" {
		return q.tableNote(fault, "TSS", tr.Base, flaw, "fix: give its descriptor the linear address of a TSS that has the stack of level 0")
	}
	return nil
}

func (q *inquiry) judgeDescriptors(fault cpu.Fault, table string, register cpu.Table, entry uint64) *Note {
	const bootSector = 0x7C00
	note := q.overwrittenEntry(fault, table, entry, 8)
	if note != nil {
		return note
	}
	flaw := q.flawOf(register.Base)
	if flaw == "" && !q.holdsTable(table, register.Base, register.Limit) && !q.isZero(register) {
		flaw = "holds nothing like one"
	}
	if flaw == "" {
		return nil
	}
	loaded, _ := q.loaderOf(table)
	fix := pointerFix(table)
	if loaded.operand != 0 && loaded.operand < vectorTableEnd {
		fix = fmt.Sprintf("fix: that instruction read its operand at %05X, in the vector table; make `org` and DS agree with where the code is loaded", loaded.operand)
	}
	for _, shift := range [...]uint64{loaded.segment, bootSector} {
		if shift != 0 && q.holdsTable(table, register.Base+shift, register.Limit) {
			fix = fmt.Sprintf("fix: the table is at %05X; its base must be that linear address, and not its offset in a segment", register.Base+shift)
		}
	}
	return q.tableNote(fault, table, register.Base, flaw, fix)
}

func pointerFix(table string) string {
	return "fix: l" + strings.ToLower(table) + " takes the address of a 16-bit limit that is followed, with no padding, by the table's linear address"
}

func (q *inquiry) tableBytes(base uint64, limit uint16) []byte {
	data := make([]byte, min(int(limit)+1, mem.PageSize)&^7)
	q.cpu.Peek(base, data)
	return data
}

// isZero reports whether a table is empty. It may then be in the right place.
func (q *inquiry) isZero(register cpu.Table) bool {
	return len(bytes.Trim(q.tableBytes(register.Base, register.Limit), "\x00")) == 0
}

// holdsTable reports whether any entry there has the type that such a table needs.
func (q *inquiry) holdsTable(table string, base uint64, limit uint16) bool {
	const accessByte, segment, gateBits, gate = 5, 0x10, 0x16, 0x06
	for entry := range slices.Chunk(q.tableBytes(base, limit), 8) {
		access := entry[accessByte]
		if table == "GDT" && access&(segment|0x80) == segment|0x80 || table == "IDT" && access&gateBits == gate {
			return true
		}
	}
	return false
}

func (q *inquiry) tableNote(fault cpu.Fault, table string, base uint64, flaw, fix string) *Note {
	_, loader := q.loaderOf(table)
	return newNote(BadTable, q.cpu.Steps, fmt.Sprintf("the %s's base, %05X, %s", table, base, flaw), loader,
		fmt.Sprintf("the processor's own access to it failed, for the instruction at %s", q.place(fault.PC)), fix)
}

func (q *inquiry) judgePageTables(fault cpu.Fault) *Note {
	const unusedCR3Bits = 0xFE7
	tables, paging := pagetables.Of(&q.cpu.State, q.Machine.Mem)
	if !paging {
		return nil
	}
	entries := tables.Walk(fault.Address)
	last := entries[len(entries)-1]
	note := q.overwrittenPhysical(fault, "page tables", last.At, last.Size)
	if note != nil {
		return note
	}
	base := last.At - last.Index*last.Size
	flaw := q.physicalFlaw(base)
	for at := base; flaw != "" && at < base+mem.PageSize && q.physicalFlaw(last.At) == flaw; at += mem.GranuleSize {
		if q.physicalFlaw(at) == "" {
			flaw = ""
		}
	}
	if len(entries) == 1 && q.cpu.CR3&unusedCR3Bits != 0 && last.Size*last.Span != 8<<30 {
		_, loader := q.loaderOf(pageTable)
		return newNote(BadTable, q.cpu.Steps, fmt.Sprintf("CR3 is %X, but a page table must start at a multiple of 1000h, so the processor looked at %X", q.cpu.CR3, base),
			loader, fmt.Sprintf("there it found no page for %X, at %s", fault.Address, q.place(fault.PC)), "fix: align the table to 4096 bytes")
	}
	if flaw == "" || q.physicalFlaw(last.At) == "" {
		return nil
	}
	_, origin := q.loaderOf(pageTable)
	if len(entries) > 1 {
		origin = fmt.Sprintf("the entry at %X leads to it", entries[len(entries)-2].At)
	}
	return newNote(BadTable, q.cpu.Steps, fmt.Sprintf("the page table at physical address %X %s", base, flaw), origin,
		fmt.Sprintf("the processor's own access to it found no page for %X, at %s", fault.Address, q.place(fault.PC)),
		"fix: CR3 and the entries take the physical addresses of tables that have been filled in")
}

func (q *inquiry) overwrittenEntry(fault cpu.Fault, table string, entry, size uint64) *Note {
	addr, mapped := q.cpu.Physical(entry)
	if !mapped {
		return nil
	}
	return q.overwrittenPhysical(fault, table, addr, size)
}

// overwrittenPhysical explains a fault on an entry over which the stack has grown, or a disk read has gone.
func (q *inquiry) overwrittenPhysical(fault cpu.Fault, table string, entry, size uint64) *Note {
	if q.trace == nil || !q.trace.sawEnd {
		return nil
	}
	for addr := entry; addr < entry+size; addr++ {
		c := q.trace.knownCell(addr)
		w := c.writer
		if w == nil || w == unseenWrite {
			continue
		}
		byDisk := w.piece != nil && c.victim != nil && c.victim.ran && c.original != c.loaded
		overLoaded := w.piece == nil && c.victim != stored && c.original != 0 && addr-entry == 5 && bytes.Equal(q.Machine.Mem.View(addr, 1), []byte{0})
		if w.pushed || w.onStack && c.wasData || byDisk || overLoaded {
			headline := fmt.Sprintf("the guest failed on an entry of its %s, at %05X, that had been overwritten", table, entry)
			if c.victim == nil || c.victim == stored {
				c.victim = &load{name: "the " + table}
			}
			return q.overwriteNote(&overwrite{cell: c, addr: addr, steps: q.cpu.Steps}, headline, "the processor needed it for the instruction at "+q.place(fault.PC))
		}
	}
	return nil
}
