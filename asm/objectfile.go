package asm

import (
	"cmp"
	"debug/elf"
	"os"
	"slices"
	"sort"
	"strings"

	"example.com/bootlab/asm/internal/object"
)

// outputFormat is a value of Options.Format.
type outputFormat struct {
	name        string
	pointerSize int64 // 0 for a flat binary
}

func (a *assembler) chooseFormat() {
	name := strings.ToLower(cmp.Or(a.options.Format, "bin"))
	size, ok := map[string]int64{"bin": 0, "elf": 4, "elf32": 4, "elf64": 8}[name]
	if !ok {
		a.fatalf("the format %s is not supported; bin, elf32 and elf64 are", name)
	}
	a.format = outputFormat{name, size}
}

func (a *assembler) isObject() bool { return a.format.pointerSize != 0 }

// objectBuilder turns the last pass into an object file.
type objectBuilder struct {
	*assembler
	file     object.File
	sections map[*section]*object.Section
	symbols  map[*symbol]*object.Symbol
	globals  map[*section][]*object.Symbol // in order of address
}

func (a *assembler) objectFile(name string) []byte {
	b := objectBuilder{
		assembler: a, file: object.File{Source: name, Is64: a.format.pointerSize == 8},
		sections: map[*section]*object.Section{}, symbols: map[*symbol]*object.Symbol{}, globals: map[*section][]*object.Symbol{},
	}
	defined := slices.DeleteFunc(slices.Clone(a.ordered), func(s *symbol) bool { return s.pass == 0 })
	slices.SortFunc(defined, func(x, y *symbol) int { return x.sequence - y.sequence })
	b.addSections(defined)
	for _, s := range defined {
		b.addSymbol(s)
	}
	for _, list := range b.globals {
		slices.SortStableFunc(list, func(x, y *object.Symbol) int { return cmp.Compare(x.Value, y.Value) })
	}
	for _, s := range a.numbered {
		for _, r := range s.relocations {
			b.addRelocation(s, r)
		}
	}
	if a.options.DebugLines {
		b.addDebugLines()
	}
	return b.file.Bytes()
}

func (b *objectBuilder) addSections(defined []*symbol) {
	// Where no directive names .text, NASM makes it only if it is used, and last.
	text := b.sectionsByName[".text"]
	inText := func(s *symbol) bool { return s.section == text }
	targetsText := func(s *section) bool {
		return slices.ContainsFunc(s.relocations, func(r relocation) bool { return r.target == text })
	}
	if text.number == 0 && (text.size > 0 || slices.ContainsFunc(defined, inText) || slices.ContainsFunc(b.numbered, targetsText)) {
		directive := elfSectionDirective{name: text.name}
		directive.run(b.assembler)
	}
	for _, s := range b.numbered {
		if !b.file.Is64 && uint64(s.size|s.align)>>32 != 0 {
			b.at = s.declared
			b.errorf("", "section %s is too large for elf32", s.name)
		}
		b.sections[s] = &object.Section{
			Name: s.name, Type: s.elf.kind, Flags: s.elf.flags, Align: uint64(s.align), EntrySize: uint64(s.elf.entrySize),
			Size: uint64(s.size), Data: s.data,
		}
		b.file.Sections = append(b.file.Sections, b.sections[s])
	}
}

func (b *objectBuilder) addSymbol(s *symbol) {
	var l linkage
	if s.declaredIn == b.pass {
		l = s.linkage
	}
	b.at = s.definition
	out := &object.Symbol{
		Name: b.options.LocalPrefix + s.name + b.options.LocalSuffix, Section: b.sections[s.section],
		Value: uint64(s.offset), Size: uint64(l.size), Type: l.kind, Visibility: l.visibility,
	}
	if l.global {
		out.Name, out.Binding = b.options.GlobalPrefix+s.name+b.options.GlobalSuffix, elf.STB_GLOBAL
		if l.weak {
			out.Binding = elf.STB_WEAK
		}
	}
	switch {
	case strings.HasPrefix(s.name, "..") && !s.generated():
		b.errorf(s.name, "an ELF object has no special symbol %s", s.name)
	case s.section == nil:
		out.Index = elf.SHN_ABS
	case l.common:
		out.Index, out.Value = elf.SHN_COMMON, uint64(l.align)
	case s.isImported():
		if !s.referenced && !l.required {
			return
		}
	case s.section.external != nil:
		if l.global {
			b.errorf(s.spelling(), "%s cannot be global, because it stands for the external %s", s.name, s.section.name)
		}
		return
	default:
		if s.section.elf.flags&elf.SHF_TLS != 0 {
			out.Type = elf.STT_TLS
		}
		if l.global {
			b.globals[s.section] = append(b.globals[s.section], out)
		}
	}
	b.symbols[s] = out
	b.file.Symbols = append(b.file.Symbols, out)
}

func (b *objectBuilder) addRelocation(s *section, r relocation) {
	b.at = r.sourceSite
	out := object.Relocation{Offset: uint64(r.offset), Size: r.size, Type: r.kind, Addend: r.addend}
	if r.fromSection {
		out.Addend += r.offset
	}
	switch {
	case r.target == nil && b.file.Is64:
		object.Put(s.data[r.offset:][:r.size], out.Addend)
		return
	case r.target == nil:
	case r.target.external != nil:
		out.Symbol = b.symbols[r.target.external]
		if r.exact && r.address != 0 {
			b.errorf("wrt", "nothing can be added to %s before this wrt", r.target.name)
		}
	case r.bySymbol:
		globals := b.globals[r.target]
		after := sort.Search(len(globals), func(i int) bool { return globals[i].Value > uint64(r.address) })
		if after == 0 || r.exact && globals[after-1].Value != uint64(r.address) {
			b.errorf("wrt", "this wrt needs a symbol that is declared global")
			return
		}
		out.Symbol = globals[after-1]
		out.Addend -= int64(out.Symbol.Value)
	default:
		out.Section = b.sections[r.target]
	}
	if r.zeroExtended {
		clear(s.data[r.offset:][:8])
	}
	b.sections[s].Relocations = append(b.sections[s].Relocations, out)
}

func (b *objectBuilder) addDebugLines() {
	var lines []object.Line
	for _, s := range b.code {
		pos := s.line.shown
		lines = append(lines, object.Line{Section: b.sections[s.section], Offset: uint64(s.offset), File: pos.File, Number: pos.Line})
	}
	for _, s := range b.numbered {
		if strings.HasPrefix(s.name, ".debug_") {
			b.at = s.declared
			b.errorf("", "-g cannot be used with a source that has its own section %s", s.name)
		}
	}
	directory := ""
	if b.options.FS == nil {
		directory, _ = os.Getwd() // without it a debugger looks in its own
	}
	b.file.AddDWARF(directory, lines)
}
