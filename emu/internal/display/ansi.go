package display

import (
	"fmt"
	"image"
	"image/color"
	"unicode/utf8"
)

// The control sequences of xterm that are used here.
const (
	resetColors = "\x1b[m"
	clearScreen = resetColors + "\x1b[2J"
	hideCursor  = "\x1b[?25l"
	showCursor  = "\x1b[?25h"

	// The alternate screen, no wrapping, reports of lost focus, and the kitty keyboard protocol with
	// releases, modifiers as keys, and text. Terminals ignore what they do not know.
	enterLive = "\x1b[?1049h\x1b[?7l\x1b[?1004h\x1b[>27u"
	leaveLive = "\x1b[<u\x1b[?1004l\x1b[?7h" + resetColors + showCursor + "\x1b[?1049l"
)

// painter turns grids into control sequences. It sends only what differs from the grid before.
type painter struct {
	trueColor bool
	shown     grid
	out       []byte
	pen       tile // its colours are in force
}

// update returns what makes the terminal show g. It is valid until the next call.
func (p *painter) update(g grid) []byte {
	p.out = append(p.out[:0], hideCursor...)
	size := image.Pt(len(g.rows[0]), len(g.rows))
	if len(p.shown.rows) != size.Y || len(p.shown.rows[0]) != size.X {
		p.out = append(p.out, clearScreen...)
		p.shown = newGrid(size)
		p.pen = tile{}
	}
	for y, row := range g.rows {
		next := -1
		for x, t := range row {
			if t == p.shown.rows[y][x] {
				continue
			}
			if x != next {
				p.moveTo(image.Pt(x, y))
			}
			p.put(t)
			next = x + 1
		}
	}
	unchanged := len(p.out) == len(hideCursor) && g.cursor == p.shown.cursor && g.cursorShown == p.shown.cursorShown
	p.shown = g
	if unchanged {
		return nil
	}
	if g.cursorShown {
		p.moveTo(g.cursor)
		p.out = append(p.out, showCursor...)
	}
	return p.out
}

// lines returns the rows of g that are in use as lines of coloured text.
func (p *painter) lines(g grid, width int) []byte {
	p.out = p.out[:0]
	p.pen = tile{}
	top, bottom := g.used()
	for _, row := range g.rows[top:bottom] {
		for _, t := range row[:min(len(row), width)] {
			p.put(t)
		}
		p.out = append(p.out, resetColors+"\r\n"...)
		p.pen = tile{}
	}
	return p.out
}

func (p *painter) moveTo(at image.Point) { p.out = fmt.Appendf(p.out, "\x1b[%d;%dH", at.Y+1, at.X+1) }

func (p *painter) put(t tile) {
	const foreground, background = 38, 48
	if t == (tile{}) {
		p.out = append(p.out, resetColors+" "...)
		p.pen = tile{}
		return
	}
	if t.ink != p.pen.ink && t.char != ' ' {
		p.setColor(foreground, t.ink)
		p.pen.ink = t.ink
	}
	if t.paper != p.pen.paper {
		p.setColor(background, t.paper)
		p.pen.paper = t.paper
	}
	p.out = utf8.AppendRune(p.out, t.char)
}

func (p *painter) setColor(layer int, c color.RGBA) {
	if p.trueColor {
		p.out = fmt.Appendf(p.out, "\x1b[%d;2;%d;%d;%dm", layer, c.R, c.G, c.B)
	} else {
		p.out = fmt.Appendf(p.out, "\x1b[%d;5;%dm", layer, nearestOf256(c))
	}
}

// nearestOf256 picks from xterm's colour cube and gray ramp. Its first 16 colours vary with the theme.
func nearestOf256(c color.RGBA) int {
	const firstOfCube, firstGray, grays = 16, 232, 24
	levels := [...]int{0, 95, 135, 175, 215, 255}
	rgb := [...]int{int(c.R), int(c.G), int(c.B)}
	gray := min(max((rgb[0]+rgb[1]+rgb[2])/3-3, 0)/10, grays-1)
	var cube, cubeError, grayError int
	for _, v := range rgb {
		step := 0
		for step+1 < len(levels) && 2*v > levels[step]+levels[step+1] {
			step++
		}
		cube = cube*len(levels) + step
		cubeError += (v - levels[step]) * (v - levels[step])
		grayError += (v - 8 - 10*gray) * (v - 8 - 10*gray)
	}
	if grayError < cubeError {
		return firstGray + gray
	}
	return firstOfCube + cube
}
