package web

import (
	"bytes"
	"encoding/binary"
	"image"
	"slices"
)

const (
	tileWidth, tileHeight = 32, 16
	pixelSize             = 4
)

// tileSet marks parts of a picture, row by row.
type tileSet []bool

func tileCounts(picture image.Rectangle) (columns, rows int) {
	return (picture.Dx() + tileWidth - 1) / tileWidth, (picture.Dy() + tileHeight - 1) / tileHeight
}

func allTiles(picture image.Rectangle) tileSet {
	columns, rows := tileCounts(picture)
	return slices.Repeat(tileSet{true}, columns*rows)
}

func (t tileSet) add(more tileSet) {
	for i, marked := range more {
		t[i] = t[i] || marked
	}
}

func lineOf(picture *image.RGBA, area image.Rectangle, y int) []byte {
	return picture.Pix[picture.PixOffset(area.Min.X, y):][:area.Dx()*pixelSize]
}

// copyChanges brings an area of a picture up to date, and returns the tiles in which it differed.
func copyChanges(old, fresh *image.RGBA, area image.Rectangle) tileSet {
	columns, rows := tileCounts(old.Rect)
	tiles := make(tileSet, columns*rows)
	for y := area.Min.Y; y < area.Max.Y; y++ {
		before, after := lineOf(old, old.Rect, y), lineOf(fresh, old.Rect, y)
		if bytes.Equal(before, after) {
			continue
		}
		marks := tiles[y/tileHeight*columns:]
		for column := area.Min.X / tileWidth; column*tileWidth < area.Max.X; column++ {
			start := column * tileWidth * pixelSize
			end := min(start+tileWidth*pixelSize, len(before))
			marks[column] = marks[column] || !bytes.Equal(before[start:end], after[start:end])
		}
		copy(before, after)
	}
	return tiles
}

// regions covers the marked tiles with rectangles: a run of them in a row, joined with the same run in the rows below.
func (t tileSet) regions(picture image.Rectangle) []image.Rectangle {
	columns, rows := tileCounts(picture)
	var regions []image.Rectangle
	for row := range rows {
		marks := t[row*columns:][:columns]
		for start := 0; start < columns; start++ {
			end := start
			for end < columns && marks[end] {
				end++
			}
			if end > start {
				run := image.Rect(start*tileWidth, row*tileHeight, end*tileWidth, (row+1)*tileHeight)
				regions = addRun(regions, run.Intersect(picture))
			}
			start = end
		}
	}
	return regions
}

func addRun(regions []image.Rectangle, run image.Rectangle) []image.Rectangle {
	const searched = 64 // about as many as the row above can have
	for i := len(regions) - 1; i >= max(len(regions)-searched, 0); i-- {
		above := &regions[i]
		if above.Max.Y == run.Min.Y && above.Min.X == run.Min.X && above.Max.X == run.Max.X {
			above.Max.Y = run.Max.Y
			return regions
		}
	}
	return append(regions, run)
}

// The first byte of a binary message.
const (
	pictureMessage = 1
	serialMessage  = 2
)

// appendPicture writes a message in 16-bit words, low byte first, which keep the pixels aligned:
//
//	picture = pictureMessage width height 0 { x y width height scale 0 RGBA... }
//
// With a scale of 2 each pixel stands for 2×2, as all do in a mode of 320×200.
func appendPicture(message []byte, picture *image.RGBA, regions []image.Rectangle) []byte {
	message = appendWords(message, pictureMessage, picture.Rect.Dx(), picture.Rect.Dy(), 0)
	for _, r := range regions {
		message = appendWords(message, r.Min.X, r.Min.Y, r.Dx(), r.Dy())
		halved, exact := appendHalved(appendWords(message, 2, 0), picture, r)
		if exact {
			message = halved
			continue
		}
		message = appendWords(message, 1, 0)
		for y := r.Min.Y; y < r.Max.Y; y++ {
			message = append(message, lineOf(picture, r, y)...)
		}
	}
	return message
}

func appendWords(message []byte, words ...int) []byte {
	for _, word := range words {
		message = binary.LittleEndian.AppendUint16(message, uint16(word))
	}
	return message
}

// appendHalved writes one pixel for each 2×2, and reports whether that loses nothing.
func appendHalved(message []byte, picture *image.RGBA, r image.Rectangle) (halved []byte, exact bool) {
	if r.Dx()%2 != 0 || r.Dy()%2 != 0 {
		return nil, false
	}
	for y := r.Min.Y; y < r.Max.Y; y += 2 {
		line := lineOf(picture, r, y)
		if !bytes.Equal(line, lineOf(picture, r, y+1)) {
			return nil, false
		}
		for ; len(line) > 0; line = line[2*pixelSize:] {
			pair := binary.LittleEndian.Uint64(line)
			if uint32(pair) != uint32(pair>>32) {
				return nil, false
			}
			message = binary.LittleEndian.AppendUint32(message, uint32(pair))
		}
	}
	return message, true
}
