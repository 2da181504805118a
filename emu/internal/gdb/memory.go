package gdb

import (
	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/symbols"
)

// physical translates one of gdb's addresses. gdb reads a function's first instructions
// to place a breakpoint, so a higher-half kernel must show at its own addresses before paging is on.
func (d *debugger) physical(addr uint64) (physical uint64, mapped bool) {
	return symbols.Physical(d.cpu, d.traps.debug, addr)
}

// peekSome reads as much as is mapped at a linear address, and returns how much that was.
func (d *debugger) peekSome(addr uint64, data []byte) int {
	done := 0
	for done < len(data) {
		at := addr + uint64(done)
		part := data[done:min(len(data), done+int(mem.PageSize-at%mem.PageSize))]
		physical, mapped := d.physical(at)
		if at < addr || !mapped {
			break
		}
		d.memory.Peek(physical, part)
		done += len(part)
	}
	return done
}

// store is bytes for one page.
type store struct {
	physical uint64
	data     []byte
}

// poke stores all of data at a linear address, or none if some of it is ROM or is not there.
func (d *debugger) poke(addr uint64, data []byte) bool {
	var stores []store
	for i, b := range data {
		physical, mapped := d.physical(addr + uint64(i))
		offset, _ := d.memory.Resolve(physical)
		if !mapped || !d.memory.HasRAM(offset) || d.memory.IsROM(offset) {
			return false
		}
		if i == 0 || physical%mem.PageSize == 0 {
			stores = append(stores, store{physical: physical})
		}
		last := &stores[len(stores)-1]
		last.data = append(last.data, b)
	}
	apply := func() {
		for _, s := range stores {
			d.memory.Poke(s.physical, s.data)
		}
	}
	if stores != nil {
		d.change(apply, uint64(len(data)))
	}
	return true
}
