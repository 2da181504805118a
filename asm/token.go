package asm

import (
	"strings"
	"unicode/utf8"

	"example.com/bootlab/asm/source"
)

type tokenKind uint8

const (
	endOfLine tokenKind = iota
	identToken
	numberToken
	floatToken
	stringToken // with its quotes
	punctToken
	directiveToken // %define
	paramToken     // %1, %{1:3}, %+1, %%label, %?, %,
	contextToken   // %$name
	indirectToken  // %[...]
	envToken       // %!name
	pasteToken     // %+
	badToken
	resumeToken // while expanding: the end of a single-line macro's text
)

type token struct {
	text     string
	kind     tokenKind
	spaced   bool // white space stands before it
	noExpand bool // it names the macro that it came from, and is never expanded
}

func (t token) is(punct string) bool { return t.kind == punctToken && t.text == punct }

// join turns tokens back into text.
func join(tokens []token) string {
	var text strings.Builder
	for i, t := range tokens {
		if t.spaced && i > 0 {
			text.WriteByte(' ')
		}
		text.WriteString(t.text)
	}
	return text.String()
}

func isDigit(c byte) bool  { return c >= '0' && c <= '9' }
func isLetter(c byte) bool { return c|0x20 >= 'a' && c|0x20 <= 'z' }
func isQuote(c byte) bool  { return c == '"' || c == '\'' || c == '`' }
func isSpace(c byte) bool  { return c == ' ' || c >= '\t' && c <= '\r' || c == 0x1A }

func startsIdent(c byte) bool {
	return isLetter(c) || c == '_' || c == '.' || c == '?' || c == '@' || c >= utf8.RuneSelf
}

func continuesIdent(c byte) bool {
	return startsIdent(c) || isDigit(c) || c == '$' || c == '#' || c == '~'
}

// byteAt returns text[i], or 0 past the end.
func byteAt(text string, i int) byte {
	if i < len(text) {
		return text[i]
	}
	return 0
}

// lex appends the tokens of one line, without its comment, to tokens.
func lex(tokens []token, text string) []token {
	spaced := false
	for text != "" && text[0] != ';' {
		if isSpace(text[0]) {
			text, spaced = text[1:], true
			continue
		}
		kind, size := scan(text)
		tokens = append(tokens, token{text: text[:size], kind: kind, spaced: spaced})
		text, spaced = text[size:], false
	}
	return tokens
}

// scan returns the kind and length of the token that text starts with.
func scan(text string) (tokenKind, int) {
	c, next := text[0], byteAt(text, 1)
	switch {
	case c == '?' && !continuesIdent(next):
		return punctToken, 1
	case startsIdent(c), c == '$' && startsIdent(next):
		end := identEnd(text, 0)
		if end > 0 {
			return identToken, end
		}
		_, size := source.Unexpected(text)
		return badToken, size
	case isDigit(c), c == '$' && isDigit(next):
		return scanNumber(text)
	case isQuote(c):
		return scanString(text)
	case c == '%':
		return scanPercent(text)
	case c < ' ' || c == 0x7F:
		return badToken, 1
	case strings.IndexByte("<>=!/&|^$", c) < 0:
		return punctToken, 1
	}
	for _, op := range [...]string{"<<<", ">>>", "<=>", "<<", ">>", "<=", ">=", "<>", "==", "!=", "//", "&&", "||", "^^", "$$"} {
		if strings.HasPrefix(text, op) {
			return punctToken, len(op)
		}
	}
	return punctToken, 1
}

// identEnd finds the end of a name. Names may hold any letters, but not the
// quotes, dashes and spaces that come with text pasted from a web page.
func identEnd(text string, i int) int {
	for i < len(text) && continuesIdent(text[i]) {
		if text[i] < utf8.RuneSelf {
			i++
			continue
		}
		r, size := utf8.DecodeRuneInString(text[i:])
		_, lookalike := source.Lookalike(r)
		if lookalike || r == utf8.RuneError && text[i] <= 0xA0 {
			break
		}
		i += size
	}
	return i
}

func scanNumber(text string) (tokenKind, int) {
	hex, exponent, float := text[0] == '$', false, false
	i := 1
	for ; i < len(text); i++ {
		c, signed := text[i]|0x20, byteAt(text, i+1) == '+' || byteAt(text, i+1) == '-'
		switch {
		case text[i] == '.':
			float = true
		case !isLetter(text[i]) && !isDigit(text[i]) && text[i] != '_':
			return numberKind(float || exponent && !hex), i
		case c == 'h', c == 'x':
			hex = true
		case c == 'p', c == 'e' && !hex:
			exponent, float = true, float || c == 'p' || signed
			if signed {
				i++
			}
		}
	}
	return numberKind(float || exponent && !hex), i
}

func numberKind(float bool) tokenKind {
	if float {
		return floatToken
	}
	return numberToken
}

func scanString(text string) (tokenKind, int) {
	for i := 1; i < len(text); i++ {
		if text[i] == text[0] {
			return stringToken, i + 1
		}
		if text[i] == '\\' && text[0] == '`' {
			i++
		}
	}
	return badToken, len(text)
}

func scanPercent(text string) (tokenKind, int) {
	digitsEnd := func(i int) int {
		for isDigit(byteAt(text, i)) {
			i++
		}
		return i
	}
	c, next := byteAt(text, 1), byteAt(text, 2)
	switch {
	case isDigit(c), (c == '+' || c == '-') && isDigit(next):
		return paramToken, digitsEnd(2)
	case c == '+':
		return pasteToken, 2
	case c == '%' && continuesIdent(next):
		return paramToken, identEnd(text, 2)
	case c == '%':
		return punctToken, 2
	case c == '$':
		return contextToken, identEnd(text, 1)
	case c == '?' && next == '?':
		return paramToken, 3
	case c == '?', c == ',':
		return paramToken, 2
	case c == '*' && next == '?':
		return paramToken, 3 + int(boolToInt(byteAt(text, 3) == '?'))
	case c == '!' && isQuote(next):
		_, size := scanString(text[2:])
		return envToken, 2 + size
	case c == '!':
		return envToken, identEnd(text, 2)
	case c == '{':
		end := strings.IndexByte(text, '}')
		if end < 0 {
			return badToken, len(text)
		} else if next == '$' {
			return contextToken, end + 1
		}
		return paramToken, end + 1
	case c == '[':
		return scanIndirect(text)
	case startsIdent(c):
		return directiveToken, identEnd(text, 1)
	}
	return punctToken, 1
}

func scanIndirect(text string) (tokenKind, int) {
	depth := 0
	for i := 1; i < len(text); i++ {
		c := text[i]
		switch {
		case isQuote(c):
			_, size := scanString(text[i:])
			i += size - 1
		case c == '[':
			depth++
		case c == ']':
			depth--
			if depth == 0 {
				return indirectToken, i + 1
			}
		}
	}
	return badToken, len(text)
}

// splitList splits tokens at the commas outside braces, into at most limit
// parts if limit is positive. Braces around a whole part are dropped.
func splitList(tokens []token, limit int) [][]token {
	if len(tokens) == 0 {
		return nil
	}
	var parts [][]token
	start, depth := 0, 0
	for i, t := range tokens {
		switch {
		case t.is("{"):
			depth++
		case t.is("}") && depth > 0:
			depth--
		case t.is(",") && depth == 0:
			if len(parts)+1 == limit {
				return append(parts, tokens[start:])
			}
			parts, start = append(parts, unbrace(tokens[start:i])), i+1
		}
	}
	return append(parts, unbrace(tokens[start:]))
}

func unbrace(tokens []token) []token {
	last := len(tokens) - 1
	if last > 0 && tokens[0].is("{") && tokens[last].is("}") {
		return tokens[1:last]
	}
	return tokens
}
