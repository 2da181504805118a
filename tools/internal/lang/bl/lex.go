package bl

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"example.com/bootlab/asm/source"
)

// maxTokens keeps a file that is one huge line from filling memory.
const maxTokens = 100

type token struct {
	text   string // of a quoted token, with its escapes replaced
	quoted bool
	pos    source.Pos
}

// tokens splits line n at white space, up to a comment. It reports false after an error.
func (p *parser) tokens(n int) ([]token, bool) {
	line := p.program.file.Line(n)
	var tokens []token
	for rest := line; ; {
		rest = strings.TrimLeftFunc(rest, unicode.IsSpace)
		if rest == "" || strings.HasPrefix(rest, "//") {
			return tokens, true
		}
		t := token{pos: source.Pos{File: p.program.file.Name, Line: n, Column: len(line) - len(rest) + 1}}
		if len(tokens) == maxTokens {
			p.errors.Errorf(t.pos, "too many words on this line; a line holds one instruction, and a comment begins with //")
			return nil, false
		}
		size := wordSize(rest)
		t.text, t.quoted = rest[:size], rest[0] == '"'
		if t.quoted {
			t.text, size = p.quoted(rest, t.pos)
			if size == 0 {
				return nil, false
			}
		} else if !p.plain(t) {
			return nil, false
		}
		tokens, rest = append(tokens, t), rest[size:]
	}
}

func wordSize(rest string) int {
	for i, r := range rest {
		if unicode.IsSpace(r) || r == '"' || strings.HasPrefix(rest[i:], "//") {
			return i
		}
	}
	return len(rest)
}

// plain names a character that was pasted in place of an ASCII one.
func (p *parser) plain(t token) bool {
	for i, r := range t.text {
		_, pasted := source.Lookalike(r)
		if pasted || unicode.IsControl(r) {
			t.pos.Column += i
			message, _ := source.Unexpected(t.text[i:])
			p.errors.Errorf(t.pos, "%s", message)
			return false
		}
	}
	return true
}

// quoted reads the string that rest starts with. Its size is 0 if it is not closed.
func (p *parser) quoted(rest string, pos source.Pos) (value string, size int) {
	var bytes []byte
	for i := 1; i < len(rest); i++ {
		c := rest[i]
		switch {
		case c == '"':
			return string(bytes), i + 1
		case c != '\\' || i+1 == len(rest):
			bytes = append(bytes, c)
		default:
			i++
			escape := strings.IndexByte(`nt"\`, rest[i])
			if escape >= 0 {
				bytes = append(bytes, "\n\t\"\\"[escape])
				continue
			}
			at := pos
			at.Column += i - 1
			r, _ := utf8.DecodeRuneInString(rest[i:])
			p.errors.Errorf(at, `unknown escape \%s; the escapes are \n, \t, \" and \\`, source.Printable(string(r)))
		}
	}
	p.errors.Errorf(pos, `this string has no closing "`)
	return "", 0
}
