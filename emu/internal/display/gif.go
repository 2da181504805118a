package display

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/gif"
	"math"
	"slices"
	"time"

	"example.com/bootlab/emu/internal/pc/chips/vga"
)

// MaxGIFSize bounds a recording, which is held in memory.
const MaxGIFSize = 256 << 20

const (
	gifTick       = 10 * time.Millisecond
	gifHeaderSize = 13
	// Browsers show a frame with a shorter delay for a tenth of a second.
	minGIFDelay = 2
)

// Animation is a GIF in the making. Frames are compressed as they come, each cut down to what changed.
type Animation struct {
	frames  bytes.Buffer
	size    image.Point // of the largest picture so far
	shown   image.Image // the latest picture, which is written once its end is known
	changed image.Rectangle
	since   time.Duration
}

// Add shows a picture from the given time on. It fails, and adds nothing, once the GIF is full.
func (a *Animation) Add(picture image.Image, at time.Duration) error {
	if a.frames.Len() >= MaxGIFSize {
		return fmt.Errorf("the recording stops after %v, at its limit of %d MiB", a.since.Round(time.Second), MaxGIFSize>>20)
	}
	a.size = image.Pt(max(a.size.X, picture.Bounds().Dx()), max(a.size.Y, picture.Bounds().Dy()))
	picture = padded(picture, a.size)
	changed := difference(a.shown, picture)
	if changed.Empty() {
		return nil
	}
	if a.shown != nil {
		frame, err := a.encodeShown(at)
		if err != nil {
			return err
		}
		a.frames.Write(frame)
	}
	a.shown = picture
	a.changed = changed
	a.since = at
	return nil
}

// LastChange returns the time from which the last picture is shown.
func (a *Animation) LastChange() time.Duration { return a.since }

// GIF returns the file, which loops, with the last picture shown for the given time.
func (a *Animation) GIF(pause time.Duration) ([]byte, error) {
	last, err := a.encodeShown(a.since + pause)
	if err != nil {
		return nil, err
	}
	header := binary.LittleEndian.AppendUint16([]byte("GIF89a"), uint16(a.size.X))
	header = binary.LittleEndian.AppendUint16(header, uint16(a.size.Y))
	const noPalette, loopForever, trailer = "\x00\x00\x00", "\x21\xFF\x0BNETSCAPE2.0\x03\x01\x00\x00\x00", "\x3B"
	return slices.Concat(header, []byte(noPalette+loopForever), a.frames.Bytes(), last, []byte(trailer)), nil
}

// encodeShown takes the one frame out of a GIF of its own, as the library wants all frames at once.
func (a *Animation) encodeShown(until time.Duration) ([]byte, error) {
	var file bytes.Buffer
	err := gif.EncodeAll(&file, &gif.GIF{
		Image:    []*image.Paletted{a.changedPart()},
		Delay:    []int{min(max(int(until/gifTick-a.since/gifTick), minGIFDelay), math.MaxUint16)},
		Disposal: []byte{gif.DisposalNone},
		Config:   image.Config{Width: a.size.X, Height: a.size.Y},
	})
	if err != nil {
		return nil, err
	}
	return file.Bytes()[gifHeaderSize : file.Len()-1], nil
}

func (a *Animation) changedPart() *image.Paletted {
	indexed, ok := a.shown.(*image.Paletted)
	if !ok {
		return quantize(asRGBA(a.shown), a.changed)
	}
	part, _ := indexed.SubImage(a.changed).(*image.Paletted)
	return part
}

func asRGBA(picture image.Image) *image.RGBA {
	if plain, ok := picture.(*image.RGBA); ok {
		return plain
	}
	plain := image.NewRGBA(picture.Bounds())
	draw.Draw(plain, plain.Rect, picture, plain.Rect.Min, draw.Src)
	return plain
}

// padded returns the picture in the middle of a black one of the given size.
func padded(picture image.Image, size image.Point) image.Image {
	if picture.Bounds().Size() == size {
		return picture
	}
	if indexed, ok := picture.(*image.Paletted); ok {
		return paddedIndexes(indexed, size)
	}
	canvas := image.NewRGBA(image.Rectangle{Max: size})
	draw.Draw(canvas, canvas.Rect, image.Black, image.Point{}, draw.Src)
	corner := size.Sub(picture.Bounds().Size()).Div(2)
	draw.Draw(canvas, picture.Bounds().Add(corner), picture, image.Point{}, draw.Src)
	return canvas
}

func paddedIndexes(picture *image.Paletted, size image.Point) *image.Paletted {
	canvas := image.NewPaletted(image.Rectangle{Max: size}, picture.Palette)
	copy(canvas.Pix, bytes.Repeat([]byte{uint8(picture.Palette.Index(color.Black))}, len(canvas.Pix)))
	corner := size.Sub(picture.Rect.Size()).Div(2)
	for y := range picture.Rect.Dy() {
		copy(canvas.Pix[canvas.PixOffset(corner.X, corner.Y+y):], picture.Pix[y*picture.Stride:][:picture.Rect.Dx()])
	}
	return canvas
}

// difference returns the rectangle outside of which two pictures have the same colours.
func difference(before, after image.Image) image.Rectangle {
	if before == nil || before.Bounds() != after.Bounds() {
		return after.Bounds()
	}
	was, wasIndexed := before.(*image.Paletted)
	is, isIndexed := after.(*image.Paletted)
	if wasIndexed && isIndexed {
		return indexedDifference(was, is)
	}
	return trueColorDifference(asRGBA(before), asRGBA(after))
}

func trueColorDifference(before, after *image.RGBA) (changed image.Rectangle) {
	for y := range after.Rect.Dy() {
		left, right := vga.ChangedPixels(before.Pix[y*before.Stride:][:before.Stride], after.Pix[y*after.Stride:][:after.Stride])
		changed = changed.Union(image.Rect(left, y, right, y+1))
	}
	return changed
}

func indexedDifference(before, after *image.Paletted) (changed image.Rectangle) {
	was, is := colorsOf(before.Palette), colorsOf(after.Palette)
	samePalette := was == is
	for y := range after.Rect.Dy() {
		old, row := before.Pix[y*before.Stride:][:before.Stride], after.Pix[y*after.Stride:][:after.Stride]
		if samePalette && bytes.Equal(old, row) {
			continue
		}
		left, right := 0, len(row)
		for left < right && was[old[left]] == is[row[left]] {
			left++
		}
		for left < right && was[old[right-1]] == is[row[right-1]] {
			right--
		}
		changed = changed.Union(image.Rect(left, y, right, y+1))
	}
	return changed
}

func colorsOf(palette color.Palette) (colors [256]color.RGBA) {
	for i, c := range palette {
		colors[i], _ = color.RGBAModel.Convert(c).(color.RGBA)
	}
	return colors
}
