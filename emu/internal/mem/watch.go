package mem

import "slices"

// Mapping, with Write, marks a watch on an entry of a page table. Its hits only
// tell a debugger to look again where its addresses lead, and give way to any other.
const Mapping Access = 1 << 7

// Hit is an access that met a watch.
type Hit struct {
	Addr    uint64 // the first watched byte that was accessed
	Access  Access // Read or Write
	Watched Access // what the watch was set for
}

type watch struct {
	span
	access Access
}

type watchList struct {
	watches []watch
	hit     Hit
	paging  bool
}

// Watch has accesses to a range of physical addresses recorded as hits, whether
// the CPU makes them or the BIOS and system calls do so through Read and Write.
func (m *Memory) Watch(addr, size uint64, access Access) {
	m.watches = append(m.watches, watch{span{addr, addr + size}, access})
	if !m.CodeRoom() {
		m.codeChanged(0, uint64(len(m.ram)))
	}
	m.markWatched(addr >> GranuleShift)
	m.markWatched((addr + size - 1) >> GranuleShift)
	m.watchesChanged(addr, addr+size)
}

func (m *Memory) watchesChanged(start, end uint64) {
	m.forgetAccess(start, end)
	if m.observer != nil {
		m.observer.WatchesChanged()
	}
}

// markWatched marks like code the bytes of a granule whose writes are watched,
// if there are others. Stores to a variable beside them then stay quick.
func (m *Memory) markWatched(granule uint64) {
	addr := granule << GranuleShift
	for _, w := range m.watches {
		if w.access&Write != 0 && w.overlaps(addr, GranuleSize) && !w.covers(addr, GranuleSize) && addr < uint64(len(m.ram)) {
			start := max(addr, w.start)
			m.MarkCode(start, min(addr+GranuleSize, w.end)-start)
		}
	}
}

func (s span) covers(addr, size uint64) bool { return s.start <= addr && addr+size <= s.end }

// Unwatch undoes one call of Watch.
func (m *Memory) Unwatch(addr, size uint64, access Access) {
	i := slices.Index(m.watches, watch{span{addr, addr + size}, access})
	if i >= 0 {
		m.watches = slices.Delete(m.watches, i, i+1)
		for _, granule := range [...]uint64{addr >> GranuleShift, (addr + size - 1) >> GranuleShift} {
			if access&Write != 0 && granule<<GranuleShift < uint64(len(m.ram)) {
				m.codeChanged(granule<<GranuleShift, GranuleSize) // so that no code needs its marks
				m.UnmarkCode(granule)
			}
		}
		m.watchesChanged(addr, addr+size)
	}
}

// WatchPaging tells whether PagingChanged makes a hit.
func (m *Memory) WatchPaging(on bool) { m.paging = on }

// WatchesPaging reports what WatchPaging was told.
func (m *Memory) WatchesPaging() bool { return m.paging }

// PagingChanged is called by a CPU whose control registers lead to other page tables.
func (m *Memory) PagingChanged() {
	if m.paging {
		m.recordHit(Hit{Access: Write, Watched: Write | Mapping})
	}
}

// TakeHit returns the first hit since it was last called.
func (m *Memory) TakeHit() (Hit, bool) {
	hit := m.hit
	m.hit = Hit{}
	return hit, hit.Access != 0
}

// watching reports whether no access of a kind to a range may be direct. For
// writes the range is a granule, of which markWatched guards any smaller part.
func (m *Memory) watching(addr, size uint64, access Access) bool {
	for _, w := range m.watches {
		met := w.access & access
		if met&Read != 0 && w.overlaps(addr, size) || met&Write != 0 && w.covers(addr, size) {
			return true
		}
	}
	return false
}

func (m *Memory) checkWatches(addr, size uint64, access Access) {
	for _, w := range m.watches {
		start := m.unalias(addr)
		if w.access&access != 0 && w.overlaps(start, size) {
			m.recordHit(Hit{Addr: max(start, w.start), Access: access, Watched: w.access})
		}
	}
}

func (m *Memory) recordHit(hit Hit) {
	if m.hit.Access != 0 && m.hit.Watched&Mapping == 0 {
		return
	}
	m.hit = hit
	if m.observer != nil {
		m.observer.Watched()
	}
}
