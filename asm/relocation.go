package asm

import (
	"debug/elf"
	"strings"

	"example.com/bootlab/asm/x86"
)

// wrt is the special symbol after the operator wrt, which picks a kind of relocation.
type wrt uint8

const (
	noWrt wrt = iota
	wrtGOTPC
	wrtGOTOff
	wrtGOT
	wrtPLT
	wrtSym
	wrtGOTTPOff
	wrtTLSIE
)

var wrtNames = [...]string{"", "..gotpc", "..gotoff", "..got", "..plt", "..sym", "..gottpoff", "..tlsie"}

// withRespectTo = "wrt" special
func (p *parser) withRespectTo(expr *node) *node {
	operator, special := p.next(), p.next()
	if !p.a.isObject() {
		p.fail(operator, "wrt is not supported in a flat binary; it needs -f elf32 or -f elf64")
	}
	for kind := wrtGOTPC; kind <= wrtTLSIE; kind++ {
		if special.text == wrtNames[kind] {
			return p.newNode(node{op: opWrt, left: expr, number: int64(kind)})
		}
	}
	p.unexpected(special, "one of "+strings.Join(wrtNames[1:], ", "))
	return expr
}

// relocation is a field of a section that the linker fills in.
type relocation struct {
	sourceSite
	offset int64 // in the line's bytes while it is pending, then in the section
	size   uint8
	kind   uint32   // an elf.R_386 or elf.R_X86_64
	target *section // nil for a plain number
	addend int64

	// bySymbol asks for a global symbol in place of the target section: the one at
	// the address or, for ..sym, the last one before it.
	bySymbol, exact bool
	address         int64 // in the target section
	// fromSection tells that the source counts from the start of this section, and
	// the linker from the field. The field's offset is then added to the addend.
	fromSection  bool
	zeroExtended bool // four bytes of 0 follow the field
}

// field is a part of a line's bytes that holds a value.
type field struct {
	offset int
	size   uint8
	signed bool // the processor sign-extends it
	// toEnd is, for a value relative to the next instruction, the distance from the
	// field to there. It is 0 for any other.
	toEnd int
}

// relocate notes that the linker must finish a field of the bytes that are emitted next.
func (a *assembler) relocate(v value, f field) {
	r := relocation{sourceSite: a.at, offset: int64(f.offset), size: f.size, addend: v.n - int64(f.toEnd), address: v.n}
	relative := f.toEnd != 0
	target, subtracted, ok := v.relocatable()
	switch {
	case v.unknown:
		return
	case !ok, subtracted != nil && (subtracted != a.here.section || relative):
		a.errorf("", "a linker cannot work this out: it can add a number to one address, and subtract an address in the current section")
		return
	case subtracted != nil:
		relative, r.fromSection = true, true
	case target == nil && !relative, target == a.here.section && relative && v.wrt == noWrt:
		return
	}
	r.target = target
	if a.format.pointerSize == 4 {
		r.kind = uint32(a.relocation386(&r, v.wrt, relative, f.signed))
	} else {
		r.kind = uint32(a.relocationAMD64(&r, v.wrt, relative, f.signed))
	}
	r.exact = r.bySymbol && v.wrt != wrtSym
	switch {
	case r.kind == 0 && v.wrt != noWrt:
		a.errorf("wrt", "%s has no relocation for wrt %s in this %s field of %d bits",
			a.format.name, wrtNames[v.wrt], map[bool]string{false: "absolute", true: "relative"}[relative], 8*f.size)
	case r.kind == 0:
		a.errorf("", "%s has no relocation for this field of %d bits", a.format.name, 8*f.size)
	default:
		a.pending = append(a.pending, r)
	}
}

// bySize picks among the choices for fields of 1, 2, 4 and 8 bytes.
func bySize[T elf.R_386 | elf.R_X86_64](size uint8, one, two, four, eight T) T {
	return [...]T{1: one, 2: two, 4: four, 8: eight}[size]
}

func (a *assembler) relocation386(r *relocation, special wrt, relative, signed bool) elf.R_386 {
	if r.size == 8 && !relative && !signed {
		a.warnf(warnZeroExtended, "", "elf32 has no 64-bit relocation, so the upper half of this address is 0")
		r.size, r.zeroExtended = 4, true
	}
	switch {
	case relative && special == noWrt:
		return bySize(r.size, elf.R_386_PC8, elf.R_386_PC16, elf.R_386_PC32, 0)
	case !relative && (special == noWrt || special == wrtSym):
		r.bySymbol = special == wrtSym
		if r.bySymbol && r.target.external != nil && r.addend != 0 {
			a.warnf(warnAdvice, "wrt", "as in NASM, elf32 drops what is added to an external symbol before wrt ..sym")
			r.addend = 0
		}
		return bySize(r.size, elf.R_386_8, elf.R_386_16, elf.R_386_32, 0)
	case r.size != 4, relative != (special == wrtPLT):
		return elf.R_386_NONE
	}
	r.fromSection = r.fromSection || special == wrtGOTPC
	r.bySymbol = special == wrtGOT || special == wrtTLSIE
	return [len(wrtNames)]elf.R_386{
		wrtPLT: elf.R_386_PLT32, wrtGOTPC: elf.R_386_GOTPC, wrtGOTOff: elf.R_386_GOTOFF,
		wrtGOT: elf.R_386_GOT32, wrtTLSIE: elf.R_386_TLS_IE,
	}[special]
}

func (a *assembler) relocationAMD64(r *relocation, special wrt, relative, signed bool) elf.R_X86_64 {
	switch {
	case relative && special == noWrt:
		if r.target == nil {
			a.warnf(warnAdvice, "", "as in NASM, elf64 does not relocate a jump to a plain number, so it misses; jump through a register")
		}
		return bySize(r.size, elf.R_X86_64_PC8, elf.R_X86_64_PC16, elf.R_X86_64_PC32, elf.R_X86_64_PC64)
	case relative && r.size == 4 && r.target != nil:
		r.bySymbol = true
		return [len(wrtNames)]elf.R_X86_64{
			wrtPLT: elf.R_X86_64_PLT32, wrtGOTPC: elf.R_X86_64_GOTPCREL, wrtGOT: elf.R_X86_64_GOTPCREL,
			wrtGOTTPOff: elf.R_X86_64_GOTTPOFF,
		}[special]
	case relative && r.size == 8 && r.target != nil && (special == wrtGOTPC || special == wrtGOT):
		r.bySymbol = true
		return elf.R_X86_64_GOTPCREL64
	case relative:
	case special == noWrt, special == wrtSym:
		r.bySymbol = special == wrtSym
		if signed && r.size == 4 {
			return elf.R_X86_64_32S
		}
		return bySize(r.size, elf.R_X86_64_8, elf.R_X86_64_16, elf.R_X86_64_32, elf.R_X86_64_64)
	case special == wrtGOTPC && r.size >= 4:
		r.fromSection = true
		return elf.R_X86_64_GOTPC32
	case special == wrtGOTOff && r.size == 8:
		return elf.R_X86_64_GOTOFF64
	case special == wrtGOT:
		r.bySymbol = true
		return bySize(r.size, 0, 0, elf.R_X86_64_GOT32, elf.R_X86_64_GOT64)
	}
	return elf.R_X86_64_NONE
}

// relocateOperands notes the relocations of an instruction that fills code from start on.
func (a *assembler) relocateOperands(d *resolvedInst, mode x86.Mode, start, end int) {
	if d.selectorIsAddress {
		a.errorf("", "the segment of a far address must be a plain number in an object file")
	}
	for i, f := range d.style.Fields(&d.Inst, mode) {
		if f.Size == 0 {
			continue
		}
		slot := field{offset: start + int(f.Offset), size: f.Size, signed: f.Signed}
		if d.Args[i].Kind == x86.RelArg || d.Args[i].Base == x86.RIP {
			slot.toEnd = end - slot.offset
		}
		a.relocate(d.values[i], slot)
	}
}

// commitRelocations moves the pending relocations to the bytes that are about to be written.
func (a *assembler) commitRelocations() {
	if a.writing() && a.hasRoomForRelocations(1, len(a.pending)) {
		s := a.here.section
		for _, r := range a.pending {
			r.offset += a.here.offset
			s.relocations = append(s.relocations, r)
		}
		a.relocated += int64(len(a.pending))
	}
	a.pending = a.pending[:0]
}

func (a *assembler) hasRoomForRelocations(count int64, each int) bool {
	if count > (maxRelocations-a.relocated-int64(len(a.pending)))/int64(each) {
		a.fatalf("there are more relocations than the limit of %d", maxRelocations)
	}
	return !a.stopped
}

// repeatRelocations makes count more copies of the relocations from the offset start
// on, size bytes apart.
func (a *assembler) repeatRelocations(list []relocation, start, size, count int64) []relocation {
	first := len(list)
	for first > 0 && list[first-1].offset >= start {
		first--
	}
	originals := list[first:]
	if len(originals) == 0 || !a.hasRoomForRelocations(count, len(originals)) {
		return list
	}
	for i := range count {
		for _, r := range originals {
			r.offset += (i + 1) * size
			list = append(list, r)
		}
	}
	return list
}
