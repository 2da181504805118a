package asm

import (
	"cmp"
	"slices"
)

type section struct {
	name string
	used bool // in this pass
	attributes
	data []byte
	size int64

	relocations []relocation
	external    *symbol // if set, this is no section but the unknown address of that symbol

	// From the last layout: where its bytes lie, and what its labels count from.
	start, address int64
	after          int64 // where the sections before it in the file end
}

// attributes are what the source says about a section's place.
type attributes struct {
	declared                       sourceSite
	noBits                         bool
	explicitStart, explicitVirtual optional
	align, virtualAlign            int64
	follows, virtualFollows        string

	elf    elfAttributes
	number int // in an object file, from 1; 0 until a directive names it
}

type optional struct {
	n   int64
	set bool
}

const defaultSectionAlign = 4

func (a *assembler) enterSection(name string) *section {
	s := a.sectionsByName[name]
	if s == nil {
		s = &section{name: name}
		a.sectionsByName[name] = s
	}
	if !s.used {
		s.used, s.data, s.size, s.relocations = true, s.data[:0], 0, s.relocations[:0]
		s.attributes = attributes{declared: a.at, noBits: name == ".bss"}
		a.sections = append(a.sections, s)
		if len(a.sections) > maxSections {
			a.fatalf("there are more sections than the limit of %d", maxSections)
		}
	}
	a.here, a.absolute = location{s, s.size}, false
	return s
}

func alignUp(n, to int64) int64 { return (n + to - 1) &^ (to - 1) }

// layOut places the sections by the rules of NASM's bin format, and tells
// whether any has moved.
func (a *assembler) layOut() (moved bool) {
	var stored []*section
	before := make([][2]int64, len(a.sections))
	for i, s := range a.sections {
		before[i] = [2]int64{s.start, s.address}
		if !s.noBits {
			stored = append(stored, s)
		}
	}
	stored = a.placeInFile(a.applyFollows(stored))
	a.placeInMemory(stored)
	for i, s := range a.sections {
		moved = moved || before[i] != [2]int64{s.start, s.address}
		a.at = s.declared
		for suffix, address := range map[string]int64{".start": s.start, ".vstart": s.address} {
			symbol := a.symbols["section."+s.name+suffix]
			if symbol != nil {
				a.define(symbol, location{&sectionless, address})
			}
		}
	}
	return moved
}

// sectionless makes a number count as an address without putting it in a section.
var sectionless section

// chains cuts the list before each section that starts one.
func chains(sections []*section, starts func(s, head *section) bool) [][]*section {
	var all [][]*section
	for i, s := range sections {
		if i == 0 || starts(s, all[len(all)-1][0]) {
			all = append(all, nil)
		}
		all[len(all)-1] = append(all[len(all)-1], s)
	}
	return all
}

// applyFollows moves each section with a follows attribute behind the one it
// names, along with the sections after it that say nothing about their place.
func (a *assembler) applyFollows(sections []*section) []*section {
	followers := map[string][]*section{}
	var pending []*section
	startsChain := func(s, head *section) bool { return s.explicitStart.set || s.follows != "" || s.name == head.follows }
	for _, chain := range chains(sections, startsChain) {
		leader := chain[0].follows
		if leader == "" {
			pending = append(pending, chain...)
		} else {
			followers[leader] = append(followers[leader], chain...)
		}
	}
	var ordered []*section
	for len(pending) > 0 {
		s := pending[0]
		ordered, pending = append(ordered, s), append(followers[s.name], pending[1:]...)
		delete(followers, s.name)
	}
	for _, s := range sections {
		if followers[s.follows] != nil {
			a.at = s.declared
			a.errorf(s.follows, "section %s follows %s, which is not a section with a place in the file", s.name, s.follows)
		}
	}
	return ordered
}

// placeInFile gives each section its start, and sorts them by it.
func (a *assembler) placeInFile(sections []*section) []*section {
	if len(sections) == 0 {
		return nil
	}
	if !a.hasOrigin {
		a.origin = sections[0].explicitStart.n
	}
	first := sections[0]
	if !first.explicitStart.set {
		first.explicitStart = optional{alignUp(a.origin, max(first.align, 1)), true}
	}
	groups := chains(sections, func(s, _ *section) bool { return s.explicitStart.set })
	slices.SortStableFunc(groups, func(x, y []*section) int {
		return cmp.Compare(uint64(x[0].explicitStart.n), uint64(y[0].explicitStart.n))
	})
	sections = slices.Concat(groups...)
	end, last := a.origin, sections[0]
	for _, s := range sections {
		s.after, s.start = end, alignUp(end, cmp.Or(s.align, defaultSectionAlign))
		if s.explicitStart.set {
			s.start = s.explicitStart.n
		}
		a.at = s.declared
		switch {
		case uint64(s.start) < uint64(a.origin):
			a.errorf("", "section %s starts at %#x, before the origin %#x", s.name, s.start, a.origin)
		case s.size > 0 && uint64(s.start) < uint64(end):
			a.errorf("", "section %s starts at %#x, but section %s goes on to %#x", s.name, s.start, last.name, end)
		case uint64(s.start) >= uint64(end):
			end, last = s.start+s.size, s
		}
	}
	return sections
}

// placeInMemory gives each section the address that its labels count from.
func (a *assembler) placeInMemory(stored []*section) {
	all := a.sections
	placed := map[*section]bool{}
	for progress := true; progress; {
		progress = false
		for i, s := range all {
			// Unless told, .bss comes after the file, and any other after the one declared before it.
			var previous *section
			if s.name == ".bss" && len(stored) > 0 {
				previous = stored[len(stored)-1]
			} else if i > 0 {
				previous = all[i-1]
			}
			if !placed[s] && a.placeAfter(s, previous, placed) {
				placed[s], progress = true, true
			}
		}
	}
	for _, s := range all {
		if !placed[s] {
			a.at = s.declared
			a.errorf("", "section %s follows a section that does not exist, or that follows it", s.name)
		}
	}
}

// placeAfter sets the address of s, unless it hangs on one not yet placed.
func (a *assembler) placeAfter(s, previous *section, placed map[*section]bool) bool {
	explicit, follows, align := s.explicitVirtual, s.virtualFollows, s.virtualAlign
	if s.noBits {
		explicit, follows, align = cmp.Or(explicit, s.explicitStart), cmp.Or(follows, s.follows), max(align, s.align)
	}
	switch {
	case explicit.set:
		s.address = explicit.n
	case follows == "" && align == 0 && !s.noBits:
		s.address = s.start
	case follows == "" && !s.noBits:
		s.address = alignUp(s.after, align)
	case follows == "" && previous == nil:
		s.address = alignUp(a.origin, max(align, 1))
	default:
		if follows != "" {
			previous = a.sectionsByName[follows]
		}
		if !placed[previous] {
			return false
		}
		s.address = alignUp(previous.address+previous.size, cmp.Or(align, defaultSectionAlign))
	}
	if s.noBits {
		s.start = s.address
	}
	return true
}

// flatBinary puts the sections together, with zeros between them.
func (a *assembler) flatBinary() []byte {
	var size int64
	for _, s := range a.sections {
		if len(s.data) == 0 {
			continue
		}
		offset := uint64(s.start - a.origin)
		if offset > maxOutput-uint64(s.size) {
			a.at = s.declared
			a.fatalf("section %s starts at %#x, so the output would be larger than the limit of %d MiB; "+
				"vstart= gives an address without padding the file", s.name, s.start, maxOutput>>20)
			return nil
		}
		size = max(size, s.start-a.origin+s.size)
	}
	text := a.sections[0]
	if int64(len(text.data)) == size {
		return slices.Clip(text.data)
	}
	code := make([]byte, size)
	for _, s := range a.sections {
		if len(s.data) > 0 {
			copy(code[s.start-a.origin:], s.data)
		}
	}
	return code
}
