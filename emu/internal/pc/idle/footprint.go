package idle

import (
	"encoding/binary"

	"example.com/bootlab/emu/internal/mem"
)

const (
	wordSize = 8
	// maxWords bounds the memory that an idle loop may write.
	maxWords = 128
)

// footprint is the RAM that a loop writes.
type footprint struct {
	addresses [maxWords]uint64
	values    [maxWords]uint64 // as the iteration began
	use       [maxWords]wordUse
	count     int
}

// wordUse is what one iteration has done with a word. The masks have a bit for each byte.
type wordUse struct {
	written uint8
	live    uint8 // read before it was written
	toggled bool  // it has held another value in between
}

func readWord(memory *mem.Memory, addr uint64) uint64 {
	return binary.LittleEndian.Uint64(memory.View(addr, wordSize))
}

func (f *footprint) find(addr uint64) (index int, found bool) {
	for i, each := range f.addresses[:f.count] {
		if each == addr {
			return i, true
		}
	}
	return f.count, false
}

// write notes a store that is about to be made. It reports whether the word is new, and whether it had room.
func (f *footprint) write(memory *mem.Memory, addr uint64, bytes uint8) (added, ok bool) {
	i, found := f.find(addr)
	if i == maxWords {
		return false, false
	}
	value := readWord(memory, addr)
	if !found {
		f.addresses[i] = addr
		f.values[i] = value
		f.use[i] = wordUse{}
		f.count++
	}
	f.use[i].written |= bytes
	f.use[i].toggled = f.use[i].toggled || value != f.values[i]
	return !found, true
}

// read notes a load, and returns those of its bytes that the iteration has not written.
func (f *footprint) read(addr uint64, bytes uint8) (live uint8) {
	i, found := f.find(addr)
	if !found {
		return bytes
	}
	live = bytes &^ f.use[i].written
	f.use[i].live |= live
	return live
}

// wordPart is some bytes of a word.
type wordPart struct {
	addr  uint64
	bytes uint8
}

// changes lists the bytes that differ from the start of the iteration.
func (f *footprint) changes(memory *mem.Memory) []wordPart {
	var parts []wordPart
	for i, addr := range f.addresses[:f.count] {
		different := differentBytes(readWord(memory, addr), f.values[i])
		if different != 0 {
			parts = append(parts, wordPart{addr, different})
		}
	}
	return parts
}

// toggled lists the words that the iteration has changed and changed again.
func (f *footprint) toggled() []uint64 {
	var addresses []uint64
	for i, use := range f.use[:f.count] {
		if use.toggled {
			addresses = append(addresses, f.addresses[i])
		}
	}
	return addresses
}

// settle ends an iteration. It reports whether that has changed any byte, and any that it had first read.
func (f *footprint) settle(memory *mem.Memory) (changed, liveChanged bool) {
	for i, addr := range f.addresses[:f.count] {
		value := readWord(memory, addr)
		different := differentBytes(value, f.values[i])
		changed = changed || different != 0
		liveChanged = liveChanged || different&f.use[i].live != 0
		f.values[i] = value
		f.use[i] = wordUse{}
	}
	return changed, liveChanged
}

// differentBytes returns a mask with a bit for each byte.
func differentBytes(a, b uint64) (mask uint8) {
	for i, difference := 0, a^b; difference != 0; i, difference = i+1, difference>>8 {
		if uint8(difference) != 0 {
			mask |= 1 << i
		}
	}
	return mask
}
