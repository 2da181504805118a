package vga

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/color"
	"slices"
)

// Canvas is a picture that Paint keeps up to date, with little work where little has changed. The zero value is empty.
type Canvas struct {
	image.RGBA

	// These are the hashes of what was painted last.
	fingerprint, registers uint64
	blocks                 [blockCount]uint64

	indexes image.Paletted
	line    []uint8
}

// Paint makes the canvas show the picture on the monitor, and returns the smallest rectangle that holds all that has changed.
func (c *Card) Paint(canvas *Canvas) (changed image.Rectangle) {
	fingerprint := c.Fingerprint()
	if fingerprint == canvas.fingerprint {
		return changed
	}
	canvas.fingerprint = fingerprint
	stale := c.staleLines(canvas)
	if c.regs.trueColor() {
		canvas.resize(c.regs.bounds())
		return canvas.paintLines(stale, c.drawColors)
	}
	c.drawIndexed(&canvas.indexes)
	canvas.resize(canvas.indexes.Rect)
	var colors [256]uint32
	for i, entry := range canvas.indexes.Palette {
		rgb, _ := entry.(color.RGBA)
		colors[i] = rgba(rgb)
	}
	return canvas.paintLines(stale, func(line []uint8, y int) {
		for x, index := range lineOf(&canvas.indexes, y) {
			binary.LittleEndian.PutUint32(line[4*x:], colors[index])
		}
	})
}

// staleLines returns a test for the scan lines that may differ from the canvas's.
func (c *Card) staleLines(canvas *Canvas) func(y int) bool {
	r := &c.regs
	all := !r.Extended() || canvas.registers != r.fingerprint()
	canvas.registers = r.fingerprint()
	var stale [blockCount]bool
	first, end := r.shownBlocks()
	for block := first; block < end; block++ {
		hash := c.blockHash(block)
		stale[block] = hash != canvas.blocks[block]
		canvas.blocks[block] = hash
	}
	return func(y int) bool {
		return all || slices.Contains(stale[r.lineStart(y)/blockSize:(r.lineStart(y+1)-1)/blockSize+1], true)
	}
}

// resize leaves a canvas of a new size transparent, so that every pixel that is painted differs.
func (canvas *Canvas) resize(bounds image.Rectangle) {
	if bounds == canvas.Rect {
		return
	}
	canvas.RGBA = *image.NewRGBA(bounds)
	canvas.line = make([]uint8, canvas.Stride)
}

func (canvas *Canvas) paintLines(stale func(y int) bool, draw func(line []uint8, y int)) (changed image.Rectangle) {
	for y := range canvas.Rect.Dy() {
		if !stale(y) {
			continue
		}
		draw(canvas.line, y)
		shown := canvas.Pix[y*canvas.Stride:][:canvas.Stride]
		left, right := ChangedPixels(shown, canvas.line)
		copy(shown[4*left:4*right], canvas.line[4*left:])
		changed = changed.Union(image.Rect(left, y, right, y+1))
	}
	return changed
}

// ChangedPixels returns the range outside of which two lines of an image.RGBA are the same.
func ChangedPixels(before, after []uint8) (left, right int) {
	if bytes.Equal(before, after) {
		return 0, 0
	}
	same := func(x int) bool { return [4]uint8(before[4*x:]) == [4]uint8(after[4*x:]) }
	right = len(after) / 4
	for same(left) {
		left++
	}
	for same(right - 1) {
		right--
	}
	return left, right
}
