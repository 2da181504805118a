package display

import (
	"cmp"
	"image"
	"image/color"
	"slices"
)

const paletteSize = 256

// quantize returns a part of a picture in the 256 colours that a frame of a GIF may have. It is exact if there are no more.
func quantize(picture *image.RGBA, area image.Rectangle) *image.Paletted {
	indexed := image.NewPaletted(area, nil)
	if !indexExactly(indexed, picture) {
		indexByMedianCut(indexed, picture)
	}
	return indexed
}

// eachPixel calls visit with the colours of an area, in the order of a paletted picture's pixels, until it returns false.
func eachPixel(picture *image.RGBA, area image.Rectangle, visit func(i int, c color.RGBA) bool) bool {
	for y := range area.Dy() {
		line := picture.Pix[picture.PixOffset(area.Min.X, area.Min.Y+y):]
		for x := range area.Dx() {
			if !visit(y*area.Dx()+x, color.RGBA{line[4*x], line[4*x+1], line[4*x+2], 0xFF}) {
				return false
			}
		}
	}
	return true
}

func indexExactly(indexed *image.Paletted, picture *image.RGBA) bool {
	indexes := map[color.RGBA]uint8{}
	var last color.RGBA
	return eachPixel(picture, indexed.Rect, func(i int, c color.RGBA) bool {
		if c == last {
			indexed.Pix[i] = indexed.Pix[i-1]
			return true
		}
		index, known := indexes[c]
		if !known {
			index = uint8(len(indexes))
			indexes[c] = index
			indexed.Palette = append(indexed.Palette, c)
		}
		indexed.Pix[i] = index
		last = c
		return len(indexes) <= paletteSize
	})
}

// bin gathers the pixels whose components agree in their top five bits.
type bin struct {
	sums   [3]int
	pixels int
	index  uint8
}

func binOf(c color.RGBA) int { return int(c.R>>3)<<10 | int(c.G>>3)<<5 | int(c.B>>3) }

func (b *bin) mean(component int) int { return b.sums[component] / b.pixels }

// box is a group of bins that becomes one colour.
type box struct {
	bins []*bin
	all  bin
	// The component in which the pixels are furthest from the box's colour, and their squared error there.
	widest, spread int
}

func newBox(bins []*bin) box {
	b := box{bins: bins}
	for _, each := range bins {
		b.all.pixels += each.pixels
		for component, sum := range each.sums {
			b.all.sums[component] += sum
		}
	}
	for component := range b.all.sums {
		spread := 0
		for _, each := range bins {
			distance := each.mean(component) - b.all.mean(component)
			spread += distance * distance * each.pixels
		}
		if spread > b.spread {
			b.widest = component
			b.spread = spread
		}
	}
	return b
}

// split cuts a box of several bins where half of its pixels lie on each side.
func (b box) split() (lower, upper box) {
	slices.SortStableFunc(b.bins, func(p, q *bin) int { return cmp.Compare(p.mean(b.widest), q.mean(b.widest)) })
	cut := 1
	for pixels := b.bins[0].pixels; cut < len(b.bins)-1 && 2*pixels < b.all.pixels; cut++ {
		pixels += b.bins[cut].pixels
	}
	return newBox(b.bins[:cut]), newBox(b.bins[cut:])
}

func indexByMedianCut(indexed *image.Paletted, picture *image.RGBA) {
	bins := make([]bin, 1<<15)
	var used []*bin
	eachPixel(picture, indexed.Rect, func(_ int, c color.RGBA) bool {
		b := &bins[binOf(c)]
		if b.pixels == 0 {
			used = append(used, b)
		}
		b.pixels++
		b.sums = [3]int{b.sums[0] + int(c.R), b.sums[1] + int(c.G), b.sums[2] + int(c.B)}
		return true
	})
	boxes := []box{newBox(used)}
	for len(boxes) < paletteSize {
		worst := 0
		for i := range boxes {
			if boxes[i].spread > boxes[worst].spread {
				worst = i
			}
		}
		if boxes[worst].spread == 0 {
			break
		}
		lower, upper := boxes[worst].split()
		boxes[worst] = lower
		boxes = append(boxes, upper)
	}
	indexed.Palette = nil
	for index, b := range boxes {
		indexed.Palette = append(indexed.Palette, color.RGBA{uint8(b.all.mean(0)), uint8(b.all.mean(1)), uint8(b.all.mean(2)), 0xFF})
		for _, each := range b.bins {
			each.index = uint8(index)
		}
	}
	eachPixel(picture, indexed.Rect, func(i int, c color.RGBA) bool {
		indexed.Pix[i] = bins[binOf(c)].index
		return true
	})
}
