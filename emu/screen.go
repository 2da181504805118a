package emu

import (
	"image"

	"example.com/bootlab/emu/internal/display"
	"example.com/bootlab/emu/internal/pc/chips/vga"
)

// Cell is one character of a text screen.
type Cell struct {
	// Char is in code page 437.
	Char byte
	// Attr has the background colour in its high four bits, and the foreground in the low.
	Attr byte
}

// Rune returns what the screen shows for Char. It is never a control character.
func (c Cell) Rune() rune { return display.Rune(c.Char) }

// Screen is a copy of a PC's text screen.
type Screen struct {
	// Rows holds the cells from top to bottom. There are none in a graphics mode.
	Rows [][]Cell
	// Cursor counts columns and rows from 0. It may be hidden, or off the screen.
	Cursor      image.Point
	CursorShown bool // the cursor is not hidden
}

// String returns the screen as lines of UTF-8, without trailing spaces, and without
// the empty rows at its top and bottom. It is empty in a graphics mode.
func (s Screen) String() string {
	text := vga.Text{Rows: len(s.Rows)}
	for _, row := range s.Rows {
		text.Columns = max(text.Columns, len(row))
	}
	text.Cells = make([]vga.Cell, text.Rows*text.Columns)
	for y, row := range s.Rows {
		for x, cell := range row {
			text.Row(y)[x] = vga.Cell(cell)
		}
	}
	return display.Text(text)
}

// Screen returns the characters and attributes that the PC shows.
func (p *PC) Screen() Screen {
	text := p.machine.Card.Text()
	screen := Screen{Cursor: text.Cursor, CursorShown: text.CursorShown}
	cells := make([]Cell, text.Rows*text.Columns)
	for y := range text.Rows {
		row := cells[y*text.Columns:][:text.Columns:text.Columns]
		for x, cell := range text.Row(y) {
			row[x] = Cell(cell)
		}
		screen.Rows = append(screen.Rows, row)
	}
	return screen
}

// Screenshot returns the picture on the monitor, in any video mode. It has the size
// and the pixels of QEMU's screendump, but its cursor does not blink.
func (p *PC) Screenshot() image.Image { return p.machine.Card.Frame() }

// ScreenBuffer holds a copy of the picture on the monitor, for a viewer that asks for it many times a second.
// The zero value is ready to use.
type ScreenBuffer struct{ canvas vga.Canvas }

// Picture returns the pixels, for reading only. The next Refresh changes them, and may change their size.
func (b *ScreenBuffer) Picture() *image.RGBA { return &b.canvas.RGBA }

// Refresh makes the buffer show what Screenshot would, and returns the smallest rectangle that holds
// all that has changed in it. That is the whole picture after a change of size. Its cost follows the size of the change.
func (p *PC) Refresh(b *ScreenBuffer) (changed image.Rectangle) {
	return p.machine.Card.Paint(&b.canvas)
}

// Drew reports whether the text screen shows characters that teletype output did not put there,
// so that the teletype output alone would leave out some text.
func (p *PC) Drew() bool {
	if p.machine.BIOS == nil {
		return p.Screen().String() != ""
	}
	return p.machine.BIOS.Video.Drew()
}

// Painted reports whether the screen looks other than its teletype output would: the
// guest Drew, or uses graphics, colours or cursor positions of its own.
func (p *PC) Painted() bool {
	if p.machine.BIOS == nil {
		return p.machine.Card.Graphics() || p.Drew()
	}
	return p.machine.BIOS.Video.Painted()
}
