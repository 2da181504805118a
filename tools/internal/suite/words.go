package suite

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"example.com/bootlab/asm/source"
)

// word is one argument in a script, NAME.args or NAME.flags.
type word struct {
	text   string
	quoted bool // at least in part
	pos    source.Pos
}

// splitWords splits line n much as a shell would, but expands nothing. It reports false after an error.
func splitWords(file *source.File, n int, errs *source.Diagnostics) ([]word, bool) {
	s := wordScanner{line: file.Line(n), pos: source.Pos{File: file.Name, Line: n}, errs: errs}
	var words []word
	for !s.failed {
		s.at = len(s.line) - len(strings.TrimLeftFunc(s.line[s.at:], unicode.IsSpace))
		// A backslash at the end continues a shell's line, and is harmless where all lines count as one.
		rest := s.line[s.at:]
		if rest == "" || rest[0] == '#' || rest[0] == '\\' && strings.TrimSpace(rest[1:]) == "" {
			break
		}
		words = append(words, s.word())
	}
	return words, !s.failed
}

type wordScanner struct {
	line   string
	at     int
	pos    source.Pos
	errs   *source.Diagnostics
	failed bool
}

func (s *wordScanner) here() source.Pos {
	pos := s.pos
	pos.Column = s.at + 1
	return pos
}

func (s *wordScanner) fail(format string, args ...any) {
	s.errs.Errorf(s.here(), format, args...)
	s.failed = true
}

func (s *wordScanner) word() word {
	w := word{pos: s.here()}
	var text strings.Builder
	for s.at < len(s.line) && !s.failed {
		rest := s.line[s.at:]
		r, size := utf8.DecodeRuneInString(rest)
		if unicode.IsSpace(r) {
			break
		}
		// Inside a word such a character is likely to be part of a file's name.
		if explanation, ok := source.Lookalike(r); ok && (text.Len() == 0 || unicode.In(r, unicode.Pi, unicode.Cf)) {
			s.fail("this is %s", explanation)
		}
		switch {
		case r == '"' || r == '\'':
			w.quoted = true
			s.quotation(&text)
		case r == '\\' && len(rest) > 1 && strings.IndexByte(` "'#\`, rest[1]) >= 0:
			text.WriteByte(rest[1])
			s.at += 2
		default:
			text.WriteString(rest[:size])
			s.at += size
		}
	}
	w.text = text.String()
	return w
}

func (s *wordScanner) quotation(text *strings.Builder) {
	quote := s.line[s.at]
	for i := s.at + 1; i < len(s.line); {
		b, size := s.line[i], 1
		if b == quote {
			s.at = i + 1
			return
		}
		if b == '\\' && quote == '"' {
			b, size = unescape(s.line[i:])
		}
		text.WriteByte(b)
		i += size
	}
	i := strings.IndexAny(s.line[s.at:], "”“’‘")
	if i >= 0 {
		s.at += i
		message, _ := source.Unexpected(s.line[s.at:])
		s.fail("%s", message)
		return
	}
	s.fail("this quotation has no closing %c", quote)
}

// unescape reads what starts with a backslash. One that starts no escape stands for itself, as in "A:\>".
func unescape(text string) (b byte, size int) {
	if len(text) >= 2 {
		i := strings.IndexByte(`nrt"\`, text[1])
		if i >= 0 {
			return "\n\r\t\"\\"[i], 2
		}
	}
	if len(text) >= 4 && text[1] == 'x' {
		if value, err := strconv.ParseUint(text[2:4], 16, 8); err == nil {
			return byte(value), 4
		}
	}
	return '\\', 1
}

// readWords returns the words on all lines of a file. An empty path has none.
func readWords(path string) ([]string, error) {
	if path == "" {
		return nil, nil
	}
	file, err := readText(path)
	if err != nil {
		return nil, err
	}
	errs := source.NewDiagnostics(file)
	var all []string
	for n := 1; n <= len(file.Lines) && !errs.Full(); n++ {
		words, _ := splitWords(file, n, errs)
		all = append(all, texts(words)...)
	}
	return all, errs.Err()
}

func texts(words []word) []string {
	list := make([]string, len(words))
	for i, w := range words {
		list[i] = w.text
	}
	return list
}

// shellLine writes a command so that a POSIX shell reads the same words back.
func shellLine(words ...string) string {
	special := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-+=.,/:@%", r)
	}
	quoted := make([]string, len(words))
	for i, w := range words {
		quoted[i] = w
		if w == "" || strings.ContainsFunc(w, special) {
			quoted[i] = "'" + strings.ReplaceAll(w, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}
