package video

// region is a rectangle of cells.
type region struct {
	corner        position
	columns, rows int
}

func (b *BIOS) callScroll(r *Regs) bool {
	w := region{corner: position{b.page(), high(r.CX), low(r.CX)}}
	w.columns = min(int(low(r.DX))+1, b.columns()) - int(w.corner.column)
	w.rows = min(int(high(r.DX))+1, b.rows()) - int(w.corner.row)
	if w.columns <= 0 || w.rows <= 0 {
		return true
	}
	up := int(low(r.AX))
	if up == 0 {
		up = w.rows
	}
	if high(r.AX) == 0x07 {
		up = -up
	}
	b.scroll(w, up, high(r.BX))
	return true
}

// scroll moves a region up by some rows, or down if they are negative. The rows that come free get
// the attribute fill, or in a graphics mode that colour.
func (b *BIOS) scroll(w region, up int, fill uint8) {
	b.mirrorScroll(w, up)
	if b.mode.layout != layoutText {
		b.scrollPixels(w, up, fill)
		return
	}
	var buffer [2 * 256]uint8
	line, corner, stride := buffer[:2*w.columns], b.textPointer(w.corner), 2*b.columns()
	shiftLines(w.rows, up, func(to, from int) {
		target, source := corner.plus(to*stride), corner.plus(from*stride)
		b.read(source, line)
		b.write(target, line)
		copy(b.teletypedRun(target, w.columns), b.teletypedRun(source, w.columns))
	}, func(to int) {
		for i := 0; i < len(line); i += 2 {
			line[i] = ' '
			line[i+1] = fill
		}
		b.write(corner.plus(to*stride), line)
		clear(b.teletypedRun(corner.plus(to*stride), w.columns))
	})
}

// shiftLines moves or blanks each of count lines, in an order that overwrites none before it has moved.
func shiftLines(count, up int, move func(to, from int), blank func(to int)) {
	for i := range count {
		to := i
		if up < 0 {
			to = count - 1 - i
		}
		from := to + up
		if from >= 0 && from < count {
			move(to, from)
		} else {
			blank(to)
		}
	}
}
