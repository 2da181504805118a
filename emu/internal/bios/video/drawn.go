package video

import "example.com/bootlab/emu/internal/pc/chips/vga"

// textCells is how many cells text memory holds.
const textCells = 16 << 10

// State is what the video BIOS knows beyond guest memory and the card. It may be copied.
type State struct {
	mode       *mode
	modeFlags  uint16 // that it was set with
	powerState uint8
	// teletyped is text memory as teletype output alone would have left it. Stores to the real one run at
	// full speed, unseen; the difference between the two shows them.
	teletyped    [textCells]uint8
	placedCursor bool
	terminal     terminalCursor
}

func (s *State) teletypedAt(cell int) *uint8 { return &s.teletyped[cell%textCells] }

func (s *State) teletypedRun(at far, cells int) []uint8 {
	run := s.teletyped[int(at.offset)/2%textCells:]
	return run[:min(cells, len(run))]
}

// Drew reports whether the text screen shows characters that teletype output did not put there.
func (b *BIOS) Drew() bool { return b.differsFromTeletype(b.card.Text()) }

// Painted reports whether a stream of text can no longer stand for the screen: the guest has drawn,
// or used graphics, colours or a cursor position of its own.
func (b *BIOS) Painted() bool {
	if b.placedCursor || b.card.Graphics() {
		return true
	}
	text := b.card.Text()
	for _, cell := range text.Cells {
		if cell.Attr > 0x0F || cell.Attr != plainAttribute && !blank(cell.Char) {
			return true
		}
	}
	return b.differsFromTeletype(text)
}

func (b *BIOS) differsFromTeletype(text vga.Text) bool {
	for y := range text.Rows {
		for x, cell := range text.Row(y) {
			if !blank(cell.Char) && cell.Char != *b.teletypedAt(text.Start + y*text.Stride + x) {
				return true
			}
		}
	}
	return false
}

func blank(ch uint8) bool { return ch == ' ' || ch == 0 || ch == 0xFF }
