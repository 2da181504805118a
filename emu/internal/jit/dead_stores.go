package jit

import "example.com/bootlab/asm/x86"

// A store is left out if the path overwrites it before anything can see it. The host has few
// places for stores that are under way, and stops running ahead of a slow load once they are full.

// access is an instruction's last use of memory.
type access struct {
	kind accessKind
	// For a knownStore, these are the bytes that it writes.
	span      int
	low, high int64
}

// accessKind is 0 for an instruction that uses no memory.
type accessKind uint8

const (
	// anyAccess may read anything.
	anyAccess accessKind = iota + 1
	// knownStore is a MOV to a checked range.
	knownStore
)

// noteStore is for a reference that has joined a span.
func (b *builder) noteStore(own span, joined int) {
	s := b.step()
	if own.write && s.in.Op == x86.MOV && s.in.Args[1].Reg.Class() != x86.Segment {
		s.access = access{knownStore, joined, own.low, own.high}
	}
}

// isOverwritten reports whether the current step is a store that a later one makes needless.
func (b *builder) isOverwritten() bool {
	own := b.step().access
	if b.dryRun || own.kind != knownStore {
		return false
	}
	for i := b.index + 1; i < len(b.steps); i++ {
		s := &b.steps[i]
		if s.mayLeave || s.branches || s.access.kind == anyAccess {
			return false
		}
		if s.access.kind == knownStore && s.access.span == own.span && s.access.low <= own.low && own.high <= s.access.high {
			return true
		}
	}
	return false
}
