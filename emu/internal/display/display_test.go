package display

import (
	"bytes"
	"image"
	"image/color"
	"image/draw"
	"image/gif"
	"slices"
	"testing"
	"time"
	"unicode"

	"example.com/bootlab/emu/internal/pc/chips/vga"
)

var (
	red   = color.RGBA{0xFF, 0, 0, 0xFF}
	white = color.RGBA{0xFF, 0xFF, 0xFF, 0xFF}
)

func TestNoByteIsAControlCharacter(t *testing.T) {
	for ch := range 256 {
		if r := Rune(byte(ch)); !unicode.IsPrint(r) {
			t.Errorf("%02X is shown as %U", ch, r)
		}
	}
}

func TestTextIsTrimmed(t *testing.T) {
	screen := vga.Text{Columns: 4, Rows: 5}
	for _, ch := range []byte("\x00\x00  " + " \x1b[\xff" + "    " + "\xC9\xCD\x01\x7F" + "    ") {
		screen.Cells = append(screen.Cells, vga.Cell{Char: ch})
	}
	if got, want := Text(screen), " ←[\n\n╔═☺⌂\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func picture(width, height int, ink color.RGBA, dots ...image.Point) *image.Paletted {
	p := image.NewPaletted(image.Rect(0, 0, width, height), color.Palette{black, ink})
	for _, dot := range dots {
		p.SetColorIndex(dot.X, dot.Y, 1)
	}
	return p
}

func TestAnimationPlaysBack(t *testing.T) {
	var a Animation
	for i, p := range []*image.Paletted{
		picture(8, 4, red, image.Pt(0, 0)),
		picture(8, 4, red, image.Pt(0, 0)),
		picture(8, 4, red, image.Pt(0, 0), image.Pt(5, 2)),
		picture(8, 4, white, image.Pt(0, 0), image.Pt(5, 2)),
		picture(4, 6, white, image.Pt(1, 5)),
	} {
		if err := a.Add(p, time.Duration(i)*40*time.Millisecond); err != nil {
			t.Fatal(err)
		}
	}
	file, err := a.GIF(time.Second)
	if err != nil {
		t.Fatal(err)
	}
	played, err := gif.DecodeAll(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(played.Delay, []int{8, 4, 4, 100}) || played.LoopCount != 0 || played.Image[1].Rect != image.Rect(5, 2, 6, 3) {
		t.Fatalf("delays %v, loops %d, second frame %v", played.Delay, played.LoopCount, played.Image[1].Rect)
	}
	canvas := image.NewRGBA(image.Rect(0, 0, played.Config.Width, played.Config.Height))
	for i, want := range []*image.Paletted{
		picture(8, 4, red, image.Pt(0, 0)),
		picture(8, 4, red, image.Pt(0, 0), image.Pt(5, 2)),
		picture(8, 4, white, image.Pt(0, 0), image.Pt(5, 2)),
		picture(8, 6, white, image.Pt(3, 5)),
	} {
		draw.Draw(canvas, played.Image[i].Rect, played.Image[i], played.Image[i].Rect.Min, draw.Src)
		for n := range want.Pix {
			x, y := n%8, n/8
			if canvas.At(x, y) != want.At(x, y) {
				t.Errorf("frame %d has %v at %d,%d", i, canvas.At(x, y), x, y)
			}
		}
	}
}

func TestTrueColorIsExactWhereFewColorsChange(t *testing.T) {
	gradient := image.NewRGBA(image.Rect(0, 0, 128, 128))
	for i := range 128 * 128 {
		gradient.SetRGBA(i%128, i/128, color.RGBA{uint8(2 * (i % 128)), uint8(2 * (i / 128)), 77, 0xFF})
	}
	marked := &image.RGBA{Pix: slices.Clone(gradient.Pix), Stride: gradient.Stride, Rect: gradient.Rect}
	marked.SetRGBA(3, 4, color.RGBA{1, 2, 3, 0xFF})
	marked.SetRGBA(9, 8, red)
	var a Animation
	for i, p := range []image.Image{picture(8, 4, red), gradient, marked} {
		if err := a.Add(p, time.Duration(i)*time.Second); err != nil {
			t.Fatal(err)
		}
	}
	file, err := a.GIF(time.Second)
	if err != nil {
		t.Fatal(err)
	}
	played, err := gif.DecodeAll(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	for i, got := range asRGBA(played.Image[1]).Pix {
		if want := gradient.Pix[i]; max(got, want)-min(got, want) > 16 {
			t.Fatalf("byte %d of the gradient is %d, not %d", i, got, want)
		}
	}
	last := played.Image[2]
	if last.Rect != image.Rect(3, 4, 10, 9) || last.At(3, 4) != marked.At(3, 4) || last.At(5, 5) != marked.At(5, 5) {
		t.Errorf("the last frame is %v, with %v and %v", last.Rect, last.At(3, 4), last.At(5, 5))
	}
}

func TestPicturesBecomeHalfBlocks(t *testing.T) {
	g := pictureGrid(asRGBA(picture(4, 4, red, image.Pt(0, 0), image.Pt(1, 0), image.Pt(0, 1), image.Pt(1, 1), image.Pt(3, 3))), image.Pt(80, 1))
	want := []tile{{'▀', red, black}, {'▀', black, color.RGBA{127, 0, 0, 0xFF}}}
	if len(g.rows) != 1 || !slices.Equal(g.rows[0], want) {
		t.Errorf("got %v, want %v", g.rows, want)
	}
}

func TestOnlyChangesAreSent(t *testing.T) {
	p := painter{}
	p.update(newGrid(image.Pt(10, 3)))
	g := newGrid(image.Pt(10, 3))
	g.rows[1][4], g.rows[1][5] = tile{'o', red, black}, tile{'k', red, black}
	g.cursor, g.cursorShown = image.Pt(6, 1), true
	want := "\x1b[?25l\x1b[2;5H\x1b[38;5;196m\x1b[48;5;16mok\x1b[2;7H\x1b[?25h"
	if got := string(p.update(g)); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := p.update(g); len(got) != 0 {
		t.Errorf("the same screen again gave %q", got)
	}
}

func TestSmallTerminalShowsWhatIsUsed(t *testing.T) {
	for _, c := range []struct {
		used          []int
		cursor, first int
	}{
		{[]int{0, 5}, -1, 0}, {[]int{2, 24}, -1, 1}, {[]int{0, 24}, -1, 0}, {[]int{0, 24}, 24, 1}, {[]int{2, 24}, 0, 0},
	} {
		g := newGrid(image.Pt(2, 25))
		g.cursor, g.cursorShown = image.Pt(0, c.cursor), c.cursor >= 0
		for _, y := range c.used {
			g.rows[y][0] = tile{'x', white, black}
		}
		if view := g.cropped(image.Pt(2, 24)); view.rows[c.used[0]-min(c.first, c.used[0])][0].blank() != (c.first > c.used[0]) ||
			view.cursor.Y != c.cursor-c.first {
			t.Errorf("rows %v and cursor %d: the view does not start at row %d", c.used, c.cursor, c.first)
		}
	}
}
