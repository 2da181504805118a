package images

import "example.com/bootlab/asm/source"

// Instructions of the line-number program.
const (
	lineExtended    = 0
	lineAdvancePC   = 2
	lineAdvanceLine = 3
	lineSetFile     = 4

	lineEndSequence = 1 // after lineExtended
	lineSetAddress  = 2
)

// A special opcode moves the address and the line, and adds a row.
const (
	firstSpecial = 13
	lineBase     = -3
	lineRange    = 10
)

// dwarfLines returns the line table, and the numbers that it gives to files.
func dwarfLines(lines []source.Line, word int) (table []byte, files map[string]uint64) {
	b := elfBuffer{word: word, data: make([]byte, 0, 2*len(lines)+256)}
	files = map[string]uint64{}
	b.sized(func() {
		b.u16(dwarfVersion)
		b.sized(func() {
			b.u8(1, 1, 1, lineBase&0xFF, lineRange, firstSpecial)
			b.u8(0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 1) // operands of the standard opcodes
			b.u8(0)                                  // no folders
			for i, line := range lines {
				name := line.Pos.File
				if (i == 0 || name != lines[i-1].Pos.File) && files[name] == 0 {
					files[name] = uint64(len(files) + 1)
					if name == "" {
						name = "?" // an empty name would end the list
					}
					b.text(name)
					b.u8(0, 0, 0)
				}
			}
			b.u8(0)
		})
		for len(lines) > 0 {
			lines = b.lineSequence(lines, files)
		}
	})
	return b.data, files
}

// lineSequence writes lines up to the first gap, and returns the others.
func (b *elfBuffer) lineSequence(lines []source.Line, files map[string]uint64) []source.Line {
	last := source.Line{Addr: lines[0].Addr, Pos: source.Pos{Line: 1}}
	b.u8(lineExtended, byte(1+b.word), lineSetAddress)
	b.address(last.Addr)
	for first := true; len(lines) > 0 && lines[0].Addr == last.Addr+last.Size; first = false {
		line := lines[0]
		if first || line.Pos.File != last.Pos.File {
			b.u8(lineSetFile)
			b.uleb(files[line.Pos.File])
		}
		down, ahead := int64(line.Pos.Line-last.Pos.Line), last.Size
		if down < lineBase || down >= lineBase+lineRange {
			b.u8(lineAdvanceLine)
			b.sleb(down)
			down = 0
		}
		if ahead >= (0x100-firstSpecial)/lineRange {
			b.u8(lineAdvancePC)
			b.uleb(ahead)
			ahead = 0
		}
		b.u8(firstSpecial + byte(down-lineBase) + lineRange*byte(ahead))
		last, lines = line, lines[1:]
	}
	b.u8(lineAdvancePC)
	b.uleb(last.Size)
	b.u8(lineExtended, 1, lineEndSequence)
	return lines
}
