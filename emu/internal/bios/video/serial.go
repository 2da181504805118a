package video

import (
	"fmt"
	"strings"

	"example.com/bootlab/emu/internal/display"
)

// The serial console repeats the text that the BIOS draws on a terminal, as SeaBIOS does under QEMU's -nographic.
// It moves the terminal's cursor by relative steps and never clears it, so that a log of plain lines stays plain.

// terminalCursor is the cell of the screen that the terminal's cursor stands for.
type terminalCursor struct{ row, column int }

func (b *BIOS) mirrors(p position) bool { return b.hooks.SerialConsole != nil && p.page == b.page() }

// characterAt returns a space in a graphics mode.
func (b *BIOS) characterAt(p position) uint8 {
	if b.mode.layout != layoutText {
		return ' '
	}
	return b.mem.Read8(b.textPointer(p).physical())
}

// mirrorGlyph comes before g is drawn. Programs set a colour by drawing a space or the character itself
// and then print it again, which the terminal is spared.
func (b *BIOS) mirrorGlyph(p position, g glyph) {
	if !b.mirrors(p) {
		return
	}
	t := &b.terminal
	passed := t.row == int(p.row) && t.column > int(p.column)
	if b.characterAt(p) == g.char && (passed || g.char == ' ' && !g.teletyped) {
		return
	}
	b.moveTerminalTo(p)
	b.hooks.SerialConsole(string(display.Rune(g.char)))
	t.column++
}

// mirrorCursor leaves out the column on a new row, since a CR may follow the LF.
func (b *BIOS) mirrorCursor(p position) {
	if !b.mirrors(p) {
		return
	}
	if int(p.row) > b.terminal.row {
		p.column = 0
	}
	b.moveTerminalTo(p)
}

// mirrorScroll follows a scroll of the whole screen. A cleared one starts on a new line.
func (b *BIOS) mirrorScroll(w region, up int) {
	if !b.mirrors(w.corner) || w.rows < b.rows() || w.columns < b.columns() {
		return
	}
	if up > 0 && up < w.rows {
		b.terminal.row -= up
	} else {
		b.mirrorClear()
	}
}

func (b *BIOS) mirrorClear() {
	if b.hooks.SerialConsole != nil && b.terminal.column > 0 {
		b.hooks.SerialConsole("\r\n")
	}
	b.terminal = terminalCursor{}
}

func (b *BIOS) moveTerminalTo(p position) {
	t := &b.terminal
	row, column := min(int(p.row), b.rows()), int(p.column)
	var text strings.Builder
	if t.column > 0 && (row > t.row || column == 0) {
		text.WriteByte('\r')
		t.column = 0
	}
	if row < t.row {
		fmt.Fprintf(&text, "\x1b[%dA", t.row-row)
	}
	text.WriteString(strings.Repeat("\n", max(row-t.row, 0)))
	text.WriteString(strings.Repeat("\b", max(t.column-column, 0)))
	for ; t.column < column; t.column++ {
		text.WriteRune(display.Rune(b.characterAt(position{p.page, p.row, uint8(t.column)})))
	}
	*t = terminalCursor{row, column}
	b.hooks.SerialConsole(text.String())
}
