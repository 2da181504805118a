package notes

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/pc/disk"
)

// maxGap is how many sectors after a load are taken to belong to it.
const maxGap = 1024

// gap is the memory after a load, where sectors that have contents and were never read would have gone.
type gap struct {
	start, size uint64 // physical
	disk        *disk.Disk
	sector      uint64
	// loaded is how many sectors lie in memory before it.
	loaded uint64
	// after is nil if they were found by their contents, as after a copy or a read by a driver.
	after *load
	ran   bool // the guest has run some of them
}

func (g *gap) sectorAt(addr uint64) uint64 { return g.sector + (addr-g.start)/disk.SectorSize }

// lacks reports whether memory has a zero where the disk has something else. A nil gap lacks nothing.
func (g *gap) lacks(memory *mem.Memory, addr uint64) bool {
	return g != nil && addr-g.start < g.size && bytes.Equal(memory.View(addr, 1), []byte{0}) &&
		g.disk.Peek(g.sectorAt(addr))[(addr-g.start)%disk.SectorSize] != 0
}

// gapAt returns the gap that starts nearest below a physical address, or nil.
func (q *inquiry) gapAt(addr uint64) (found *gap) {
	for _, g := range q.gaps {
		if addr-g.start < g.size && (found == nil || g.start > found.start) {
			found = g
		}
	}
	return found
}

func (q *inquiry) findGaps() (gaps []*gap) {
	if len(q.loads.pieces) == 0 || q.loads.pieces[0].disk == nil {
		return nil
	}
	d := q.loads.pieces[0].disk
	runs, whole := d.Reads()
	if !whole {
		return nil
	}
	for _, run := range runs {
		count := unreadAfter(d, runs, run.End)
		if count == 0 {
			continue
		}
		add := func(start, loaded uint64, after *load) {
			known := slices.ContainsFunc(gaps, func(g *gap) bool { return g.start == start })
			size := q.Machine.Mem.Size()
			if !known && start < size {
				gaps = append(gaps, &gap{start: start, size: min(count*disk.SectorSize, size-start), disk: d, sector: run.End, loaded: loaded, after: after})
			}
		}
		for _, p := range q.loads.pieces {
			if p.disk == d && p.sector+p.size/disk.SectorSize == run.End && q.loads.latestAt(p.addr+p.size) == nil {
				add(p.addr+p.size, p.sectors, p.load)
			}
		}
		if q.cpu.Protected() && run.End > 1 {
			for _, end := range q.copiesOf(d, run) {
				add(end, run.End-max(run.First, 1), nil)
			}
		}
	}
	return gaps
}

// unreadAfter counts the sectors from one on that were never read, if they may hold more of a program.
func unreadAfter(d *disk.Disk, runs []disk.Run, sector uint64) (count uint64) {
	end := min(sector+maxGap, d.ImageSectors())
	for _, run := range runs {
		if run.End > sector {
			end = min(end, run.First)
		}
	}
	if end <= sector || endsFile(d, sector) {
		return 0
	}
	const longestPadding = 64
	for at := sector; at < min(end, sector+longestPadding); at++ {
		if !d.IsBlank(at) {
			return end - sector
		}
	}
	return 0
}

// endsFile reports whether a disk has a file system, in which something else begins at a sector.
func endsFile(d *disk.Disk, sector uint64) bool {
	const reservedField, mediaField, lowestMedia, slack = 0x0E, 0x15, 0xF0, 8
	boot := d.Peek(0)
	reserved := uint64(binary.LittleEndian.Uint16(boot[reservedField:]))
	table := d.Peek(reserved)
	hasFAT := boot[mediaField] >= lowestMedia && table[0] >= lowestMedia && table[1] == 0xFF && table[2] == 0xFF
	if !hasFAT && d.Kind() != disk.CD && !hasPartitions(boot) {
		return false
	}
	last := d.Peek(sector - 1)
	padded := [slack]byte(last[disk.SectorSize-slack:]) == [slack]byte{}
	isBootSector := last[510] == 0x55 && last[511] == 0xAA && d.Kind() != disk.CD
	return padded || isBootSector && (!hasFAT || sector == reserved)
}

func hasPartitions(boot *disk.Sector) (has bool) {
	const table, entrySize = 0x1BE, 16
	for entry := range slices.Chunk(boot[table:table+4*entrySize], entrySize) {
		if entry[0]&0x7F != 0 {
			return false
		}
		has = has || entry[4] != 0 && binary.LittleEndian.Uint32(entry[12:]) != 0
	}
	return has
}

// copiesOf finds the last sectors of a run in the first megabytes of memory, and returns where they end.
func (q *inquiry) copiesOf(d *disk.Disk, run disk.Run) (ends []uint64) {
	const searched, mostPadding = 4 << 20, 16
	memory := q.Machine.Mem
	last := run.End - 1
	for last > max(run.First, 1) && run.End-last < mostPadding && d.IsBlank(last) {
		last--
	}
	sector := d.Peek(last)
	if bytes.Count(sector[:], sector[:1]) == len(sector) {
		return nil
	}
	for at := uint64(0); at < min(searched, memory.Size()); at += mem.GranuleSize {
		if memory.Loaded(at) && bytes.Equal(memory.View(at, disk.SectorSize), sector[:]) {
			ends = append(ends, at+(run.End-last)*disk.SectorSize)
		}
	}
	return ends
}

// unreadUse is the first use of a gap.
type unreadUse struct {
	*gap
	addr, steps uint64
	by          *instruction
	isCode      bool
}

// missing returns the gap of a byte that should have come from the disk, and that the guest has not set itself.
func (t *tracer) missing(addr uint64) *gap {
	g := t.q.gapAt(addr)
	if t.unread != nil || g == nil || g.after == nil && !g.ran || t.cpu.Steps < g.since() || !g.lacks(t.memory, addr) {
		return nil
	}
	w := t.cellAt(addr).writer
	copied := w != nil && w.by != nil && w.by.Op == x86.MOVS && g.after == nil
	if w != nil && !copied || t.skipped && t.memory.Loaded(addr) {
		return nil
	}
	return g
}

// since is the count of instructions from which the gap exists.
func (g *gap) since() uint64 {
	if g.after == nil || g.after.last == nil {
		return 0
	}
	return g.after.last.Steps
}

func (t *tracer) fetchedFromGap() {
	const longestInstruction = 15
	in := t.now
	for _, g := range t.q.gaps {
		g.ran = g.ran || g.start-in.physical-1 < g.loaded*disk.SectorSize
	}
	size := uint64(in.Len)
	if in.isZeros() {
		size = longestInstruction
	}
	for addr := in.physical; addr < in.physical+size; addr++ {
		g := t.missing(addr)
		if g != nil {
			t.unread = &unreadUse{gap: g, addr: addr, steps: t.cpu.Steps, by: t.caller, isCode: true}
		}
	}
}

func (t *tracer) readFromGap(addr uint64, size int) {
	// A copy of a whole buffer, which runs on past what was loaded, uses nothing.
	if t.now.Op == x86.MOVS && (addr == t.copiedTo || t.q.gapAt(addr) == nil) {
		t.copiedTo = addr + uint64(size)
		return
	}
	for i := range uint64(size) {
		g := t.missing(addr + i)
		if g != nil {
			t.unread = &unreadUse{gap: g, addr: addr + i, steps: t.cpu.Steps, by: t.now}
		}
	}
}

func (q *inquiry) unreadSector(failed bool) *Note {
	if q.trace == nil || q.trace.unread == nil {
		return q.unreadTable()
	}
	use := q.trace.unread
	if use.isCode {
		return q.unreadNote(use.gap, use.addr, use.steps, "ran code", "it came there from "+q.at(use.by))
	}
	// A variable that is taken to start as zero may lie anywhere.
	if !failed && !use.lacks(q.Machine.Mem, use.addr) {
		return nil
	}
	note := q.unreadNote(use.gap, use.addr, use.steps, "used data", q.at(use.by)+" found zeros in its place")
	call := q.failedReadInto(use.addr)
	if call != nil && call.Steps <= use.steps { // the guest did ask for it
		note = q.diskError("used the buffer of", call)
	}
	if note == nil {
		return nil
	}
	note.Failed = failed
	return note
}

// unreadTable explains a fault on a descriptor that was never loaded.
func (q *inquiry) unreadTable() *Note {
	const accessByte = 5
	for _, fault := range q.fatalFaults(nil) {
		table, entry := q.entryOf(fault)
		addr, _ := q.cpu.Physical(entry + accessByte)
		g := q.gapAt(addr)
		if table != "" && g.lacks(q.Machine.Mem, addr) && fault.Vector != cpu.VectorPF {
			return q.unreadNote(g, addr-accessByte, q.cpu.Steps, "used an entry of its "+table, "the processor found zeros in its place, for the instruction at "+q.place(fault.PC))
		}
	}
	return nil
}

func (q *inquiry) unreadNote(g *gap, addr, steps uint64, deed, use string) *Note {
	sector, needed := g.sectorAt(max(addr, g.start)), g.sector
	for at := g.sector; at < g.sector+g.size/disk.SectorSize; at++ {
		if !g.disk.IsBlank(at) {
			needed = at
		}
	}
	read := fmt.Sprintf("%s read, ending with sector %d at %05X", wereCounted(g.loaded), g.sector-1, g.start-disk.SectorSize)
	fix := fmt.Sprintf("fix: read at least %s", plural(g.loaded+sector-g.sector+1, "sector"))
	switch {
	case g.after != nil && g.after.last != nil:
		read += ", by " + q.called(g.after.last)
	case g.after != nil && g.disk.Kind() == disk.CD:
		read = fmt.Sprintf("the CD's boot catalogue has the BIOS load only %s of 512 bytes", plural(g.loaded, "sector"))
	case g.after != nil:
		read = "only the boot sector was read: the BIOS loads no more"
		fix = fmt.Sprintf("fix: read at least %s to %05X with INT 13h", plural(sector-g.sector+1, "more sector"), g.start)
	}
	if needed > sector && needed+1 < g.sector+maxGap {
		fix += fmt.Sprintf("; the disk has contents up to sector %d", needed)
	}
	headline := fmt.Sprintf("the guest %s at %s that lies in sector %d of the disk, which it never read", deed, q.place(addr), sector)
	return newNote(UnreadSector, steps, headline, use, read+"; sectors count from 0", fix)
}

func wereCounted(sectors uint64) string {
	if sectors == 1 {
		return "1 sector was"
	}
	return fmt.Sprintf("%d sectors were", sectors)
}
