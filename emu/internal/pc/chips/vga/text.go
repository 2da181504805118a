package vga

import "image"

// The largest text screen that is shown, whatever the registers ask for.
const (
	maxColumns = 160
	maxRows    = 100
)

// Cell is one character of a text screen.
type Cell struct {
	Char uint8 // in code page 437
	Attr uint8 // background in the high four bits, foreground in the low
}

// Text is what the card shows in a text mode.
type Text struct {
	Columns, Rows int
	Cells         []Cell // row by row
	// Start and Stride, in cells, place the first row and each next one in video memory.
	Start, Stride int
	Cursor        image.Point
	CursorShown   bool
}

// Row returns the cells of one row.
func (t *Text) Row(y int) []Cell { return t.Cells[y*t.Columns:][:t.Columns] }

func (m *Mode) cellHeight() int { return int(m.CRTC[CRTCMaxScanLine]&0x1F) + 1 }

func (m *Mode) cellWidth() int {
	switch {
	case m.Seq[SeqClocking]&clockHalved != 0:
		return 16
	case m.Seq[SeqClocking]&clockEightDots != 0:
		return 8
	}
	return 9
}

// cursorLines returns the scan lines of a cell that the cursor covers: none if first > last.
func (m *Mode) cursorLines() (first, last int) {
	if m.CRTC[CRTCCursorStart]&cursorHidden != 0 {
		return 1, 0
	}
	return int(m.CRTC[CRTCCursorStart] & 0x1F), min(int(m.CRTC[CRTCCursorEnd]&0x1F), m.cellHeight()-1)
}

// Text returns the text screen. It has no cells in a graphics mode.
func (c *Card) Text() Text {
	if c.Graphics() {
		return Text{}
	}
	r := &c.regs
	t := Text{
		Columns: min(int(r.CRTC[CRTCHorizontalEnd])+1, maxColumns),
		Rows:    min(max(r.ScanLines()/r.cellHeight(), 1), maxRows),
		Start:   r.Pair(CRTCStartHigh),
		Stride:  2 * int(r.CRTC[CRTCOffset]),
	}
	t.Cells = make([]Cell, t.Columns*t.Rows)
	memory := c.scanner()
	for y := range t.Rows {
		row, offset := t.Row(y), t.Start+y*t.Stride
		for x := range row {
			row[x] = Cell{memory.byteAt(offset+x, 0), memory.byteAt(offset+x, 1)}
		}
	}
	at := r.Pair(CRTCCursorHigh) - t.Start
	if at >= 0 && t.Stride > 0 {
		first, last := r.cursorLines()
		t.Cursor = image.Pt(at%t.Stride, at/t.Stride)
		t.CursorShown = first <= last && t.Cursor.In(image.Rect(0, 0, t.Columns, t.Rows))
	}
	return t
}

// drawText draws the text screen with a cursor that does not blink.
func (c *Card) drawText(picture *image.Paletted) {
	r, t, memory := &c.regs, c.Text(), c.scanner()
	width, height := r.cellWidth(), r.cellHeight()
	reshape(picture, image.Pt(t.Columns*width, t.Rows*height))
	// Bit 3 of the attribute picks one of two fonts, each named by three scattered bits.
	selected := int(r.Seq[SeqFontSelect])
	fonts := [2]int{fontOffset(selected&3 | selected>>2&4), fontOffset(selected>>2&3 | selected>>3&4)}
	cursorFirst, cursorLast := r.cursorLines()
	for i, cell := range t.Cells {
		at := image.Pt(i%t.Columns, i/t.Columns)
		glyph := fonts[cell.Attr>>3&1] + int(cell.Char)*glyphStride
		// Lines and blocks reach into the ninth column, so that they join.
		joins := r.Attr[AttrMode]&attrLineGraphics != 0 && cell.Char >= 0xB0 && cell.Char <= 0xDF
		for line := range height {
			dots := uint(memory.byteAt(glyph+line, fontPlane)) << 1
			if joins {
				dots |= dots >> 1 & 1
			}
			if t.CursorShown && at == t.Cursor && line >= cursorFirst && line <= cursorLast {
				dots = 0x1FF
			}
			drawDots(picture.Pix[picture.PixOffset(at.X*width, at.Y*height+line):][:width], dots, cell.Attr)
		}
	}
}

// drawDots draws one scan line of a cell from nine dots, the leftmost in bit 8.
func drawDots(pixels []uint8, dots uint, attr uint8) {
	colors := [2]uint8{attr >> 4, attr & 0xF}
	doubled := len(pixels) / 16
	for x := range pixels {
		pixels[x] = colors[dots>>(8-x>>doubled)&1]
	}
}
