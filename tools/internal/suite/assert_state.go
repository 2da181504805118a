package suite

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strings"

	"example.com/bootlab/images"
)

// status N
func (p *parser) status() action {
	want := p.number(255)
	p.namesStatus = true
	return func(s *session) error {
		if err := s.settle(); err != nil {
			return err
		}
		s.statedStatus = want
		if s.Status != want {
			s.failf(s.place(), "%v", statusError(s.Result, want))
		}
		return nil
	}
}

// registers NAME=VALUE...
func (p *parser) registers() action {
	type expectation struct {
		name string
		register
		want value
	}
	var all []expectation
	for first := true; first || len(p.words) > 0; first = false {
		w := p.next()
		name, text, paired := strings.Cut(w.text, "=")
		r, known := findRegister(strings.ToLower(name))
		switch {
		case !paired:
			p.misuse(w)
		case !known:
			p.failAt(w, "there is no register %s; names are like al, ax, eax, rax, r8, ds, ip, pc, flags, cf and cr0", quote(name))
		default:
			all = append(all, expectation{name, r, p.value(w, text, r.bits)})
		}
	}
	return func(s *session) error {
		registers := s.pc.Registers()
		var wrong []string
		for _, e := range all {
			want, err := e.want(s)
			if err != nil {
				return err
			}
			got, digits := e.read(&registers), (min(e.bits, 32)+3)/4
			if got != want {
				wrong = append(wrong, fmt.Sprintf("%s is 0x%0*X, not 0x%0*X", e.name, digits, got, digits, want))
			}
		}
		if len(wrong) > 0 {
			s.failf(s.place(), "%s", strings.Join(wrong, "; "))
		}
		return nil
	}
}

// sector N[+OFFSET] [on IMAGE] CONTENTS
func (p *parser) sector() action {
	w := p.next()
	first, second, hasOffset := strings.Cut(w.text, "+")
	sector, isNumber := parseNumber(first)
	offset, isOffset := parseNumber(second)
	if !isNumber || hasOffset && !isOffset || max(sector, offset) > images.MaxSize {
		p.misuse(w)
	}
	chosen := p.chosenDisk()
	contents := p.contents()
	return func(s *session) error {
		want, err := contents(s)
		if err != nil {
			return err
		}
		disk, err := chosen(s)
		if err != nil {
			return err
		}
		start := sector*images.SectorSize + offset
		if err := disk.checkHas(start + uint64(len(want))); err != nil {
			return err
		}
		got := make([]byte, len(want)) // a short image goes on in zeros
		copy(got, disk.image[min(start, uint64(len(disk.image))):])
		s.expectBytes(fmt.Sprintf("sector %d", sector), offset, want, got)
		return nil
	}
}

// CONTENTS = is ( HEX | "TEXT" )... | word|dword|qword value...
func (p *parser) contents() func(*session) ([]byte, error) {
	kind := p.keyword("is", "word", "dword", "qword")
	if kind == "" {
		p.misuse(p.next())
	}
	size := map[string]int{"word": 2, "dword": 4, "qword": 8}[kind]
	var literal []byte
	var values []value
	for first := true; first || len(p.words) > 0; first = false {
		w := p.next()
		switch {
		case size != 0:
			values = append(values, p.value(w, w.text, 8*size))
		case w.quoted && w.text != "":
			literal = append(literal, w.text...)
		default:
			b, err := hex.DecodeString(strings.TrimPrefix(strings.ToLower(w.text), "0x"))
			if err != nil || len(b) != 1 {
				p.failAt(w, "expected a byte as two hexadecimal digits, or text in quotes; for larger numbers write word, dword or qword in place of is")
			}
			literal = append(literal, b...)
		}
	}
	return func(s *session) ([]byte, error) {
		data := bytes.Clone(literal)
		for _, v := range values {
			n, err := v(s)
			if err != nil {
				return nil, err
			}
			data = binary.LittleEndian.AppendUint64(data, n)[:len(data)+size]
		}
		return data, nil
	}
}

func (s *session) expectBytes(what string, addr uint64, want, got []byte) {
	if !bytes.Equal(want, got) {
		s.expectSame(s.place(), what, dump(addr, want), dump(addr, got))
	}
}

func dump(addr uint64, data []byte) string {
	const width = 16
	var out strings.Builder
	for at := 0; at < len(data); at += width {
		row := data[at:min(at+width, len(data))]
		text := bytes.Clone(row)
		for i, b := range text {
			if b < ' ' || b > '~' {
				text[i] = '.'
			}
		}
		fmt.Fprintf(&out, "%05X  % X  |%s|\n", addr+uint64(at), row, text)
	}
	return out.String()
}
