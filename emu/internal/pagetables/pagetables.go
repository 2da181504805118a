// Package pagetables reads a guest's page tables for a debugger. Unlike the
// processor's own walk, it shows each entry on the way and checks no reserved bit.
package pagetables

import (
	"encoding/binary"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

// The bits of an entry.
const (
	Present = 1 << iota
	Writable
	User
	WriteThrough
	Uncached
	Accessed
	Dirty
	Large
	Global
	NoExecute = 1 << 63
)

const frameBits = 1<<52 - mem.PageSize

// Entry is one entry of a table.
type Entry struct {
	// At is its physical address, and Size its length in bytes.
	At, Size uint64
	Value    uint64
	Index    uint64
	// Level is 0 in a page table, and 3 in a PML4.
	Level int
	// Linear is the first of the Span addresses that it covers.
	Linear, Span uint64
	// Leaf tells that it maps a page, and leads to no further table.
	Leaf bool
	// Rights has Writable, User and NoExecute as they result from this entry and those above it.
	Rights uint64
}

// Present reports whether the entry is in use.
func (e Entry) Present() bool { return e.Value&Present != 0 }

// Target is the physical address of the page or the table that the entry leads to.
func (e Entry) Target() uint64 {
	if e.Leaf {
		return e.Value & frameBits &^ (e.Span - 1)
	}
	return e.Value & frameBits
}

// Tables are the page tables that a processor uses.
type Tables struct {
	memory    *mem.Memory
	root      Entry // as if CR3 were one
	indexBits int
	large     bool
}

// Of returns the tables of a processor, if it has paging on.
func Of(s *cpu.State, memory *mem.Memory) (t Tables, paging bool) {
	t = Tables{memory: memory, indexBits: 9, large: true}
	switch {
	case s.EFER&cpu.EFERLMA != 0:
		t.root = Entry{Level: 4, Size: 8, Span: 1 << 48, Value: s.CR3 & frameBits}
	case s.CR4&cpu.CR4PAE != 0:
		t.root = Entry{Level: 3, Size: 8, Span: 1 << 32, Value: s.CR3 & 0xFFFFFFE0}
	default:
		t.root = Entry{Level: 2, Size: 4, Span: 1 << 32, Value: s.CR3 & 0xFFFFF000}
		t.indexBits = 10
		t.large = s.CR4&cpu.CR4PSE != 0
	}
	t.root.Rights = Writable | User
	return t, s.CR0&cpu.CR0PG != 0
}

// span returns how many addresses each entry below a parent covers.
func (t *Tables) span(parent *Entry) uint64 {
	return mem.PageSize << ((parent.Level - 1) * t.indexBits)
}

func (t *Tables) child(parent *Entry, index uint64) Entry {
	const unusedBits = 16 // of a 64-bit address, which repeat the sign
	table := parent.Target()
	if parent.Level == t.root.Level {
		table = parent.Value
	}
	e := Entry{At: table + index*parent.Size, Size: parent.Size, Index: index, Level: parent.Level - 1, Span: t.span(parent)}
	e.Linear = uint64(int64((parent.Linear+index*e.Span)<<unusedBits) >> unusedBits)
	var data [8]byte
	t.memory.Peek(e.At, data[:e.Size])
	e.Value = binary.LittleEndian.Uint64(data[:])
	e.Rights = parent.Rights
	if e.Level == 2 && t.root.Level == 3 { // the four pointers of PAE have no rights
		return e
	}
	e.Rights = parent.Rights&e.Value&(Writable|User) | (parent.Rights|e.Value)&NoExecute
	e.Leaf = e.Level == 0 || e.Level < 3 && t.large && e.Value&Large != 0
	return e
}

// Walk returns the entries on the way to a linear address. The last one is a leaf, or is not present.
func (t *Tables) Walk(addr uint64) (entries []Entry) {
	for e := t.root; ; {
		e = t.child(&e, addr%e.Span/t.span(&e))
		entries = append(entries, e)
		if e.Leaf || !e.Present() {
			return entries
		}
	}
}

// MaxEntries bounds Pages, since tables that lead to themselves map 2^36 pages.
const MaxEntries = 1 << 22

// Pages calls visit for each mapped page, in order. It reports false if it gave up after reading MaxEntries entries.
func (t *Tables) Pages(visit func(Entry)) (whole bool) {
	left := MaxEntries
	var descend func(parent Entry)
	descend = func(parent Entry) {
		for index := uint64(0); index < parent.Span/t.span(&parent) && left > 0; index++ {
			left--
			e := t.child(&parent, index)
			if e.Present() && e.Leaf {
				visit(e)
			} else if e.Present() {
				descend(e)
			}
		}
	}
	descend(t.root)
	return left > 0
}
