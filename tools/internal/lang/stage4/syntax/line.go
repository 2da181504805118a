package syntax

import (
	"strings"
	"unicode/utf8"

	"example.com/bootlab/asm/source"
)

// line is one line of text and a cursor in it.
type line struct {
	text     string // with defined names replaced
	at       int
	replaced []replacement

	file   *source.File
	number int        // within file
	pos    source.Pos // as #line has it
}

// replacement records where a defined name stood, so that a caret can point
// into the line as it was written.
type replacement struct {
	start, end   int // in line.text
	from, resume int // in the written line
}

// place is a spot to report a fault at, now or when all names are known.
type place struct {
	pos     source.Pos
	excerpt string
}

func (l *line) placeOf(offset int) place {
	written := offset
	for _, r := range l.replaced {
		if offset >= r.end {
			written = r.resume + offset - r.end
		} else if offset >= r.start {
			written = r.from
		}
	}
	pos := l.file.RawPos(l.number, min(written, len(l.file.RawLine(l.number))))
	if l.pos.Line != 0 {
		pos.File, pos.Line = l.pos.File, l.pos.Line
	}
	return place{pos, l.file.Line(l.number)}
}

func isSpace(c byte) bool   { return c == ' ' || c == '\t' }
func isDigit(c byte) bool   { return '0' <= c && c <= '9' }
func isCapital(c byte) bool { return 'A' <= c && c <= 'Z' }
func isSmall(c byte) bool   { return 'a' <= c && c <= 'z' }
func isNamePart(c byte) bool {
	return isSmall(c) || isCapital(c) || isDigit(c) || c == '_'
}

// endOfLine is what peek gives when only a comment, or nothing, is left.
const endOfLine = ';'

// here returns the byte under the cursor.
func (l *line) here() byte {
	if l.at < len(l.text) {
		return l.text[l.at]
	}
	return endOfLine
}

// peek moves past spaces and returns the next byte.
func (l *line) peek() byte {
	for isSpace(l.here()) {
		l.at++
	}
	return l.here()
}

func (l *line) accept(token string) bool {
	l.peek()
	if !strings.HasPrefix(l.text[l.at:], token) {
		return false
	}
	l.at += len(token)
	return true
}

// word reads letters, digits and underscores. It may be empty.
func (l *line) word() string {
	l.peek()
	start := l.at
	for isNamePart(l.here()) {
		l.at++
	}
	return l.text[start:l.at]
}

// skipTo moves to the first of the bytes in stops, or to the comment or end of
// the line. A quoted character is neither.
func (l *line) skipTo(stops string) {
	for c := l.here(); c != endOfLine && strings.IndexByte(stops, c) < 0; c = l.here() {
		if c == '\'' && l.at+1 < len(l.text) {
			l.at++
		}
		l.at++
	}
}

// rest returns what is left before any comment, without spaces around it.
func (l *line) rest() string {
	l.peek()
	start := l.at
	l.skipTo("")
	rest := strings.TrimRight(l.text[start:l.at], " \t")
	if strings.HasSuffix(rest, "'") && !strings.HasSuffix(rest, "''") && start+len(rest) < l.at {
		return l.text[start : start+len(rest)+1] // a quoted space
	}
	return rest
}

// character reads the character after a quote.
func (l *line) character() (value int64, ok bool) {
	r, size := utf8.DecodeRuneInString(l.text[l.at:])
	if r == utf8.RuneError && size == 1 {
		r = rune(l.text[l.at])
	}
	l.at += size
	return int64(r), size > 0
}
