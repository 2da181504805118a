package notes

import (
	"example.com/bootlab/emu/internal/mem"
)

// maxPages bounds the memory that is followed byte by byte.
const maxPages = 512

// write is a store or a disk read.
type write struct {
	by    *instruction
	steps uint64
	piece *piece // of a disk read

	// onStack tells that it lies in the part of the stack that is in use, and pushed that it has made that grow.
	onStack, pushed bool
	sp              uint64
	stack           stack
	// caller is the push of the call within which it was made, if that was seen.
	caller *write
}

// unseenWrite stands for one in the part of a run that was not observed.
var unseenWrite = new(write)

// cell is what is known of one byte.
type cell struct {
	// latest has loaded it last. If writer is not nil, that has since replaced what victim had put there.
	latest, victim   *load
	writer           *write
	loaded, original byte
	// wasData tells that it has been written other than as part of a stack.
	wasData bool
	ran     bool // an instruction has begun there
}

type page [mem.PageSize]cell

// shadow tells of each byte of RAM who has put it there.
type shadow struct {
	memory *mem.Memory
	loads  *loads
	pages  map[uint64]*page
	// recent is the page at recentBase, which was used last.
	recent     *page
	recentBase uint64
	spare      cell // for what is not followed
}

func (s *shadow) value(addr uint64) byte {
	for _, b := range s.memory.View(addr, 1) {
		return b
	}
	return 0
}

func (s *shadow) cellAt(addr uint64) *cell {
	base := addr &^ (mem.PageSize - 1)
	if s.recent != nil && base == s.recentBase {
		return &s.recent[addr-base]
	}
	p := s.pages[base]
	if p == nil && len(s.pages) == maxPages {
		s.spare = cell{}
		return &s.spare
	}
	if p == nil {
		p = s.newPage(base)
	}
	s.recent, s.recentBase = p, base
	return &p[addr-base]
}

func (s *shadow) newPage(base uint64) *page {
	p := new(page)
	s.pages[base] = p
	if !s.loads.whole() {
		return p
	}
	for _, piece := range s.loads.pieces {
		p.load(base, piece)
	}
	for i, value := range s.memory.View(base, mem.PageSize) {
		c := &p[i]
		if c.latest != nil && value != c.loaded {
			c.store(unseenWrite)
		}
	}
	return p
}

func (p *page) load(base uint64, piece *piece) {
	from, to := max(base, piece.addr), min(base+mem.PageSize, piece.addr+piece.size)
	if from >= to {
		return
	}
	w := &write{piece: piece}
	if piece.call != nil {
		w.steps = piece.call.Steps
	}
	for i, value := range piece.bytes(from, to) {
		c := &p[from-base+uint64(i)]
		c.store(w)
		c.latest, c.loaded = piece.load, value
	}
}

func (c *cell) store(w *write) {
	c.victim, c.original = c.latest, c.loaded
	c.writer = w
	c.wasData = c.wasData || !w.onStack
}

func (s *shadow) markLoaded(piece *piece) {
	for base := piece.addr &^ (mem.PageSize - 1); base < piece.addr+piece.size; base += mem.PageSize {
		p := s.pages[base]
		if p != nil {
			p.load(base, piece)
		}
	}
}

func (s *shadow) markStored(w *write, addr, size uint64) {
	for i := range size {
		c, old := s.cellAt(addr+i), s.value(addr+i)
		if c.latest == nil && old != 0 {
			c.latest, c.loaded = stored, old
		}
		c.store(w)
	}
}

// replaced returns the cell of a byte that was loaded and now has another value, or nil.
func (s *shadow) replaced(addr uint64) *cell {
	c := s.cellAt(addr)
	if c.victim == nil || c.writer == nil || c.original == s.value(addr) {
		return nil
	}
	return c
}

// knownCell is cellAt for use once the replay is over and its memory is gone.
func (s *shadow) knownCell(addr uint64) cell {
	p := s.pages[addr&^(mem.PageSize-1)]
	if p != nil {
		return p[addr%mem.PageSize]
	}
	return cell{}
}
