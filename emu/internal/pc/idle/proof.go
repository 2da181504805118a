package idle

import (
	"cmp"
	"slices"

	"example.com/bootlab/emu/internal/mem"
)

// mostReuses is how often the proof of a loop that reads only RAM stands in for another, while that RAM is the
// same. It would not see a change to code or to page tables, so it must not last.
const mostReuses = 64

// proof is what a processor did in one iteration of its loop.
type proof struct {
	iteration iteration
	reads     []wordPart // of what was there before; once finished, sorted and with each word once
	values    []uint64   // of those words, at the end
	changes   []wordPart // such as the name of a lock's last holder
	toggles   []uint64
	reuses    int // those that are left
}

func compareAddress(part wordPart, addr uint64) int { return cmp.Compare(part.addr, addr) }

// finishProof ends the iteration that made these reads.
func finishProof(reads []wordPart, o *observation, memory *mem.Memory) proof {
	p := proof{iteration: o.iteration, changes: o.footprint.changes(memory), toggles: o.footprint.toggled()}
	for _, read := range reads {
		i, found := slices.BinarySearchFunc(p.reads, read.addr, compareAddress)
		switch {
		case found:
			p.reads[i].bytes |= read.bytes
		case read.addr+wordSize <= memory.Size():
			p.reads = slices.Insert(p.reads, i, read)
		}
	}
	for _, read := range p.reads {
		p.values = append(p.values, readWord(memory, read.addr))
	}
	if !p.iteration.readClock && !p.iteration.any() {
		p.reuses = mostReuses
	}
	return p
}

// bytesRead returns those of a word.
func (p *proof) bytesRead(addr uint64) uint8 {
	i, found := slices.BinarySearchFunc(p.reads, addr, compareAddress)
	if !found {
		return 0
	}
	return p.reads[i].bytes
}

func (p *proof) readsTheSame(memory *mem.Memory) bool {
	for i, read := range p.reads {
		if differentBytes(readWord(memory, read.addr), p.values[i])&read.bytes != 0 {
			return false
		}
	}
	return true
}

func (p *proof) seesChangeBy(writer *proof) bool {
	return slices.ContainsFunc(writer.changes, func(change wordPart) bool {
		return p.bytesRead(change.addr)&change.bytes != 0
	})
}

// waitsForToggleBy reports whether the loop reads a word that the other toggles, and does not toggle it itself.
func (p *proof) waitsForToggleBy(holder *proof) bool {
	return slices.ContainsFunc(holder.toggles, func(addr uint64) bool {
		return p.bytesRead(addr) != 0 && !slices.Contains(p.toggles, addr)
	})
}
