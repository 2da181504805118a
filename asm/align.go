package asm

import (
	"math/bits"
	"strings"

	"example.com/bootlab/asm/x86"
)

func (a *assembler) isAlignment(n int64) bool {
	if n <= 0 || bits.OnesCount64(uint64(n)) != 1 {
		a.errorf("", "an alignment must be a power of two, not %d", n)
		return false
	}
	return true
}

// align = boundary [ "," statement ]
func (p *parser) align(directive string) {
	setting := strings.ToLower(join(p.tokens))
	if directive == "sectalign" && (setting == "on" || setting == "off") {
		p.noSectAlign = setting == "off"
		return
	}
	boundary := p.expression()
	p.nodesKept = len(p.nodes)
	var filler action
	var smart *padding
	switch {
	case directive == "sectalign":
	case p.accept(","):
		filler = p.statement()
	case directive == "alignb":
		filler = actionFunc(func(a *assembler) { a.reserve(1, 1) })
	case p.padding != nil:
		smart = p.padding
	default:
		filler = &constantBytes{bytes: []byte{nopOpcode}}
	}
	alignsSection, mode := !p.noSectAlign || directive == "sectalign", p.mode
	p.add(actionFunc(func(a *assembler) {
		n, ok := a.criticalNumber(boundary, directive)
		if !ok || !a.isAlignment(n) {
			return
		}
		if alignsSection && !a.absolute {
			a.here.section.align = max(a.here.section.align, n)
		}
		gap := alignUp(a.here.offset, n) - a.here.offset
		if smart != nil {
			smart.fill(a, gap, mode)
		} else {
			a.repeat(filler, gap)
		}
	}))
}

const nopOpcode = 0x90

// padding is how align fills a gap after "%use smartalign".
type padding struct {
	longestGap int64       // a longer one is jumped over, unless this is negative
	nops       [3][]string // for 16, 32 and 64 bits: code of 1, 2, 3... bytes that does nothing
}

// paddingNamed returns the padding of a mode of alignmode, or nil.
func paddingNamed(name string) *padding {
	prefixed := []string{"\x90", "\x66\x90", "\x66\x66\x90", "\x66\x66\x66\x90"}
	long := []string{
		"\x90", "\x66\x90", "\x0F\x1F\x00", "\x0F\x1F\x40\x00", "\x0F\x1F\x44\x00\x00", "\x66\x0F\x1F\x44\x00\x00",
		"\x0F\x1F\x80\x00\x00\x00\x00", "\x0F\x1F\x84\x00\x00\x00\x00\x00",
	}
	switch strings.ToLower(name) {
	case "nop":
		return &padding{16, [3][]string{long[:1], long[:1], long[:1]}}
	case "k8":
		return &padding{16, [3][]string{prefixed, prefixed, prefixed}}
	case "p6":
		return &padding{16, [3][]string{long[:4], long, long}}
	case "generic": // moves of si, di and esi to themselves
		const leaSI = "\x8D\xB4\x00\x00"
		return &padding{8, [3][]string{
			{"\x90", "\x89\xF6", "\x8D\x74\x00", leaSI, leaSI + "\x90", leaSI + "\x89\xFF", leaSI + "\x8D\x7D\x00", leaSI + "\x8D\xBD\x00\x00"},
			{"\x90", "\x89\xF6", "\x8D\x76\x00", "\x8D\x74\x26\x00", "\x90\x8D\x74\x26\x00", "\x8D\xB6\x00\x00\x00\x00", "\x8D\xB4\x26\x00\x00\x00\x00"},
			prefixed,
		}}
	}
	return nil
}

// alignMode = name [ "," ( "nojmp" | expression ) ]
func (p *parser) alignMode() {
	name := p.next()
	chosen := paddingNamed(name.text)
	if chosen == nil {
		p.fail(name, "alignmode %s is not supported; generic, nop, k8 and p6 are", name.text)
		return
	}
	p.padding = chosen
	switch {
	case !p.accept(","):
		p.expectEnd()
	case strings.EqualFold(join(p.tokens), "nojmp"):
		chosen.longestGap = -1
	default:
		chosen.longestGap = p.a.evaluate(p.tokens)
	}
}

func (s *padding) fill(a *assembler, gap int64, mode x86.Mode) {
	nops := s.nops[mode/32]
	if s.longestGap >= 0 && gap > max(s.longestGap, 1) {
		jump := x86.Inst{Op: x86.JMP, Args: [3]x86.Arg{{Kind: x86.RelArg, Value: gap}}}
		if !a.optimizing() {
			jump.Args[0].Size = 2
		}
		code, _ := x86.Style{FromStart: true}.Append(nil, &jump, mode) // beyond its reach it is cut short, as in NASM
		a.emitCode(code, mode)
		gap, nops = gap-int64(len(code)), nops[:1]
	}
	longest := int64(len(nops))
	a.repeat(&constantBytes{bytes: []byte(nops[longest-1])}, gap/longest)
	rest := gap % longest
	if rest > 0 {
		a.emit([]byte(nops[rest-1]))
	}
}
