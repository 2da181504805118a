package linux

import (
	"slices"

	"example.com/bootlab/emu/internal/mem"
)

// mapping is a range of pages that are more than private zeros. A mapped file
// is copied into guest memory; mapping_shared.go keeps a shared copy and its file alike.
type mapping struct {
	addr, size uint64
	offset     int64
	source     *regular // nil for shared anonymous pages, and for a segment
	segment    []byte   // the bytes of the program or its loader, which offset counts into
	shared     bool

	// synced is the copy as it last agreed with the file, if the guest can write through.
	synced []byte
	// inFile is how much of the copy the file has reached, at most.
	inFile int64
}

func (m *mapping) sharesFile() bool { return m.shared && m.source != nil }

func (m *mapping) offsetOf(addr uint64) int64 { return m.offset + int64(addr-m.addr) }

// addMapping maps and fills the pages of m, which must be free of other mappings.
func (p *Process) addMapping(m *mapping, access mem.Access) error {
	if m.source == nil && m.segment == nil {
		err := p.mapGuest(m.addr, m.size, access)
		if err == nil {
			p.keepMapping(m)
		}
		return err
	}
	if err := p.mapGuest(m.addr, m.size, access|mem.Read); err != nil {
		return err
	}
	m.synced, m.inFile = nil, 0
	if m.sharesFile() && m.source.writable {
		m.synced = make([]byte, m.size)
	}
	if err := p.readPages(m, m.addr, m.addr+m.size); err != nil {
		p.unmapGuest(m.addr, m.size)
		return err
	}
	p.keepMapping(m)
	return p.protectGuest(m.addr, m.size, access)
}

func (p *Process) keepMapping(m *mapping) {
	if m.source != nil {
		m.source.users++
	}
	p.mappings = append(p.mappings, m)
	if m.sharesFile() {
		p.sharedFiles = append(p.sharedFiles, m)
		p.watchAliases()
	}
}

// readPages copies what a mapping shows into a range of its addresses.
func (p *Process) readPages(m *mapping, start, end uint64) error {
	if m.source == nil {
		rest := m.segment[min(m.offsetOf(start), int64(len(m.segment))):]
		return p.pokeGuest(start, rest[:min(end-start, uint64(len(rest)))])
	}
	for at := start; at < end; at += chunkSize {
		data := p.chunk(min(end-at, chunkSize))
		n, err := m.source.readAt(data, m.offsetOf(at))
		if n == 0 || err != nil {
			return err
		}
		if err := p.pokeGuest(at, data[:n]); err != nil {
			return err
		}
		if m.synced != nil {
			copy(m.synced[at-m.addr:], data[:n])
		}
		m.inFile = int64(at-m.addr) + int64(n)
	}
	return nil
}

func (p *Process) mappingsIn(addr, size uint64) (found []*mapping) {
	for _, m := range p.mappings {
		if max(addr, m.addr) < min(addr+size, m.addr+m.size) {
			found = append(found, m)
		}
	}
	return found
}

// dropMappings saves and forgets the mappings in a range of pages.
func (p *Process) dropMappings(addr, size uint64) {
	_ = p.syncRange(addr, size) // a loss is reported when the run ends
	for _, m := range p.mappingsIn(addr, size) {
		isDropped := func(other *mapping) bool { return other == m }
		p.mappings = slices.DeleteFunc(p.mappings, isDropped)
		p.sharedFiles = slices.DeleteFunc(p.sharedFiles, isDropped)
		p.keepPart(m, m.addr, addr)
		p.keepPart(m, addr+size, m.addr+m.size)
		if m.sharesFile() {
			p.watchAliases()
		}
		if m.source != nil {
			_ = m.source.close() // likewise
		}
	}
}

func (p *Process) keepPart(m *mapping, start, end uint64) {
	if start >= end {
		return
	}
	part, skip := *m, start-m.addr
	part.addr, part.size, part.offset = start, end-start, m.offsetOf(start)
	part.inFile = min(max(m.inFile-int64(skip), 0), int64(part.size))
	if m.synced != nil {
		part.synced = m.synced[skip:][:part.size]
	}
	p.keepMapping(&part)
}
