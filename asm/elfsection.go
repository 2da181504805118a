package asm

import (
	"cmp"
	"debug/elf"
	"strings"
)

// elfAttributes are what a section's header says in an object file.
type elfAttributes struct {
	kind      elf.SectionType
	flags     elf.SectionFlag
	entrySize int64
}

// elfSectionDirective is a section directive in an object file.
type elfSectionDirective struct {
	name string
	elfAttributes
	stated    elf.SectionFlag // the flags that it turns on or off
	align     int64
	alignExpr *node
}

// defaultAttributes returns what NASM gives a section by its name alone.
func defaultAttributes(name string, pointerSize int64) (attributes elfAttributes, align int64) {
	const data = elf.SHF_ALLOC | elf.SHF_WRITE
	switch name {
	case ".text":
		return elfAttributes{elf.SHT_PROGBITS, elf.SHF_ALLOC | elf.SHF_EXECINSTR, 0}, 16
	case ".rodata", ".lrodata":
		return elfAttributes{elf.SHT_PROGBITS, elf.SHF_ALLOC, 0}, 4
	case ".data", ".ldata":
		return elfAttributes{elf.SHT_PROGBITS, data, 0}, 4
	case ".bss", ".lbss":
		return elfAttributes{elf.SHT_NOBITS, data, 0}, 4
	case ".tdata":
		return elfAttributes{elf.SHT_PROGBITS, data | elf.SHF_TLS, 0}, 4
	case ".tbss":
		return elfAttributes{elf.SHT_NOBITS, data | elf.SHF_TLS, 0}, 4
	case ".comment":
		return elfAttributes{elf.SHT_PROGBITS, 0, 0}, 1
	case ".note":
		return elfAttributes{elf.SHT_NOTE, 0, 0}, 4
	case ".preinit_array", ".init_array", ".fini_array":
		return elfAttributes{sectionTypeNamed(name[1:]), elf.SHF_ALLOC, pointerSize}, pointerSize
	}
	return elfAttributes{elf.SHT_PROGBITS, elf.SHF_ALLOC, 0}, 1
}

func sectionTypeNamed(name string) elf.SectionType {
	return map[string]elf.SectionType{
		"progbits": elf.SHT_PROGBITS, "nobits": elf.SHT_NOBITS, "note": elf.SHT_NOTE,
		"preinit_array": elf.SHT_PREINIT_ARRAY, "init_array": elf.SHT_INIT_ARRAY, "fini_array": elf.SHT_FINI_ARRAY,
	}[name]
}

func sectionFlagNamed(name string) (flag elf.SectionFlag, on bool) {
	if name == "readonly" {
		return elf.SHF_WRITE, false
	}
	name, off := strings.CutPrefix(name, "no")
	return map[string]elf.SectionFlag{
		"alloc": elf.SHF_ALLOC, "exec": elf.SHF_EXECINSTR, "write": elf.SHF_WRITE,
		"tls": elf.SHF_TLS, "merge": elf.SHF_MERGE, "strings": elf.SHF_STRINGS,
	}[name], !off
}

// entrySizeNamed returns the size and alignment of an attribute such as dword, or 0.
func (p *parser) entrySizeNamed(name string) (size, align int64) {
	switch name {
	case "pointer":
		size = p.a.format.pointerSize
	case "tbyte":
		size = 10
	case "xword":
		size = 16
	default:
		kw := p.keywords.lookup(name)
		if kw.class == sizeKeyword {
			size = int64(kw.size)
		}
	}
	return size, size & -size
}

// elfSection = name { type | [ "no" ] flag | size [ "*" count ] | "align" "=" expression }
func (p *parser) elfSection(name string) action {
	d := &elfSectionDirective{name: name}
	switch name {
	case ".shstrtab", ".strtab", ".symtab", ".symtab_shndx":
		p.fail(token{text: name}, "the section name %s is reserved for the object file's own tables", name)
	}
	if !p.atEnd() {
		d.align = 1 // in NASM, any attribute cancels the default alignment
	}
	for !p.atEnd() {
		p.elfSectionAttribute(d)
	}
	if d.kind == elf.SHT_INIT_ARRAY || d.kind == elf.SHT_FINI_ARRAY || d.kind == elf.SHT_PREINIT_ARRAY {
		if d.entrySize == 0 {
			d.entrySize, d.align = p.a.format.pointerSize, p.a.format.pointerSize
		}
	}
	return d
}

func (p *parser) elfSectionAttribute(d *elfSectionDirective) {
	key := p.next()
	name := strings.ToLower(key.text)
	kind := sectionTypeNamed(name)
	flag, on := sectionFlagNamed(name)
	size, align := p.entrySizeNamed(name)
	switch {
	case name == "align":
		p.expect("=")
		d.alignExpr = p.expression()
	case kind != elf.SHT_NULL:
		d.kind = kind
	case flag != 0 && on:
		d.stated, d.flags = d.stated|flag, d.flags|flag
	case flag != 0:
		d.stated, d.flags = d.stated|flag, d.flags&^flag
	case size != 0 && !p.peek().is("*"):
		d.entrySize, d.align = size, align
	case size != 0:
		p.next()
		count := p.next()
		n, err := parseNumber(cmp.Or(count.text, "?"))
		if err != nil {
			p.unexpected(count, "a number")
		}
		d.entrySize, d.align = size*n, align
	default:
		p.a.warnf(warnOther, key.text, "an ELF object has no use for the section attribute %s", key.text)
		for !p.atEnd() && !p.peek().spaced {
			p.next()
		}
	}
}

func (d *elfSectionDirective) run(a *assembler) {
	s := a.enterSection(d.name)
	align := d.align
	if d.alignExpr != nil {
		n, _ := a.number(d.alignExpr)
		if n != 0 && a.isAlignment(n) {
			align = n
		}
	}
	switch {
	case s.number == 0:
		a.numberSection(s)
		defaults, defaultAlign := defaultAttributes(d.name, a.format.pointerSize)
		s.elf = elfAttributes{cmp.Or(d.kind, defaults.kind), defaults.flags&^d.stated | d.flags, cmp.Or(d.entrySize, defaults.entrySize)}
		align = cmp.Or(align, defaultAlign)
		if s.size > 0 && s.elf.kind == elf.SHT_NOBITS {
			a.errorf("", "section %s cannot become nobits once it has contents", s.name)
			return
		}
		s.noBits = s.elf.kind == elf.SHT_NOBITS
	case d.kind != elf.SHT_NULL && d.kind != s.elf.kind, s.elf.flags&d.stated != d.flags,
		d.entrySize != 0 && s.elf.entrySize != 0 && d.entrySize != s.elf.entrySize:
		a.warnf(warnOther, "", "section %s keeps the attributes that it was first given", s.name)
	}
	s.align, s.elf.entrySize = max(s.align, align), cmp.Or(s.elf.entrySize, d.entrySize)
	if d.flags&elf.SHF_MERGE != 0 && s.elf.entrySize == 0 {
		if s.elf.flags&elf.SHF_STRINGS == 0 {
			a.errorf("merge", "merge needs strings, or the size of an entry, such as dword")
		}
		s.elf.entrySize = 1
	}
}

func (a *assembler) numberSection(s *section) {
	a.numbered = append(a.numbered, s)
	s.number = len(a.numbered)
}
