package notes

import (
	"fmt"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// loadedPointer is a word that was loaded with one value, and has been read with another.
type loadedPointer struct {
	overwrite
	value uint64
}

// vectorTable is the victim of a write to the first kilobyte.
var vectorTable = &load{name: "the interrupt vectors"}

// checkVector sees a real-mode vector being used, over which a disk read or the stack may have gone.
func (t *tracer) checkVector(vector uint8) {
	const size = 4
	addr := t.cpu.IDTR.Base + size*uint64(vector)
	if t.cpu.Protected() || t.data != nil {
		return
	}
	w := t.cellAt(addr).writer
	if w != nil && w != unseenWrite && (w.piece != nil || w.pushed || t.word(addr, size) == 0) {
		t.data = &overwrite{cell: cell{writer: w, victim: vectorTable}, addr: addr, steps: t.cpu.Steps, user: t.now}
	}
}

func (t *tracer) notePointer(addr uint64, size int) {
	if size < 2 || size > 8 {
		return
	}
	for i := range uint64(size) {
		c := t.replaced(addr + i)
		if c != nil && c.original != 0 && c.victim != stored {
			t.pointer = &loadedPointer{overwrite{cell: *c, addr: addr + i, steps: t.cpu.Steps, user: t.now}, t.word(addr, size)}
			return
		}
	}
}

// followPointer sees whether the last instruction has jumped to what such a word held.
func (t *tracer) followPointer(previous *instruction) {
	const soon = 8
	indirect := (previous.Op == x86.CALL || previous.Op == x86.JMP) && previous.Args[0].Kind != x86.RelArg
	if indirect && t.pointer != nil && t.cpu.Steps-t.pointer.steps <= soon && t.pointer.value == t.cpu.IP {
		t.jumpedThrough = t.pointer
	}
}

// overwrittenPointer counts only if there was no code where it led, since programs change their pointers all the time.
func (q *inquiry) overwrittenPointer() *Note {
	const soon = 12
	t := q.trace
	p := t.jumpedThrough
	if p == nil || !t.sawEnd {
		return nil
	}
	failedAt := q.cpu.Steps
	switch {
	case len(t.open) > 0:
		failedAt = t.open[0].steps
	case !q.crashed:
		return nil
	}
	physical, mapped := q.cpu.Physical(q.cpu.Segs[cpu.CS].Base + p.value)
	if failedAt-p.steps > soon || mapped && q.Machine.Mem.Loaded(physical) && physical >= vectorTableEnd {
		return nil
	}
	headline := fmt.Sprintf("the guest jumped to %X, through a pointer that had been overwritten at %05X", p.value, p.addr)
	return q.overwriteNote(&p.overwrite, headline, q.at(p.user)+" read it")
}
