package suite

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
)

// parseNumber reads decimal, 0x1F or 1Fh.
func parseNumber(text string) (uint64, bool) {
	text, base := strings.ToLower(text), 10
	if text == "" || !unicode.IsDigit(rune(text[0])) {
		return 0, false
	}
	if digits, ok := strings.CutPrefix(text, "0x"); ok {
		text, base = digits, 16
	} else if digits, ok := strings.CutSuffix(text, "h"); ok {
		text, base = digits, 16
	}
	n, err := strconv.ParseUint(text, base, 64)
	return n, err == nil
}

// value is a number that may be known only once the program is built.
type value func(*session) (uint64, error)

// value = [-]NUMBER | LABEL, and then [+NUMBER]. It must fit in bits.
func (p *parser) value(w word, text string, bits int) value {
	text, added, hasAddend := strings.Cut(text, "+")
	addend, ok := parseNumber(added)
	if hasAddend && !ok {
		p.failAt(w, "expected a number after the +")
	}
	digits, negative := strings.CutPrefix(text, "-")
	n, isNumber := parseNumber(digits)
	mask := ^uint64(0) >> (64 - bits)
	switch {
	case isNumber && (n+addend > mask || negative && n > mask/2+1):
		p.failAt(w, "%s does not fit in %s", text, plural(bits, "bit"))
	case isNumber && negative:
		n = -n
	case !isNumber && (text == "" || negative || unicode.IsDigit(rune(text[0]))):
		p.failAt(w, "expected a label, or a number such as 31, 0x1F or 1Fh")
	}
	return func(s *session) (uint64, error) {
		if isNumber {
			return (n + addend) & mask, nil
		}
		addr, err := s.label(text)
		return (addr + addend) & mask, err
	}
}

func (s *session) label(name string) (uint64, error) {
	if s.guest.Program.Debug == nil {
		return 0, fmt.Errorf("%s is no number, and the program has no labels; hexadecimal needs 0x", quote(name))
	}
	var places []uint64
	for info := range s.guest.Program.Debug.All() {
		for _, symbol := range info.Symbols {
			if symbol.Name == name && !slices.Contains(places, symbol.Addr) {
				places = append(places, symbol.Addr)
			}
		}
	}
	switch len(places) {
	case 0:
		return 0, fmt.Errorf("%s is no number and no label of the program; hexadecimal needs 0x", quote(name))
	case 1:
		return places[0], nil
	}
	return 0, fmt.Errorf("several symbols are named %s, at %#x; write the address of the one that is meant", quote(name), places)
}

// physical is a value as an address. A variable in a symbol file stands for the memory that holds it.
func (p *parser) physical(w word) value {
	linked := p.value(w, w.text, 64)
	name, _, _ := strings.Cut(w.text, "+")
	return func(s *session) (uint64, error) {
		addr, err := linked(s)
		if err != nil {
			return 0, err
		}
		for info := range s.guest.Program.Debug.All() {
			if slices.ContainsFunc(info.Symbols, func(symbol source.Symbol) bool { return symbol.Name == name }) {
				return s.physicalPlace(name, addr, info.Sections)
			}
		}
		return addr, nil
	}
}

// physicalPlace goes through the page tables. Before paging is on, it takes the address at which the section is loaded.
func (s *session) physicalPlace(name string, addr uint64, sections []source.Section) (uint64, error) {
	i := slices.IndexFunc(sections, func(section source.Section) bool { return addr-section.Addr < section.Size })
	if i < 0 {
		return addr, nil
	}
	if s.inQEMU && !s.paging() {
		return addr - sections[i].Addr + sections[i].Load, nil
	}
	physical, mapped := s.pc.PhysicalAddress(addr)
	if !mapped {
		return 0, fmt.Errorf("%s, at %#x, is not mapped", quote(name), addr)
	}
	return physical, nil
}

// address = value | SEGMENT:OFFSET, each a register or hexadecimal digits.
func (p *parser) address(plain func(word) value) value {
	w := p.next()
	first, second, segmented := strings.Cut(strings.ToLower(w.text), ":")
	if !segmented {
		return plain(w)
	}
	part := func(text string) func(*emu.Registers) uint64 {
		if r, ok := findRegister(text); ok {
			return r.read
		}
		n, err := strconv.ParseUint(strings.TrimSuffix(strings.TrimPrefix(text, "0x"), "h"), 16, 16)
		if err != nil {
			p.failAt(w, "each side of the colon must be a register, or up to four hexadecimal digits")
		}
		return func(*emu.Registers) uint64 { return n }
	}
	segment, offset := part(first), part(second)
	_, bySelector := findRegister(first)
	return func(s *session) (uint64, error) {
		const protectionEnabled = 1
		r := s.pc.Registers()
		if bySelector && r.CR0&protectionEnabled != 0 {
			return 0, fmt.Errorf("in protected mode %s is a selector, not a segment; write the address as one number", first)
		}
		return segment(&r)<<4 + offset(&r), nil
	}
}

// register is some bits of a field of emu.Registers.
type register struct {
	field       func(*emu.Registers) uint64
	shift, bits int
}

func (r register) read(all *emu.Registers) uint64 {
	return r.field(all) >> r.shift & (^uint64(0) >> (64 - r.bits))
}

func findRegister(name string) (register, bool) {
	for i, base := range []string{"ax", "cx", "dx", "bx", "sp", "bp", "si", "di", "ip", "flags"} {
		field := func(r *emu.Registers) uint64 {
			return [...]uint64{r.AX, r.CX, r.DX, r.BX, r.SP, r.BP, r.SI, r.DI, r.IP, r.Flags}[i]
		}
		switch {
		case name == base:
			return register{field, 0, 16}, true
		case name == "e"+base:
			return register{field, 0, 32}, true
		case name == "r"+base:
			return register{field, 0, 64}, true
		case base[1] == 'x' && name == base[:1]+"l":
			return register{field, 0, 8}, true
		case base[1] == 'x' && name == base[:1]+"h":
			return register{field, 8, 8}, true
		}
	}
	bit := slices.Index([]string{"cf", "", "pf", "", "af", "", "zf", "sf", "tf", "if", "df", "of"}, name)
	if bit >= 0 && name != "" {
		return register{func(r *emu.Registers) uint64 { return r.Flags }, bit, 1}, true
	}
	segment := slices.Index([]string{"es", "cs", "ss", "ds", "fs", "gs"}, name)
	if segment >= 0 {
		return register{func(r *emu.Registers) uint64 { return uint64([...]uint16{r.ES, r.CS, r.SS, r.DS, r.FS, r.GS}[segment]) }, 0, 16}, true
	}
	numbered := slices.Index([]string{"r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15"}, name)
	if numbered >= 0 {
		return register{func(r *emu.Registers) uint64 { return r.R[numbered] }, 0, 64}, true
	}
	i := slices.Index([]string{"cr0", "cr2", "cr3", "cr4", "pc"}, name)
	if i >= 0 {
		return register{func(r *emu.Registers) uint64 { return [...]uint64{r.CR0, r.CR2, r.CR3, r.CR4, r.PC}[i] }, 0, 64}, true
	}
	return register{}, false
}
