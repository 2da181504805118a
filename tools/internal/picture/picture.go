// Package picture saves, loads and compares pictures of a PC's screen.
package picture

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/png"
)

// MaxSide bounds the width and height of a picture that is loaded. Every mode of the BIOS stays far below it.
const MaxSide = 8192

// PNG returns the picture as a PNG file. The same picture gives the same bytes.
func PNG(picture image.Image) ([]byte, error) {
	var file bytes.Buffer
	err := png.Encode(&file, picture)
	return file.Bytes(), err
}

// PPM returns the picture as QEMU's screendump writes it: a binary portable pixmap.
func PPM(picture image.Image) ([]byte, error) {
	bounds := picture.Bounds()
	file := fmt.Appendf(nil, "P6\n%d %d\n255\n", bounds.Dx(), bounds.Dy())
	for y := bounds.Min.Y; y < bounds.Max.Y; y++ {
		for x := bounds.Min.X; x < bounds.Max.X; x++ {
			r, g, b, _ := picture.At(x, y).RGBA()
			file = append(file, byte(r>>8), byte(g>>8), byte(b>>8))
		}
	}
	return file, nil
}

// Decode reads a PNG file.
func Decode(file []byte) (image.Image, error) {
	size, err := png.DecodeConfig(bytes.NewReader(file))
	if err != nil {
		return nil, fmt.Errorf("not a PNG picture: %w", err)
	}
	if size.Width > MaxSide || size.Height > MaxSide {
		return nil, fmt.Errorf("the picture is %d×%d, over the limit of %d pixels a side", size.Width, size.Height, MaxSide)
	}
	picture, err := png.Decode(bytes.NewReader(file))
	if err != nil {
		return nil, fmt.Errorf("a damaged PNG picture: %w", err)
	}
	return picture, nil
}

// Difference says in words how got differs from want, outside the ignored areas. It is empty if they
// have the same colours, however those are stored.
func Difference(got, want image.Image, ignored ...image.Rectangle) string {
	size, wanted := got.Bounds().Size(), want.Bounds().Size()
	if size != wanted {
		return fmt.Sprintf("the picture is %d×%d, not %d×%d", size.X, size.Y, wanted.X, wanted.Y)
	}
	var count int
	var first image.Point
	var area image.Rectangle
	for y := range size.Y {
		for x := range size.X {
			at := image.Pt(x, y)
			if colorAt(got, at) == colorAt(want, at) || within(at, ignored) {
				continue
			}
			count++
			if count == 1 {
				first = at
			}
			area = area.Union(image.Rect(x, y, x+1, y+1))
		}
	}
	if count == 0 {
		return ""
	}
	pixel := fmt.Sprintf("pixel %d,%d is #%06X, not #%06X", first.X, first.Y, colorAt(got, first), colorAt(want, first))
	if count == 1 {
		return pixel
	}
	return fmt.Sprintf("%d pixels differ between %d,%d and %d,%d; %s", count, area.Min.X, area.Min.Y, area.Max.X-1, area.Max.Y-1, pixel)
}

// colorAt returns red, green and blue of the pixel that far from the top left corner.
func colorAt(picture image.Image, at image.Point) uint32 {
	at = at.Add(picture.Bounds().Min)
	var c color.RGBA
	if plain, ok := picture.(*image.RGBA); ok {
		c = plain.RGBAAt(at.X, at.Y) // At would allocate for each of millions of pixels
	} else {
		c, _ = color.RGBAModel.Convert(picture.At(at.X, at.Y)).(color.RGBA)
	}
	return uint32(c.R)<<16 | uint32(c.G)<<8 | uint32(c.B)
}

func within(at image.Point, areas []image.Rectangle) bool {
	for _, area := range areas {
		if at.In(area) {
			return true
		}
	}
	return false
}
