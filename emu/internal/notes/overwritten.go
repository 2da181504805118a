package notes

import (
	"fmt"
	"slices"
	"strings"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/report"
)

// overwrite is a use of something that had been replaced.
type overwrite struct {
	cell
	addr, steps uint64
	user        *instruction
	// sure tells that no sound program does this. Anything else counts only if a failure follows.
	sure bool
}

// reader is an instruction that has read from a load.
type reader struct {
	pc   uint64
	load *load
}

// overwrites is the evidence of replaced code and data.
type overwrites struct {
	code, data *overwrite
	intactRun  int   // instructions since the last replaced one
	running    *load // that of the last instruction, if it was intact
	// pointer is the last replaced pointer that was read, and jumpedThrough one that the guest has then jumped through.
	pointer, jumpedThrough *loadedPointer
	readers                map[reader]bool
}

// stored stands for the load of bytes that the guest has put in place itself, as a boot loader does a kernel.
var stored = &load{name: "what had been put there", used: true}

// fetched looks at the instruction that is about to run.
func (t *tracer) fetched(previous *instruction) {
	in := t.now
	c := t.replaced(in.physical)
	for i := uint64(1); c == nil && i < uint64(in.Len); i++ {
		operand := t.replaced(in.physical + i)
		if operand != nil && (operand.writer.pushed || in.isZeros()) {
			c = operand
		}
	}
	if c == nil {
		t.adopt(t.cellAt(in.physical), false)
		in.intactIn = t.running
		t.ranIntact()
		return
	}
	t.intactRun = 0
	w := c.writer
	// Of stored bytes that have never run, only a direct jump shows that they were code.
	wasCode := c.victim != stored || c.ran || previous.leadsWithin() && !previous.isReturn() && !previous.isZeros()
	sure := wasCode && (w.onStack || in.isZeros())
	isEntry := w.piece != nil && w.piece.start == in.physical
	returned := previous != t.caller // from the BIOS
	expected := c.victim != stored && !isEntry && c.victim == t.running && (returned || previous.leadsWithin())
	switch {
	case t.code != nil && (t.code.sure || !sure):
	case sure || expected || !c.victim.used:
		found := &overwrite{cell: *c, addr: in.physical, steps: t.cpu.Steps, user: in, sure: sure}
		if t.code != nil && t.code.writer == w {
			found = t.code
			found.sure = true
		}
		t.code = found
	default:
		t.adopt(c, true)
	}
}

// ranIntact forgets replaced code from which the guest has come back, as from a patch of its own.
func (t *tracer) ranIntact() {
	const recovery = 16
	t.running = t.now.intactIn
	t.intactRun++
	if t.code != nil && !t.code.sure && t.intactRun > recovery && len(t.open) == 0 {
		t.code = nil
	}
}

// adopt takes the instruction for what the guest means to have there.
func (t *tracer) adopt(c *cell, isNew bool) {
	fromDisk := c.writer != nil && c.writer.piece != nil
	if c.latest == nil || isNew && !fromDisk {
		c.latest, c.loaded = stored, t.now.code[0]
	}
	if isNew {
		c.writer = nil
	}
	c.ran = true
	t.running = c.latest
	if c.latest != stored {
		c.latest.used, c.latest.ran = true, true
	}
}

// read looks at data that an instruction is about to read.
func (t *tracer) read(a cpu.DataAccess, addr uint64) {
	const redZone = 128
	t.notePointer(addr, a.Size)
	c := t.replaced(addr)
	if c != nil && t.data == nil && c.victim != stored {
		w := c.writer
		belowStack := w.pushed && c.original != 0 && a.Linear+redZone < t.stackPointer() && t.now.Op != x86.MOVS
		grewInto := w.piece != nil && w.piece.start < c.victim.start && t.now.Op != x86.MOVS && t.readers[reader{t.now.pc, c.victim}]
		ownData := w.piece != nil && c.victim == t.running && c.original != 0 && a.Segment != cpu.SS
		if belowStack || grewInto || ownData {
			t.data = &overwrite{cell: *c, addr: addr, steps: t.cpu.Steps, user: t.now, sure: belowStack}
		}
	}
	c = t.cellAt(addr)
	if c.latest != nil && c.latest != stored && c.loaded == t.value(addr) {
		c.latest.used = true
		t.readers[reader{t.now.pc, c.latest}] = true
	}
}

// suspectsOverwriting looks for cheap signs of it in a guest that has stopped for good, as if it had finished.
func (q *inquiry) suspectsOverwriting() bool {
	if !q.resting {
		return false
	}
	sp, _ := q.cpu.Physical(stackPointer(q.cpu, q.cpu.Regs[cpu.SP]))
	return slices.ContainsFunc(q.loads.pieces, func(p *piece) bool {
		return p.call != nil && (p.addr < vectorTableEnd || p.holds(p.call.Return) || p.holds(p.call.Stack)) || q.stackReached(p, sp)
	})
}

// stackReached reports whether the last bytes of a piece that lie below the stack pointer have nearly all changed.
func (q *inquiry) stackReached(p *piece, sp uint64) bool {
	const deepest, tail, sampled, changedAtLeast = 64 << 10, 1024, 8, 6
	to := min(sp, p.addr+p.size)
	if sp <= p.addr || sp > to+deepest || q.loads.latestAt(to-1) != p {
		return false
	}
	from := max(p.addr, to-min(to, tail))
	now := q.Machine.Mem.View(from, to-from)
	seen, changed := 0, 0
	for i, value := range slices.Backward(p.bytes(from, from+uint64(len(now)))) {
		if value != 0 && seen < sampled {
			seen++
			if now[i] != value {
				changed++
			}
		}
	}
	return changed >= changedAtLeast
}

func (q *inquiry) overwritten(failed bool) *Note {
	t := q.trace
	if t == nil {
		return nil
	}
	counts := func(o *overwrite) bool { return o != nil && (o.sure || failed && (t.sawEnd || q.Limited)) }
	var code, data, address *Note
	if counts(t.code) {
		headline := fmt.Sprintf("the guest ran code at %s that had been overwritten", q.place(t.code.user.pc))
		code = q.overwriteNote(t.code, headline, fmt.Sprintf("it found `%s` there", t.code.user.text()))
	}
	if counts(t.data) {
		data = q.overwriteNote(t.data, fmt.Sprintf("the guest used data at %05X that had been overwritten", t.data.addr), q.at(t.data.user)+" needed it")
	}
	s := t.smashed
	if s != nil && counts(&s.overwrite) {
		headline := fmt.Sprintf("the guest returned to %X, since its return address at %05X had been overwritten", s.found, s.addr)
		address = q.overwriteNote(&s.overwrite, headline, fmt.Sprintf("%s had pushed it, and %s took it", q.at(s.call), q.at(s.user)))
	}
	return earliest(code, data, address, q.overwrittenPointer())
}

// overwriteNote returns nil if the writer cannot be found.
func (q *inquiry) overwriteNote(o *overwrite, headline, use string) *Note {
	w := o.writer
	if w == unseenWrite {
		w = q.findWriter(o.addr, o.steps)
	}
	if w == nil {
		return nil
	}
	lines := slices.Concat([]string{headline}, q.blame(w, o.victim), []string{use, fixFor(w, o.victim)})
	for i := range lines {
		lines[i] = strings.ReplaceAll(lines[i], ", "+report.Differs, "") // the note says why it does
	}
	return newNote(Overwritten, o.steps, lines...)
}

// blame tells of a write. The victim is nil if it is not something loaded.
func (q *inquiry) blame(w *write, victim *load) []string {
	over := ""
	if victim != nil {
		over = ", over " + victim.name
	}
	p := w.piece
	if p != nil && p.call != nil {
		return []string{fmt.Sprintf("%s read %s from sector %d to %05X-%05X%s",
			q.called(p.call), plural(p.call.Moved, "sector"), p.call.Sector, p.addr, p.addr+p.size-1, over)}
	}
	if w.piece != nil {
		return []string{w.piece.name + " was loaded there"}
	}
	lines := []string{q.at(w.by) + " stored there" + over}
	const callersShown = 3
	for call := w.caller; call != nil && len(lines) <= callersShown; call = call.caller {
		lines = append(lines, "  called from "+q.place(call.by.pc))
	}
	lines = slices.Compact(lines)
	if w.onStack && (victim != nil || w.pushed) {
		lines = append(lines, fmt.Sprintf("%s, and had grown down to %05X", q.stackOrigin(w.stack), w.sp))
	}
	return lines
}

func (q *inquiry) stackOrigin(s stack) string {
	if s.setBy == nil {
		return fmt.Sprintf("the stack was at %05X when it was first seen", s.top)
	}
	return fmt.Sprintf("the stack began at %05X, set by %s", s.top, q.at(s.setBy))
}

func fixFor(w *write, victim *load) string {
	switch {
	case w.piece != nil:
		return "fix: read to another address, or fewer sectors, so that the buffer covers nothing that is still needed"
	case w.pushed || w.onStack && victim != nil:
		return "fix: put the stack where it has room to grow down, or use less of it"
	}
	return "fix: check the address and the bounds of that store"
}
