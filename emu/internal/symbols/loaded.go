package symbols

import (
	"iter"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/cpu"
)

const (
	// higherHalf is where the addresses of a higher-half kernel start, at the lowest.
	higherHalf = 1 << 31
	// usualLoad masks such an address to where nearly all kernels are loaded. It is
	// a guess for files that do not tell, and counts only where the bytes agree.
	usualLoad = 1<<28 - 1
	// window is how many bytes of memory are compared with a file.
	window = 16
)

// movedSections yields the sections whose physical address is not the one that they were linked for.
func movedSections(debug *source.DebugInfo) iter.Seq2[Location, source.Section] {
	return func(yield func(Location, source.Section) bool) {
		if debug == nil {
			return
		}
		for _, code := range debug.Code {
			section := source.Section{Addr: code.Addr, Size: uint64(len(code.Bytes)), Load: code.Addr & usualLoad, Bytes: code.Bytes}
			if code.Addr >= higherHalf && !yield(Location{Info: debug}, section) {
				return
			}
		}
		for _, object := range debug.Objects {
			for _, section := range object.Info().Sections {
				if section.Load >= higherHalf {
					section.Load &= usualLoad
				}
				if section.Load != section.Addr && !yield(Location{Info: object.Info(), Object: object}, section) {
					return
				}
			}
		}
	}
}

// LoadAddress returns where the code that was linked for addr may run before paging is on, if that is elsewhere.
func LoadAddress(debug *source.DebugInfo, addr uint64) (load uint64, moved bool) {
	for _, section := range movedSections(debug) {
		offset := addr - section.Addr
		if offset < section.Size {
			return section.Load + offset, true
		}
	}
	return 0, false
}

// compare counts how many bytes around a linear address equal those around an offset in a section.
func compare(c *cpu.CPU, addr uint64, section []byte, offset uint64) (equal, compared int) {
	size := uint64(len(section))
	start := min(offset, size-min(size, window))
	want := section[start:min(start+window, size)]
	got := make([]byte, len(want))
	if !Read(c, addr-(offset-start), got) {
		return 0, 0
	}
	for i := range want {
		if got[i] == want[i] {
			equal++
		}
	}
	return equal, len(want)
}

// differs allows for a few patched bytes. Memory that is not mapped does not differ.
func differs(c *cpu.CPU, addr uint64, section []byte, offset uint64) bool {
	equal, compared := compare(c, addr, section, offset)
	return 2*equal < compared
}

func holds(c *cpu.CPU, addr uint64, section []byte, offset uint64) bool {
	equal, compared := compare(c, addr, section, offset)
	return compared > 0 && equal == compared
}

// Read fills data, of at most a page, from a linear address, unless that leads to a device or to nothing.
func Read(c *cpu.CPU, addr uint64, data []byte) bool {
	for _, end := range [...]uint64{addr, addr + uint64(len(data)) - 1} {
		physical, mapped := c.Physical(end)
		_, inRAM := c.Memory().Resolve(physical)
		if !mapped || !inRAM {
			return false
		}
	}
	return c.Peek(addr, data)
}

// Physical returns where the data that was linked for addr is now, even before paging is on.
func Physical(c *cpu.CPU, debug *source.DebugInfo, addr uint64) (physical uint64, mapped bool) {
	if c.CR0&cpu.CR0PG == 0 && addr >= higherHalf {
		if load, moved := LoadAddress(debug, addr); moved {
			return load, true
		}
	}
	return c.Physical(addr)
}
