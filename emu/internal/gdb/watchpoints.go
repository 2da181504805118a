package gdb

import (
	"slices"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/pagetables"
)

// watchpoint is a range of linear addresses, as gdb has set it.
type watchpoint struct {
	addr, size uint64
	access     mem.Access
}

// physicalWatch is a part of a watchpoint within one page, or a page table entry that leads to one.
type physicalWatch struct {
	watchpoint
	physical uint64
}

// watches keeps the memory's watches where the watchpoints lead, as the guest changes its mapping.
type watches struct {
	cpu *cpu.CPU
	// process tells that a page which is not mapped yet will be at its own address.
	process bool
	list    []watchpoint

	enabled bool
	placed  []physicalWatch
	// atResume is where the watchpoints led when gdb last resumed the guest. That memory stays watched while
	// its address is not mapped. Going backwards it always does, since the question then is who wrote those bytes.
	atResume  []physicalWatch
	backwards bool
}

func (w *watches) resume(backwards bool) {
	w.atResume = nil
	w.backwards = backwards
	w.atResume = slices.DeleteFunc(w.locateAll(), func(p physicalWatch) bool { return p.access&mem.Mapping != 0 })
}

func (w *watches) disable() {
	w.enabled = false
	w.update()
}

// update must be called before each run of the machine, which stops whenever a mapping may have changed.
func (w *watches) update() {
	var wanted []physicalWatch
	if w.enabled {
		wanted = w.locateAll()
	}
	memory := w.cpu.Memory()
	memory.WatchPaging(w.enabled && len(w.list) > 0)
	if slices.Equal(wanted, w.placed) {
		return
	}
	for _, p := range w.placed {
		if !slices.Contains(wanted, p) {
			memory.Unwatch(p.physical, p.size, p.access)
		}
	}
	for _, p := range wanted {
		if !slices.Contains(w.placed, p) {
			memory.Watch(p.physical, p.size, p.access)
		}
	}
	w.placed = wanted
}

func (w *watches) locateAll() (parts []physicalWatch) {
	if len(w.list) == 0 {
		return nil
	}
	seen := map[physicalWatch]bool{}
	add := func(p physicalWatch) {
		p.physical, _ = w.cpu.Memory().Resolve(p.physical)
		if w.cpu.Memory().HasRAM(p.physical) && !seen[p] {
			seen[p] = true
			parts = append(parts, p)
		}
	}
	for _, whole := range w.list {
		for done := uint64(0); done < whole.size; {
			addr := whole.addr + done
			size := min(whole.size-done, mem.PageSize-addr%mem.PageSize)
			w.locate(watchpoint{addr, size, whole.access}, add)
			done += size
		}
	}
	return parts
}

// locate finds a part of a watchpoint under the mapping of each processor.
func (w *watches) locate(part watchpoint, add func(physicalWatch)) {
	if w.process {
		physical, mapped := w.cpu.Physical(part.addr)
		if !mapped {
			physical = part.addr
		}
		add(physicalWatch{part, physical})
		return
	}
	mapped := false
	for n := range w.cpu.Processors() {
		mapped = w.locateFor(w.cpu.StateOf(n), part, add) || mapped
	}
	for _, earlier := range w.atResume {
		if earlier.watchpoint == part && (w.backwards || !mapped) {
			add(earlier)
		}
	}
}

func (w *watches) locateFor(state *cpu.State, part watchpoint, add func(physicalWatch)) (mapped bool) {
	tables, paging := pagetables.Of(state, w.cpu.Memory())
	if !paging {
		add(physicalWatch{part, part.addr})
		return w.cpu.Memory().HasRAM(part.addr)
	}
	for _, entry := range tables.Walk(part.addr) {
		add(physicalWatch{watchpoint{size: entry.Size, access: mem.Write | mem.Mapping}, entry.At})
		offset := part.addr - entry.Linear
		if entry.Leaf && entry.Present() && offset < entry.Span {
			add(physicalWatch{part, entry.Target() + offset})
			mapped = true
		}
	}
	return mapped
}

// linear turns the physical address of a hit into the one that gdb knows.
func (w *watches) linear(hit mem.Hit) uint64 {
	for _, p := range w.placed {
		offset := hit.Addr - p.physical
		if offset < p.size && p.access == hit.Watched {
			return p.addr + offset
		}
	}
	return hit.Addr
}
