package monitor

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"

	"example.com/bootlab/asm/x86"
)

// MaxCount bounds the items of one dump.
const MaxCount = 1 << 20

// dumpFormat is the /FMT of x and xp. Its letter and size last until others are given.
type dumpFormat struct {
	letter      rune
	size, count uint64
}

// reader fills data from an address, and reports whether all of it is mapped.
type reader func(addr uint64, data []byte) bool

func (m *Monitor) dumpLinear(argument string) (string, error) { return m.dump(argument, false) }

func (m *Monitor) dumpPhysical(argument string) (string, error) { return m.dump(argument, true) }

func (m *Monitor) peekPhysical(addr uint64, data []byte) bool {
	const end = 1 << 52
	if addr < end {
		m.CPU.Memory().Peek(addr, data)
	}
	return addr < end
}

func (m *Monitor) dump(argument string, physical bool) (string, error) {
	format, argument, err := m.parseFormat(argument)
	if err != nil {
		return "", err
	}
	addr, err := m.evaluate(argument, physical)
	if err != nil {
		return "", err
	}
	read, digits := reader(m.CPU.Peek), m.digits()
	if physical {
		read, digits = m.peekPhysical, 16
	}
	if format.letter == 'i' {
		return m.disassemble(read, addr, format.count), nil
	}
	var text strings.Builder
	lineSize := uint64(16)
	if format.size == 1 {
		lineSize = 8
	}
	for left := format.count * format.size; left > 0; addr += lineSize {
		data := make([]byte, min(left, lineSize))
		left -= uint64(len(data))
		fmt.Fprintf(&text, "%0*x:", digits, addr)
		if !read(addr, data) {
			return text.String() + " Cannot access memory\n", nil
		}
		for ; len(data) > 0; data = data[format.size:] {
			text.WriteString(" " + format.item(data[:format.size]))
		}
		text.WriteString("\n")
	}
	return text.String(), nil
}

func (m *Monitor) parseFormat(argument string) (format dumpFormat, rest string, err error) {
	format = dumpFormat{letter: cmp.Or(m.lastFormat.letter, 'x'), size: cmp.Or(m.lastFormat.size, 4), count: 1}
	given, found := strings.CutPrefix(argument, "/")
	if !found {
		given, rest = "", argument
	} else {
		given, rest, _ = strings.Cut(given, " ")
	}
	kinds := strings.TrimLeft(given, "0123456789")
	digits := strings.TrimSuffix(given, kinds)
	if digits != "" {
		format.count, err = strconv.ParseUint(digits, 10, 64)
		if err != nil || format.count > MaxCount {
			return format, "", fmt.Errorf("the count may be %d at most", MaxCount)
		}
	}
	for _, letter := range kinds {
		size := strings.IndexRune("bhwg", letter)
		switch {
		case size >= 0:
			format.size = 1 << size
		case strings.ContainsRune("xduoci", letter):
			format.letter = letter
		default:
			return format, "", fmt.Errorf("a format has a count, one of x, d, u, o, c and i, and a size b, h, w or g; %q is none of these", letter)
		}
	}
	m.lastFormat = format
	if format.letter == 'c' {
		format.size = 1
	}
	return format, rest, nil
}

func (f dumpFormat) item(data []byte) string {
	var padded [8]byte
	copy(padded[:], data)
	value, bits := binary.LittleEndian.Uint64(padded[:]), 8*len(data)
	decimalDigits := (bits*10 + 32) / 33
	switch f.letter {
	case 'd':
		return fmt.Sprintf("%*d", decimalDigits, int64(value))
	case 'u':
		return fmt.Sprintf("%*d", decimalDigits, value)
	case 'o':
		return fmt.Sprintf("%#*o", (bits+2)/3, value)
	case 'c':
		return character(data[0])
	}
	return fmt.Sprintf("0x%0*x", bits/4, value)
}

func character(b byte) string {
	if b == '\n' || b == '\r' || b >= ' ' && b <= '~' {
		return strconv.QuoteRune(rune(b))
	}
	return fmt.Sprintf(`'\x%02x'`, b)
}

func (m *Monitor) disassemble(read reader, addr, count uint64) string {
	const longest = 15
	var text strings.Builder
	for range count {
		code := make([]byte, longest)
		for len(code) > 0 && !read(addr, code) {
			code = code[:len(code)-1]
		}
		if len(code) == 0 {
			fmt.Fprintf(&text, "0x%08x:  Cannot access memory\n", addr)
			break
		}
		length, words := 1, fmt.Sprintf("db 0x%02x", code[0])
		if in, err := x86.Decode(code, m.CPU.Mode()); err == nil {
			length, words = int(in.Len), in.Text(addr, m.CPU.Mode())
		}
		fmt.Fprintf(&text, "0x%08x:  % -24x %s\n", addr, code[:length], words)
		addr += uint64(length)
	}
	return text.String()
}
