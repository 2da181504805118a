package suite

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"example.com/bootlab/asm/source"
)

// readText reads a script or another small text file of a test.
func readText(path string) (*source.File, error) {
	data, err := source.ReadBytes(path, MaxScript)
	return source.New(path, data), err
}

func isBinary(data []byte) bool { return !utf8.Valid(data) || bytes.IndexByte(data, 0) >= 0 }

// tidy drops what editors add and remove unasked: the encoding, the kind of line end,
// spaces at the end of a line, and empty lines at the start and the end.
func tidy(data []byte) string {
	lines := source.New("", data).Lines
	for i, line := range lines {
		lines[i] = strings.TrimRight(line, " \t")
	}
	text := strings.Trim(strings.Join(lines, "\n"), "\n")
	if text == "" {
		return ""
	}
	return text + "\n"
}

// comparableForms returns an expectation and a guest's output in the form in which they must be equal.
// Output that is not text counts byte for byte.
func comparableForms(expected, actual []byte) (want, got string) {
	if isBinary(actual) {
		return string(expected), string(actual)
	}
	return tidy(expected), tidy(actual)
}

// readInput returns NAME.in. Text gets LF line ends, but gains no final one: that would be a key.
func readInput(path string) ([]byte, error) {
	if path == "" {
		return nil, nil
	}
	data, err := source.ReadBytes(path, source.MaxSize)
	if err != nil || !source.IsText(data) {
		return data, err
	}
	file := source.New(path, data)
	if strings.Contains(file.Text(), "\x00") {
		return data, nil
	}
	input := make([]byte, 0, len(data))
	for n := range file.Lines {
		input = append(append(input, file.RawLine(n+1)...), '\n')
	}
	end := bytes.TrimRight(data, "\x00\x1a")
	if !bytes.HasSuffix(end, []byte("\n")) && !bytes.HasSuffix(end, []byte("\r")) {
		input = bytes.TrimSuffix(input, []byte("\n"))
	}
	return input, nil
}

func parseStatus(file *source.File) (int, error) {
	text := strings.TrimSpace(file.Text())
	status, err := strconv.ParseUint(text, 10, 8)
	if err != nil {
		return 0, fmt.Errorf("%s must hold one number from 0 to 255, not %s", file.Name, quote(text))
	}
	return int(status), nil
}

// visible spells out what a terminal would obey, what XML cannot hold and what the eye would miss, line ends and tabs aside.
func visible(text string) string {
	var out strings.Builder
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRuneInString(text[i:])
		switch {
		case r == '\n' || r == '\t':
			out.WriteRune(r)
		case size == 1 && (r == utf8.RuneError || unicode.IsControl(r)):
			fmt.Fprintf(&out, `\x%02X`, text[i])
		case unicode.IsControl(r) || unicode.Is(unicode.Cf, r) || r == '\u00a0' || r == 0xFFFE || r == 0xFFFF:
			fmt.Fprintf(&out, `\u%04X`, r)
		default:
			out.WriteRune(r)
		}
		i += size
	}
	return out.String()
}

// quote shows a short piece of text in a message.
func quote(text string) string {
	const longest = 200
	return `"` + strings.ReplaceAll(shorten(text, longest), "\n", `\n`) + `"`
}

// shorten cuts text to about size bytes, between characters.
func shorten(text string, size int) string {
	if len(text) <= size {
		return text
	}
	return text[:characterStart(text, size)] + "…"
}

func characterStart(text string, at int) int {
	for back := 0; back < utf8.UTFMax-1 && at > 0 && at < len(text) && !utf8.RuneStart(text[at]); back++ {
		at--
	}
	return at
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
