package mem

import "sync"

// A kernel that unpacks itself, or clears its RAM, would wait for the host to
// supply each huge page. So another core asks for the next one meanwhile.

const hugePageSize = 2 << 20

type supply struct {
	// reached tells which of the host's huge pages the guest has written to.
	reached []bool
	pending sync.WaitGroup
}

// supplyAfter is told of the first write to a page of RAM.
func (m *Memory) supplyAfter(offset uint64) {
	s := &m.supply
	if s.reached == nil {
		s.reached = make([]bool, m.size/hugePageSize+2)
	}
	skew := (uint64(uintptr(m.layout.Base)) + uint64(m.layout.RAM)) % hugePageSize
	n := (offset + skew) / hugePageSize
	if s.reached[n] || offset < smallRAM {
		return
	}
	s.reached[n] = true
	next := (n+1)*hugePageSize - skew
	if s.reached[n-1] && next+hugePageSize <= m.size && !s.reached[n+1] {
		pages := m.ram[next : next+hugePageSize]
		s.pending.Go(func() { populate(pages) })
	}
}

// Close returns the memory to the host. It must not be used afterwards.
func (m *Memory) Close() {
	m.supply.pending.Wait()
	m.arena.Close()
}
