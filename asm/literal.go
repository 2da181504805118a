package asm

import (
	"errors"
	"math/bits"
	"strconv"
	"strings"
	"unicode/utf8"
)

func radixOf(letter byte) uint64 {
	switch letter | 0x20 {
	case 'b', 'y':
		return 2
	case 'o', 'q':
		return 8
	case 'd', 't':
		return 10
	case 'h', 'x':
		return 16
	}
	return 0
}

func digitValue(c byte) uint64 {
	switch {
	case isDigit(c):
		return uint64(c - '0')
	case isLetter(c):
		return uint64(c|0x20-'a') + 10
	}
	return 1 << 8
}

// parseNumber reads an integer. Where both a prefix and a suffix could name the
// radix, as in 0b800h, the larger one does. With strconv.ErrRange come the low
// 64 bits.
func parseNumber(text string) (int64, error) {
	var prefix, suffix uint64
	skip := 0
	if text[0] == '$' {
		prefix, skip = 16, 1
	} else if len(text) > 2 && text[0] == '0' {
		prefix, skip = radixOf(text[1]), 2
	}
	if len(text) > 1 {
		suffix = radixOf(text[len(text)-1])
	}
	radix := max(prefix, suffix)
	switch {
	case prefix > suffix:
		text = text[skip:]
	case suffix > prefix:
		text = text[:len(text)-1]
	default:
		radix = 10
	}
	var n uint64
	var err error
	for i := range len(text) {
		if text[i] == '_' {
			continue
		}
		digit := digitValue(text[i])
		if digit >= radix {
			return 0, strconv.ErrSyntax
		}
		high, low := bits.Mul64(n, radix)
		n = low + digit
		if high != 0 || n < low {
			err = strconv.ErrRange
		}
	}
	return int64(n), err
}

func isRange(err error) bool { return errors.Is(err, strconv.ErrRange) }

// numberTokens spells n as the preprocessor does.
func numberTokens(n int64) []token {
	text := strconv.FormatInt(n, 10)
	if n < 0 {
		return []token{{text: "-", kind: punctToken}, {text: text[1:], kind: numberToken}}
	}
	return []token{{text: text, kind: numberToken}}
}

// quoted returns the token for a string with these bytes.
func quoted(text string) token {
	if !strings.Contains(text, "'") {
		return token{text: "'" + text + "'", kind: stringToken}
	}
	text = strings.ReplaceAll(strings.ReplaceAll(text, `\`, `\\`), "`", "\\`")
	return token{text: "`" + text + "`", kind: stringToken}
}

// unquote returns the bytes of a string token. Only backquotes have escapes.
func unquote(text string) string {
	body := text[1 : len(text)-1]
	if text[0] != '`' || !strings.Contains(body, `\`) {
		return body
	}
	var out []byte
	for i := 0; i < len(body); i++ {
		if body[i] != '\\' {
			out = append(out, body[i])
			continue
		}
		var size int
		out, size = appendEscape(out, body[i+1:])
		i += size
	}
	return string(out)
}

// appendEscape decodes what follows a backslash, and says how long that was.
func appendEscape(out []byte, text string) ([]byte, int) {
	digits := func(start, most int, radix uint64) (n uint64, end int) {
		for end = start; end < start+most && digitValue(byteAt(text, end)) < radix; end++ {
			n = n*radix + digitValue(text[end])
		}
		return n, end
	}
	c := byteAt(text, 0)
	i := strings.IndexByte("abtnvfre", c)
	if i >= 0 {
		return append(out, "\a\b\t\n\v\f\r\x1b"[i]), 1
	}
	hexFollows := digitValue(byteAt(text, 1)) < 16
	switch {
	case c >= '0' && c <= '7':
		n, end := digits(0, 3, 8)
		return append(out, byte(n)), end
	case c|0x20 == 'x' && hexFollows:
		n, end := digits(1, 2, 16)
		return append(out, byte(n)), end
	case c == 'u' && hexFollows:
		n, end := digits(1, 4, 16)
		return utf8.AppendRune(out, rune(n)), end
	case c == 'U' && hexFollows:
		n, end := digits(1, 8, 16)
		return utf8.AppendRune(out, rune(n)), end
	}
	return append(out, c), 1
}

// littleEndian returns the value of up to eight bytes.
func littleEndian(text string) int64 {
	var n int64
	for i := range min(len(text), 8) {
		n |= int64(text[i]) << (8 * i)
	}
	return n
}
