package kernel

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
)

const (
	pageSize = 4 << 10
	megabyte = 1 << 20
)

// Module is a file that is loaded beside the kernel.
type Module struct {
	CommandLine string
	Data        []byte
}

// Boot is a kernel with all that it is given.
type Boot struct {
	*Image
	CommandLine string
	Modules     []Module
	// OtherSelectors asks for the GDT that goes with the other version of Multiboot.
	OtherSelectors bool
}

// Region is an entry of the BIOS's memory map.
type Region struct {
	Start, Size uint64
	Kind        uint32
}

// The kinds of region.
const (
	Usable   = 1
	Reserved = 2
)

// Machine is what the loader needs of the PC and its firmware.
type Machine struct {
	// Write stores bytes at a physical address.
	Write func(addr uint64, data []byte)
	// Map is in the order of addresses, and starts with conventional memory.
	Map []Region
	// RSDP is the root pointer of the ACPI tables, or nil.
	RSDP []byte
	// VBE calls a function of INT 10h with a buffer at ES:DI, and reports whether it succeeded.
	VBE  func(ax, bx, cx uint16, buffer []byte) bool
	Warn func(message string)
	// Read fills data from a physical address.
	Read func(addr uint64, data []byte)
}

// Entry tells how the processor must enter a loaded kernel.
type Entry struct {
	Address uint32
	// Magic and Info are EAX and EBX for a Multiboot kernel, which starts in protected mode.
	Magic, Info uint32
	// RealMode is for Linux, with Segment in each data segment register and Stack in SP.
	RealMode       bool
	Segment, Stack uint16
}

type span struct{ start, end uint64 }

type loader struct {
	*Boot
	Machine
	loaded []Segment // those that lie in RAM
	taken  []span    // in the order of their starts
	writes []Segment // wait until the BIOS, which a kernel may overwrite, has done its part
	err    error     // the first
}

// Load puts the kernel into a machine's memory.
func (b *Boot) Load(m Machine) (Entry, error) {
	l := &loader{Boot: b, Machine: m}
	for _, warning := range b.warnings {
		m.Warn(warning)
	}
	if err := l.placeSegments(); err != nil {
		return Entry{}, err
	}
	var entry Entry
	switch b.Protocol {
	case Multiboot1:
		entry = l.loadMultiboot1()
	case Multiboot2:
		entry = l.loadMultiboot2()
	case Linux:
		entry = l.loadLinux()
	}
	if l.err != nil {
		return Entry{}, l.err
	}
	for _, s := range slices.Concat(l.loaded, l.writes) {
		l.write(s)
	}
	return entry, nil
}

func (l *loader) fail(err error) {
	if l.err == nil {
		l.err = err
	}
}

// placeSegments reserves the kernel's memory. Linkers put stray notes at
// addresses of their own choice, so a segment wholly outside RAM is only warned of.
func (l *loader) placeSegments() error {
	const mostRAM = 3 << 30
	var total uint64
	for _, s := range l.Segments {
		outside := uint64(s.Address) >= l.top()
		switch {
		case outside && l.Protocol != Linux && !s.holds(l.Entry):
			l.Warn(fmt.Sprintf("the kernel's segment at %#x is not loaded, since there is no memory at that address", s.Address))
			continue
		case s.Address >= mostRAM:
			return fmt.Errorf("the kernel asks to be loaded at %#x, where no PC has memory; %s", s.Address, physicalHint)
		case s.end() > l.top():
			return l.needsMemory(fmt.Sprintf("the kernel's segment at %#x needs", s.Address), s.end())
		}
		total += uint64(s.Size)
		l.loaded = append(l.loaded, s)
		l.take(span{uint64(s.Address), s.end()})
	}
	if total > 2*l.top() {
		return fmt.Errorf("the kernel's %d segments overlap each other many times", len(l.Segments))
	}
	return nil
}

func (l *loader) needsMemory(who string, end uint64) error {
	const firmware = 128 << 10
	return fmt.Errorf("%s at least %d MiB of memory; give more with --memory", who, alignUp(end+firmware+1, megabyte)>>20)
}

func (l *loader) write(s Segment) {
	const chunk = 64 << 10
	l.Write(uint64(s.Address), s.Data)
	at := uint64(s.Address) + uint64(len(s.Data))
	zeros := make([]byte, min(s.end()-at, chunk))
	for ; at < s.end(); at += chunk {
		l.Write(at, zeros[:min(s.end()-at, chunk)])
	}
}

// top is the end of usable memory.
func (l *loader) top() (end uint64) {
	for _, r := range l.Map {
		if r.Kind == Usable {
			end = r.Start + r.Size
		}
	}
	return end
}

// memorySizes are the KiB of conventional memory, and of that from 1 MiB on.
func (l *loader) memorySizes() (lower, upper uint32) {
	return uint32(l.Map[0].Size >> 10), uint32((max(l.top(), megabyte) - megabyte) >> 10)
}

func (l *loader) kernelEnd() (end uint32) {
	for _, s := range l.loaded {
		end = max(end, uint32(s.end()))
	}
	return end
}

func (l *loader) take(s span) {
	at, _ := slices.BinarySearchFunc(l.taken, s, func(a, b span) int { return cmp.Compare(a.start, b.start) })
	l.taken = slices.Insert(l.taken, at, s)
}

// allocate reserves the first usable memory that is free, from an address on.
func (l *loader) allocate(from uint32, size, alignment uint64) uint32 {
	if l.err != nil {
		return 0
	}
	at := uint64(from)
	for _, r := range l.Map {
		if r.Kind != Usable {
			continue
		}
		at = alignUp(max(uint64(from), r.Start), alignment)
		for _, t := range l.taken {
			if at < t.end && t.start < at+max(size, 1) {
				at = alignUp(t.end, alignment)
			}
		}
		if at+size <= r.Start+r.Size {
			l.take(span{at, at + size})
			return uint32(at)
		}
	}
	l.fail(l.needsMemory("the kernel and what is loaded with it need", max(at, megabyte)+size))
	return 0
}

func (l *loader) put(addr uint32, data []byte) {
	l.writes = append(l.writes, Segment{Address: addr, Size: uint32(len(data)), Data: data})
}

// store allocates memory for data, and returns its address.
func (l *loader) store(from uint32, data []byte, alignment uint64) uint32 {
	addr := l.allocate(from, uint64(len(data)), alignment)
	l.put(addr, data)
	return addr
}

func encode[T Region | info1 | framebuffer](value T) []byte {
	data, _ := binary.Append(nil, le, value) // these have a fixed size, so it cannot fail
	return data
}
