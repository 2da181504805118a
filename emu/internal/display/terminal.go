package display

import (
	"errors"
	"fmt"
	"image"
	"image/color"
	"os"
	"time"

	"golang.org/x/term"

	"example.com/bootlab/emu/internal/pc/chips/vga"
)

const (
	// hintTime is how long the way to quit may cover the guest's screen, where there is no row to spare.
	hintTime = 5 * time.Second
	// maxTerminalSide bounds the columns and rows that are used.
	maxTerminalSide = 1000
)

// Terminal is a terminal that shows a live screen. It speaks xterm's control sequences itself, since
// a library with a database of terminals costs every run, headless ones too, most of a millisecond.
type Terminal struct {
	Keyboard
	out     *os.File
	painter painter
	opened  time.Time
	restore func() error
	drawn   view
	canvas  vga.Canvas
}

// view is all that decides what the terminal shows.
type view struct {
	picture        uint64
	size           image.Point
	fresh, standIn bool
}

// OpenTerminal switches to the terminal's alternate screen. Close switches back.
func OpenTerminal(out *os.File) (*Terminal, error) {
	restore, err := enableSequences(out)
	if err != nil {
		return nil, fmt.Errorf("this terminal cannot show a live screen: %w", err)
	}
	t := &Terminal{out: out, painter: newPainter(), opened: time.Now(), restore: restore}
	if _, err := out.WriteString(enterLive); err != nil {
		return nil, errors.Join(err, restore())
	}
	return t, nil
}

// Close gives the terminal back as it was.
func (t *Terminal) Close() error {
	_, err := t.out.WriteString(leaveLive)
	return errors.Join(err, t.restore())
}

// Print writes the card's screen to a terminal as lines of coloured text.
func Print(out *os.File, card *vga.Card) error {
	restore, err := enableSequences(out)
	if err != nil {
		return fmt.Errorf("this terminal cannot show colours: %w", err)
	}
	p, size := newPainter(), sizeOf(out)
	_, err = out.Write(p.lines(gridOf(card, new(vga.Canvas), size.Sub(image.Pt(0, 1))), size.X))
	return errors.Join(err, restore())
}

func newPainter() painter {
	colors := os.Getenv("COLORTERM")
	return painter{trueColor: colors == "truecolor" || colors == "24bit"}
}

func sizeOf(terminal *os.File) image.Point {
	width, height, err := term.GetSize(int(terminal.Fd()))
	if err != nil || width <= 0 || height <= 0 {
		return image.Pt(80, 24)
	}
	return image.Pt(min(width, maxTerminalSide), min(height, maxTerminalSide))
}

// Draw brings the terminal up to date, and reports whether anything changed. Equal values of picture
// must mean that the card shows the same.
func (t *Terminal) Draw(card *vga.Card, picture uint64) (changed bool, err error) {
	v := view{picture, sizeOf(t.out), time.Since(t.opened) < hintTime, t.standsIn()}
	if v == t.drawn {
		return false, nil
	}
	t.drawn = v
	update := t.painter.update(t.compose(card, v))
	if len(update) > 0 {
		_, err = t.out.Write(update)
	}
	return true, err
}

// compose lays out the guest's screen, and beneath it the way to quit.
func (t *Terminal) compose(card *vga.Card, v view) grid {
	screen := gridOf(card, &t.canvas, v.size.Sub(image.Pt(0, 1)))
	shown, hint := screen.cropped(v.size), " Ctrl-C quits "
	if len(screen.rows) >= v.size.Y {
		corner := shown.rows[v.size.Y-1][max(v.size.X-len(hint), 0):]
		if v.fresh || allBlank(corner) {
			writeHint(corner, hint)
		}
		return shown
	}
	if v.standIn {
		hint += "│ ← is Ctrl, → is Alt, Space is Shift "
	} else {
		hint += "│ Ctrl-] Ctrl-C sends it to the guest "
	}
	writeHint(shown.rows[len(screen.rows)], hint)
	return shown
}

func writeHint(row []tile, hint string) {
	for x, r := range []rune(hint) {
		if x < len(row) {
			row[x] = tile{r, color.RGBA{0xD0, 0xD0, 0xD0, 0xFF}, color.RGBA{0x3A, 0x3A, 0x3A, 0xFF}}
		}
	}
}
