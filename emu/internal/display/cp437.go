// Package display turns what the VGA card shows into things for people: text, animated pictures and
// a live screen on a terminal, with the keys that come back from it.
package display

import (
	"strings"

	"golang.org/x/text/encoding/charmap"

	"example.com/bootlab/emu/internal/pc/chips/vga"
)

// pictures are what the screen shows for the codes that ASCII gives to control characters.
var pictures = [32]rune{
	' ', '☺', '☻', '♥', '♦', '♣', '♠', '•', '◘', '○', '◙', '♂', '♀', '♪', '♫', '☼',
	'►', '◄', '↕', '‼', '¶', '§', '▬', '↨', '↑', '↓', '→', '←', '∟', '↔', '▲', '▼',
}

// Rune returns what the screen shows for a byte of code page 437. It is never a control character.
func Rune(ch byte) rune {
	switch {
	case int(ch) < len(pictures):
		return pictures[ch]
	case ch == 0x7F:
		return '⌂'
	case ch == 0xFF:
		return ' '
	}
	return charmap.CodePage437.DecodeByte(ch)
}

// Byte returns the byte of code page 437 that the screen shows as r.
func Byte(r rune) (byte, bool) {
	if r == ' ' {
		return ' ', true
	}
	for ch := range 256 {
		if Rune(byte(ch)) == r {
			return byte(ch), true
		}
	}
	return 0, false
}

// Text returns the characters of a screen as lines, without trailing spaces, and without the empty
// rows at its top and bottom.
func Text(t vga.Text) string {
	var text, line strings.Builder
	for y := range t.Rows {
		line.Reset()
		for _, cell := range t.Row(y) {
			line.WriteRune(Rune(cell.Char))
		}
		text.WriteString(strings.TrimRight(line.String(), " "))
		text.WriteByte('\n')
	}
	trimmed := strings.Trim(text.String(), "\n")
	if trimmed != "" {
		return trimmed + "\n"
	}
	return ""
}
