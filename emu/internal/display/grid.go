package display

import (
	"image"
	"image/color"
	"math"

	"example.com/bootlab/emu/internal/pc/chips/vga"
)

// tile is one character cell of a terminal. The zero tile is one that the terminal leaves empty.
type tile struct {
	char       rune
	ink, paper color.RGBA
}

var black = color.RGBA{A: 0xFF}

// blank reports whether the tile shows nothing but black.
func (t tile) blank() bool { return t == tile{} || t.char == ' ' && t.paper == black }

// grid is a screen as the cells of a terminal.
type grid struct {
	rows        [][]tile
	cursor      image.Point
	cursorShown bool
}

func newGrid(size image.Point) grid {
	tiles := make([]tile, size.X*size.Y)
	g := grid{rows: make([][]tile, size.Y)}
	for y := range g.rows {
		g.rows[y] = tiles[y*size.X:][:size.X]
	}
	return g
}

// gridOf returns the card's screen. A picture is painted on the canvas, and scaled to fit the room; text has its own size.
func gridOf(card *vga.Card, canvas *vga.Canvas, room image.Point) grid {
	if card.Graphics() {
		card.Paint(canvas)
		return pictureGrid(&canvas.RGBA, room)
	}
	text, colors := card.Text(), colorsOf(card.Palette())
	g := newGrid(image.Pt(text.Columns, text.Rows))
	g.cursor = text.Cursor
	g.cursorShown = text.CursorShown
	for y, row := range g.rows {
		for x, cell := range text.Row(y) {
			row[x] = tile{Rune(cell.Char), colors[cell.Attr&0xF], colors[cell.Attr>>4]}
		}
	}
	return g
}

// pictureGrid draws two pixels in each cell, as the ink and the paper of an upper half block.
func pictureGrid(picture *image.RGBA, room image.Point) grid {
	from := picture.Rect.Size()
	width := max(min(room.X, from.X, 2*room.Y*from.X/from.Y), 1)
	height := max(width*from.Y/from.X/2, 1)
	g := newGrid(image.Pt(width, height))
	pixel := func(x, y int) color.RGBA {
		area := image.Rect(x*from.X/width, y*from.Y/(2*height), (x+1)*from.X/width, (y+1)*from.Y/(2*height))
		area.Max.Y = max(area.Max.Y, area.Min.Y+1)
		return meanColor(picture, area)
	}
	for y, row := range g.rows {
		for x := range row {
			row[x] = tile{'▀', pixel(x, 2*y), pixel(x, 2*y+1)}
			if row[x].ink == row[x].paper {
				row[x].char = ' '
			}
		}
	}
	return g
}

// meanColor averages light, not values, so that a thin bright line stays visible.
func meanColor(picture *image.RGBA, area image.Rectangle) color.RGBA {
	var r, g, b int
	for y := area.Min.Y; y < area.Max.Y; y++ {
		for line := picture.Pix[picture.PixOffset(area.Min.X, y):][:4*area.Dx()]; len(line) >= 4; line = line[4:] {
			r += int(line[0]) * int(line[0])
			g += int(line[1]) * int(line[1])
			b += int(line[2]) * int(line[2])
		}
	}
	mean := func(sum int) uint8 { return uint8(math.Sqrt(float64(sum / (area.Dx() * area.Dy())))) }
	return color.RGBA{mean(r), mean(g), mean(b), 0xFF}
}

// used returns the range of rows that are not blank.
func (g grid) used() (top, bottom int) {
	for y, row := range g.rows {
		if !allBlank(row) {
			if bottom == 0 {
				top = y
			}
			bottom = y + 1
		}
	}
	return top, bottom
}

func allBlank(tiles []tile) bool {
	for _, t := range tiles {
		if !t.blank() {
			return false
		}
	}
	return true
}

// cropped returns the part of the grid that a terminal of the given size shows: the rows in use as
// far as they fit, and the cursor in any case.
func (g grid) cropped(size image.Point) grid {
	top, bottom := g.used()
	corner := image.Pt(0, min(top, max(bottom-size.Y, 0)))
	if g.cursorShown {
		corner.X = max(g.cursor.X+1-size.X, 0)
		corner.Y = min(max(corner.Y, g.cursor.Y+1-size.Y), g.cursor.Y)
	}
	view := newGrid(size)
	view.cursor = g.cursor.Sub(corner)
	view.cursorShown = g.cursorShown
	for y, row := range g.rows[corner.Y:min(corner.Y+size.Y, len(g.rows))] {
		copy(view.rows[y], row[corner.X:])
	}
	return view
}
