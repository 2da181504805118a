package video

// plainAttribute is gray on black.
const plainAttribute = 0x07

// glyph is a character on its way to the screen.
type glyph struct {
	char, attr uint8
	// keepAttr leaves the attribute of a text cell as it is. Graphics modes always use attr.
	keepAttr bool
	// teletyped marks teletype output.
	teletyped bool
}

func (b *BIOS) textPointer(p position) far {
	return far{b.mode.segment, uint16(b.textOffset(p))}
}

// put draws g and returns the cell after it.
func (b *BIOS) put(p position, g glyph) position {
	b.mirrorGlyph(p, g)
	if b.mode.layout == layoutText {
		at := b.textPointer(p)
		b.mem.Write8(at.physical(), g.char)
		if !g.keepAttr {
			b.mem.Write8(at.physical()+1, g.attr)
		}
		if g.teletyped {
			*b.teletypedAt(int(at.offset) / 2) = g.char
		}
	} else {
		b.drawGlyph(p, g)
	}
	p.column++
	if int(p.column) == b.columns() {
		p.row++
		p.column = 0
	}
	return p
}

// print is put for a teletype: it obeys four control characters, and scrolls at the bottom.
func (b *BIOS) print(p position, g glyph) position {
	if g.teletyped && b.hooks.Teletype != nil {
		b.hooks.Teletype(g.char)
	}
	switch g.char {
	case '\a':
	case '\b':
		p.column -= min(p.column, 1)
	case '\r':
		p.column = 0
	case '\n':
		p.row++
	default:
		p = b.put(p, g)
	}
	if int(p.row) >= b.rows() {
		p.row--
		fill := uint8(0)
		if b.mode.layout == layoutText {
			fill = plainAttribute
		}
		b.scroll(region{position{page: p.page}, b.columns(), b.rows()}, 1, fill)
	}
	return p
}

// Teletype prints a character at the cursor, for the messages of the BIOS itself.
func (b *BIOS) Teletype(ch byte) { b.callTeletype(&Regs{AX: uint16(ch), BX: plainAttribute}) }

// callTeletype prints on the active page, whatever BH says.
func (b *BIOS) callTeletype(r *Regs) bool {
	b.setCursor(b.print(b.cursor(b.page()), glyph{char: low(r.AX), attr: low(r.BX), keepAttr: true, teletyped: true}))
	return true
}

func (b *BIOS) callWriteString(r *Regs) bool {
	movesCursor, hasAttributes := r.AX&1 != 0, r.AX&2 != 0
	p := position{high(r.BX), high(r.DX), low(r.DX)}
	// A string that starts at the cursor and takes it along is teletype output by another name.
	g := glyph{attr: low(r.BX), teletyped: movesCursor && p == b.cursor(b.page())}
	text := far{r.ES, r.BP}
	for range r.CX {
		g.char = b.readByte(text)
		text = text.plus(1)
		if hasAttributes {
			g.attr = b.readByte(text)
			text = text.plus(1)
		}
		p = b.print(p, g)
	}
	if movesCursor {
		b.setCursor(p)
	}
	return true
}

func (b *BIOS) callWriteCharacter(r *Regs) bool {
	p := b.cursor(high(r.BX))
	for range r.CX {
		p = b.put(p, glyph{char: low(r.AX), attr: low(r.BX), keepAttr: high(r.AX) == 0x0A})
	}
	return true
}

func (b *BIOS) callReadCharacter(r *Regs) bool {
	p := b.cursor(high(r.BX))
	if b.mode.layout == layoutText {
		r.AX = b.mem.Read16(b.textPointer(p).physical())
	} else {
		g := b.recognizeGlyph(p)
		r.AX = word(g.attr, g.char)
	}
	return true
}
