package suite

import (
	"errors"
	"fmt"
	"image"
	"image/color"
	"io/fs"
	"path/filepath"
	"strconv"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/picture"
)

// cursor ROW COLUMN
func (p *parser) cursor() action {
	row, column := p.number(255), p.number(255)
	return func(s *session) error {
		if _, err := s.textRows(); err != nil {
			return err
		}
		at := s.pc.Screen().Cursor
		if at != image.Pt(column, row) {
			s.failf(s.place(), "the cursor is at row %d, column %d, not at row %d, column %d", at.Y, at.X, row, column)
		}
		return nil
	}
}

// pixel X Y RRGGBB
func (p *parser) pixel() action {
	at := image.Pt(p.number(picture.MaxSide), p.number(picture.MaxSide))
	w := p.next()
	digits := strings.TrimPrefix(strings.TrimPrefix(w.text, "0x"), "#")
	want, err := strconv.ParseUint(digits, 16, 24)
	if err != nil || len(digits) != 6 {
		p.failAt(w, "expected a colour as six hexadecimal digits, such as FF8000")
	}
	return func(s *session) error {
		shot := s.pc.Screenshot()
		size := shot.Bounds().Size()
		if !at.In(image.Rectangle{Max: size}) {
			return fmt.Errorf("there is no pixel %d,%d: the picture is %d×%d", at.X, at.Y, size.X, size.Y)
		}
		c, _ := color.RGBAModel.Convert(shot.At(at.X, at.Y)).(color.RGBA)
		got := uint64(c.R)<<16 | uint64(c.G)<<8 | uint64(c.B)
		if got != want {
			s.failf(s.place(), "pixel %d,%d is %06X, not %06X", at.X, at.Y, got, want)
		}
		return nil
	}
}

// picture FILE.png
func (p *parser) picture() action {
	name := p.next()
	if !strings.EqualFold(filepath.Ext(name.text), ".png") {
		p.misuse(name)
	}
	return func(s *session) error { return s.expectPicture(s.path(name.text)) }
}

func (s *session) expectPicture(path string) error {
	shot := s.pc.Screenshot()
	found := Finding{Place: s.place()}
	file, err := source.ReadBytes(path, source.MaxSize)
	pending := s.updates.pending(path)
	if pending != nil {
		file, err = pending.data, nil
	}
	var want image.Image
	if err == nil {
		if want, err = picture.Decode(file); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		found.Message = picture.Difference(shot, want, cursorCell(s.pc.Screen(), shot))
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	same := want != nil && found.Message == ""
	if same {
		s.keep(path)
		if !s.Illustrate {
			return nil
		}
	}
	actual, err := picture.PNG(shot)
	if err != nil || !same && s.replace(path, actual) {
		return err
	}
	if s.Illustrate {
		const largestShown = 1 << 20
		found.actualPicture = actual
		if len(file) <= largestShown {
			found.expectedPicture = file
		}
	}
	switch {
	case same:
		found.Message = "the picture is as expected"
		s.matched(found)
		return nil
	case want == nil:
		found.Message = fmt.Sprintf("there is no %s yet; --update writes it", path)
	default:
		found.Message = fmt.Sprintf("the screen differs from %s: %s", path, found.Message)
	}
	s.fail(found)
	return nil
}

// cursorCell is left out of a picture of text, since a cursor blinks.
func cursorCell(screen emu.Screen, shot image.Image) image.Rectangle {
	if len(screen.Rows) == 0 || len(screen.Rows[0]) == 0 || !screen.CursorShown {
		return image.Rectangle{}
	}
	width, height := shot.Bounds().Dx()/len(screen.Rows[0]), shot.Bounds().Dy()/len(screen.Rows)
	return image.Rect(0, 0, width, height).Add(image.Pt(screen.Cursor.X*width, screen.Cursor.Y*height))
}
