package asm

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
)

// Disassembly says how to read machine code.
type Disassembly struct {
	// Mode is the kind of code. The default is 16-bit.
	Mode x86.Mode
	// Origin is the address of the first byte.
	Origin uint64
	// Symbols name addresses. Other targets of jumps get made-up labels.
	Symbols []source.Symbol
}

// Disassemble writes NASM text that assembles back to exactly these bytes. An
// instruction that the assembler would encode otherwise is written as db, with
// its meaning in the comment; so are padding and what looks like text.
func Disassemble(w io.Writer, code []byte, options Disassembly) error {
	options.Mode = cmp.Or(options.Mode, x86.Mode16)
	d := disassembler{Disassembly: options, code: code, labels: map[int]string{}, starts: make([]bool, len(code)+1)}
	d.nameSymbols()
	d.findLabels()
	d.checker = newChecker(max(options.Mode, x86.Mode16))
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "%sbits %d\n%[1]sorg %#[3]x\n\n", indent, max(options.Mode, x86.Mode16), options.Origin)
	for offset := 0; offset < len(code); {
		if name, ok := d.labels[offset]; ok {
			fmt.Fprintf(out, "%s:\n", name)
		}
		p := d.pieceAt(offset)
		text, remark := d.spell(p)
		row := fmt.Sprintf("%s%-39s ; %04X  %s", indent, text, d.Origin+uint64(offset), remark)
		if _, err := out.WriteString(strings.TrimRight(row, " ") + "\n"); err != nil {
			return err
		}
		offset += len(p.bytes)
	}
	return out.Flush()
}

const indent = "    "

type disassembler struct {
	Disassembly
	code    []byte
	labels  map[int]string // by offset
	named   map[int]bool   // the offsets of Symbols, which no piece may straddle
	starts  []bool         // a piece begins at this offset
	checker *checker
}

type pieceKind uint8

const (
	strayByte pieceKind = iota
	instructionPiece
	paddingPiece
	textPiece
	signaturePiece
)

// piece is the bytes of one line.
type piece struct {
	kind   pieceKind
	offset int
	bytes  []byte
	inst   x86.Inst
}

const (
	shortestPadding = 8
	shortestText    = 8
	longestText     = 60
	signatureOffset = 510
	madeUpPrefix    = "at_"
)

func (d *disassembler) nameSymbols() {
	d.named = map[int]bool{}
	taken := map[string]bool{}
	for _, s := range d.Symbols {
		offset, tokens := s.Addr-d.Origin, lex(nil, s.Name)
		usable := len(tokens) == 1 && tokens[0].kind == identToken && tokens[0].text == s.Name &&
			!strings.ContainsAny(s.Name[:1], ".$") && !strings.HasPrefix(s.Name, madeUpPrefix) && !taken[s.Name]
		if !usable || offset >= uint64(len(d.code)) || d.named[int(offset)] {
			continue
		}
		name := s.Name
		if keywords().lookup(name).class != notKeyword || looksBuiltIn(name) {
			name = "$" + name
		}
		d.labels[int(offset)], d.named[int(offset)], taken[s.Name] = name, true, true
	}
}

func (d *disassembler) findLabels() {
	var targets []int64
	for offset := 0; offset < len(d.code); {
		p := d.pieceAt(offset)
		if target, ok := p.target(); ok {
			targets = append(targets, target)
		}
		d.starts[offset] = true
		offset += len(p.bytes)
	}
	for _, target := range targets {
		if target >= 0 && target < int64(len(d.code)) && d.starts[target] && !d.named[int(target)] {
			d.labels[int(target)] = fmt.Sprintf("%s%04x", madeUpPrefix, d.Origin+uint64(target))
		}
	}
}

// target returns the offset that a jump or an address relative to rip leads to.
func (p *piece) target() (int64, bool) {
	for i := range p.inst.Args {
		arg := &p.inst.Args[i]
		if arg.Kind == x86.RelArg || arg.Base == x86.RIP {
			return int64(p.offset+len(p.bytes)) + arg.Value, true
		}
	}
	return 0, false
}

// run counts the bytes from offset on that belong together and pass a test.
func (d *disassembler) run(offset, most int, belongs func(byte) bool) int {
	if offset < signatureOffset && d.hasSignature() {
		most = min(most, signatureOffset-offset)
	}
	n := 0
	for n < most && offset+n < len(d.code) && belongs(d.code[offset+n]) && (n == 0 || !d.named[offset+n]) {
		n++
	}
	return n
}

func (d *disassembler) hasSignature() bool {
	return d.Mode <= x86.Mode16 && bytes.HasPrefix(d.code[min(signatureOffset, len(d.code)):], []byte{0x55, 0xAA})
}

func (d *disassembler) pieceAt(offset int) piece {
	rest := d.code[offset:]
	if offset == signatureOffset && d.hasSignature() && !d.named[offset+1] {
		return piece{kind: signaturePiece, offset: offset, bytes: rest[:2]}
	}
	n := d.run(offset, len(rest), func(b byte) bool { return b == rest[0] })
	if n >= shortestPadding {
		return piece{kind: paddingPiece, offset: offset, bytes: rest[:n]}
	}
	n = d.run(offset, longestText, func(b byte) bool { return b >= ' ' && b <= '~' })
	if looksLikeText(rest[:n]) {
		return piece{kind: textPiece, offset: offset, bytes: rest[:n]}
	}
	in, err := x86.Decode(rest[:d.run(offset, x86.MaxLen, func(byte) bool { return true })], d.Mode)
	if err != nil {
		return piece{kind: strayByte, offset: offset, bytes: rest[:1]}
	}
	return piece{instructionPiece, offset, rest[:in.Len], in}
}

// looksLikeText tells words from printable code, such as a row of pushes: those
// are capitals, and the opcodes that small letters stand for are rare.
func looksLikeText(printable []byte) bool {
	small := 0
	for _, b := range printable {
		if b == ' ' || b >= 'a' && b <= 'z' {
			small++
		}
	}
	return len(printable) >= shortestText && small*3 >= len(printable)*2
}

// spell returns a line's text, and a remark for its comment.
func (d *disassembler) spell(p piece) (text, remark string) {
	switch p.kind {
	case signaturePiece:
		return "dw 0xaa55", "boot signature"
	case paddingPiece:
		return fmt.Sprintf("times %d db %#x", len(p.bytes), p.bytes[0]), ""
	case textPiece:
		return "db " + quoted(string(p.bytes)).text, ""
	case instructionPiece:
		local, labelled := d.instructionText(&p)
		// NASM takes F2 before a branch for bnd, and refuses repne there.
		bounded := p.inst.Rep == x86.RepNE && p.inst.Op >= x86.JMP && p.inst.Op <= x86.RETF
		if !bounded && d.checker.gives(local, p.bytes) {
			return labelled, fmt.Sprintf("% X", p.bytes)
		}
		remark = labelled
	}
	return "db " + strings.ReplaceAll(fmt.Sprintf("% #x", p.bytes), " ", ", "), remark
}

// instructionText spells an instruction twice: with its target counted from $,
// and with the target's label if it has one.
func (d *disassembler) instructionText(p *piece) (local, labelled string) {
	text := p.inst.Text(d.Origin+uint64(p.offset), d.Mode)
	target, ok := p.target()
	if !ok {
		return text, text
	}
	var before, after string
	first := &p.inst.Args[0]
	if first.Kind == x86.RelArg {
		before = text[:strings.LastIndex(text, "0x")]
		// Left to choose, an assembler can settle on another layout that also fits.
		switch {
		case p.inst.Op != x86.JMP && p.inst.Op != x86.JCC:
		case first.Size == 1:
			before += "short "
		default:
			before += "near "
		}
	} else {
		end := strings.IndexByte(text, ']')
		before, after = text[:strings.LastIndex(text[:end], "0x")], text[end:]
	}
	distance := fmt.Sprintf("$%+d", target-int64(p.offset))
	return before + distance + after, before + cmp.Or(d.labels[int(target)], distance) + after
}

// checker assembles single instructions.
type checker struct {
	a      *assembler
	tokens []token
}

func newChecker(mode x86.Mode) *checker {
	a := newAssembler(source.New("", nil), Options{})
	a.parsePass()
	a.parser.mode = mode
	return &checker{a: a}
}

func (c *checker) gives(text string, code []byte) bool {
	a := c.a
	a.startPass(false)
	a.statements, c.tokens = a.statements[:0], lex(c.tokens[:0], text)
	a.parser.line(c.tokens)
	return len(a.list) == 0 && bytes.Equal(a.here.section.data, code)
}
