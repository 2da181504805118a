package mem

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sort"
)

const (
	// FastLimit is the end of the addresses that are their own place in RAM.
	// A guest that can access anything above it runs more slowly.
	FastLimit = 1 << 32
	// UserEnd is the end of a Linux process's addresses.
	UserEnd = 1<<47 - PageSize
	// MaxRegions bounds the separate mappings of a Space, as Linux does.
	MaxRegions = 65530
)

// ErrNoMemory means that a mapping would pass a limit, or names unmapped addresses.
var ErrNoMemory = errors.New("out of guest memory")

// Region is a run of mapped pages, from Start up to but not including End.
type Region struct {
	Start, End uint64
	Access     Access
	// backed regions count towards the limit: they are, or once were, accessible.
	backed bool
}

// Space is a Linux process's address space. Its methods take virtual addresses;
// those of its Memory take what Physical returns.
type Space struct {
	*Memory
	limit uint64
	mapping
}

type mapping struct {
	regions []Region // in order
	// Pages above FastLimit get a frame of RAM, also above it, when first used.
	frames     map[uint64]uint64
	freeFrames []uint64
	nextFrame  uint64
}

// NewSpace returns an empty address space in which up to limit bytes can be accessible.
func NewSpace(limit uint64) (*Space, error) {
	limit = roundUp(limit, 1<<chunkShift)
	a, err := newArena(FastLimit + limit)
	if err != nil {
		return nil, err
	}
	s := &Space{
		Memory:  &Memory{arena: a, size: FastLimit + limit},
		limit:   limit,
		mapping: mapping{frames: map[uint64]uint64{}, nextFrame: FastLimit},
	}
	s.permitted = func(offset uint64) Access {
		if offset >= FastLimit {
			return Read | Write // reached only through Physical, which checks
		}
		return s.AccessAt(offset)
	}
	return s, nil
}

// Regions returns the mapped regions in order. The caller must not change them.
func (s *Space) Regions() []Region { return s.regions }

// find returns the index of the first region that ends after addr.
func (s *Space) find(addr uint64) int {
	return sort.Search(len(s.regions), func(i int) bool { return s.regions[i].End > addr })
}

// AccessAt returns what the guest may do at addr. As on the chip, any access implies Read.
func (s *Space) AccessAt(addr uint64) Access {
	i := s.find(addr)
	if i < len(s.regions) && s.regions[i].Start <= addr && s.regions[i].Access != 0 {
		return s.regions[i].Access | Read
	}
	return 0
}

// Mapped reports whether all of a range is mapped, with any access or none.
func (s *Space) Mapped(addr, size uint64) bool {
	end := addr + size
	for i := s.find(addr); addr < end && i < len(s.regions) && s.regions[i].Start <= addr; i++ {
		addr = s.regions[i].End
	}
	return addr >= end && end >= size
}

// HasHighPages reports whether anything above FastLimit is accessible.
func (s *Space) HasHighPages() bool {
	return slices.ContainsFunc(s.regions[s.find(FastLimit):], func(r Region) bool { return r.Access != 0 })
}

// FindFree returns the highest page-aligned address at which size bytes are
// free within [low, high).
func (s *Space) FindFree(size, low, high uint64) (uint64, bool) {
	if size > UserEnd {
		return 0, false
	}
	size, high = roundUp(size, PageSize), high&^(PageSize-1)
	for _, r := range slices.Backward(s.regions) {
		if r.End <= high && high-r.End >= size {
			break
		}
		high = min(high, r.Start)
	}
	return high - size, high >= size && high-size >= low
}

func pageRange(addr, size uint64) (start, end uint64, ok bool) {
	if addr > UserEnd || size > UserEnd-addr {
		return 0, 0, false
	}
	return addr &^ (PageSize - 1), roundUp(addr+size, PageSize), true
}

// Map puts zeroed pages over a range, in place of whatever was there.
func (s *Space) Map(addr, size uint64, access Access) error {
	start, end, ok := pageRange(addr, size)
	if !ok {
		return ErrNoMemory
	}
	if err := s.makeRoom(start, end, access); err != nil {
		return err
	}
	s.discard(start, end)
	s.replace(start, end, []Region{{start, end, access, access != 0}})
	s.adviseHost(start, end)
	return nil
}

// adviseHost asks for huge pages behind a large region, but for its ends: that is all that most stacks and heaps use.
func (s *Space) adviseHost(start, end uint64) {
	const margin = 256 << 10
	i := s.find(start)
	if start < end && end <= FastLimit && s.regions[i].End-s.regions[i].Start >= smallRAM {
		from, to := max(start, s.regions[i].Start+margin), min(end, s.regions[i].End-margin)
		if from < to {
			preferHugePages(s.ram[from:to])
		}
	}
}

// Unmap removes the pages of a range.
func (s *Space) Unmap(addr, size uint64) {
	if start, end, ok := pageRange(addr, size); ok {
		s.discard(start, end)
		s.replace(start, end, nil)
	}
}

// Protect changes the access to the pages of a range, which must all be mapped.
func (s *Space) Protect(addr, size uint64, access Access) error {
	start, end, ok := pageRange(addr, size)
	if !ok || !s.Mapped(start, end-start) {
		return ErrNoMemory
	}
	if err := s.makeRoom(start, end, access); err != nil {
		return err
	}
	parts := s.within(start, end)
	for i, r := range parts {
		if r.Access&^access&Execute != 0 {
			s.eachFrameRun(r, s.codeChanged)
		}
		parts[i].Access, parts[i].backed = access, r.backed || access != 0
	}
	s.replace(start, end, parts)
	return nil
}

// Used returns how many bytes count towards the limit.
func (s *Space) Used() uint64 { return backedSize(s.regions) }

func backedSize(regions []Region) (size uint64) {
	for _, r := range regions {
		if r.backed {
			size += r.End - r.Start
		}
	}
	return size
}

func (s *Space) makeRoom(start, end uint64, access Access) error {
	if len(s.regions) >= MaxRegions {
		return fmt.Errorf("%w: the limit is %d mappings", ErrNoMemory, MaxRegions)
	}
	if access == 0 || start == end {
		return nil
	}
	if s.Used()-backedSize(s.within(start, end))+end-start > s.limit {
		return fmt.Errorf("%w: the limit is %d MiB", ErrNoMemory, s.limit>>20)
	}
	var err error
	if start < FastLimit {
		err = commit(s.ram[start:min(end, FastLimit)])
	}
	if end > FastLimit && err == nil {
		err = commit(s.ram[FastLimit:])
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrNoMemory, err)
	}
	return nil
}

// within returns a copy of the parts of regions that lie in [start, end).
func (s *Space) within(start, end uint64) []Region {
	var parts []Region
	for _, r := range s.regions[s.find(start):] {
		if r.Start >= end {
			break
		}
		r.Start, r.End = max(r.Start, start), min(r.End, end)
		parts = append(parts, r)
	}
	return parts
}

// replace makes parts the only regions in [start, end).
func (s *Space) replace(start, end uint64, parts []Region) {
	if start == end {
		return
	}
	// One neighbour on each side is taken in, so that it can merge.
	first, last := max(s.find(start)-1, 0), min(s.find(end)+1, len(s.regions))
	var merged []Region
	add := func(r Region) {
		n := len(merged) - 1
		if n >= 0 && merged[n].End == r.Start && merged[n].Access == r.Access && merged[n].backed == r.backed {
			merged[n].End = r.End
		} else {
			merged = append(merged, r)
		}
	}
	for _, r := range s.regions[first:last] {
		r.End = min(r.End, start)
		if r.Start < r.End {
			add(r)
		}
	}
	for _, r := range parts {
		add(r)
	}
	for _, r := range s.regions[first:last] {
		r.Start = max(r.Start, end)
		if r.Start < r.End {
			add(r)
		}
	}
	s.regions = slices.Replace(s.regions, first, last, merged...)
	s.remapped(start, end)
}

// eachFrameRun calls f for the RAM behind a region.
func (s *Space) eachFrameRun(r Region, f func(offset, size uint64)) {
	if !r.backed {
		return
	}
	if r.Start < FastLimit {
		f(r.Start, min(r.End, FastLimit)-r.Start)
	}
	for page := max(r.Start, FastLimit); page < r.End; page += PageSize {
		if frame, ok := s.frames[page]; ok {
			f(frame, PageSize)
		}
	}
}

// discard zeroes the RAM behind [start, end) and frees its frames.
func (s *Space) discard(start, end uint64) {
	for _, r := range s.within(start, end) {
		s.eachFrameRun(r, func(offset, size uint64) {
			for at := offset; s.recording() && at < offset+size; at += GranuleSize {
				if !allZero(s.ram[at : at+GranuleSize]) {
					s.save(at >> GranuleShift)
				}
			}
			s.codeChanged(offset, size)
			zero(s.ram[offset : offset+size])
			if offset >= FastLimit {
				s.freeFrames = append(s.freeFrames, offset)
			}
		})
		for page := max(r.Start, FastLimit); r.backed && page < r.End; page += PageSize {
			delete(s.frames, page)
		}
	}
}

// Mark is Memory's Mark, with the mappings included in what Rewind puts back.
func (s *Space) Mark() Mark {
	mark, then := s.Memory.Mark(), s.clone()
	s.epochs[len(s.epochs)-1].restore = func() {
		if slices.Equal(s.regions, then.regions) && maps.Equal(s.frames, then.frames) {
			return
		}
		s.mapping = then.clone()
		s.codeChanged(0, s.size)
		s.remapped(0, s.size)
	}
	return mark
}

func (m *mapping) clone() mapping {
	return mapping{slices.Clone(m.regions), maps.Clone(m.frames), slices.Clone(m.freeFrames), m.nextFrame}
}
