package qemu

import (
	"bytes"
	"fmt"
	"image"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/picture"
)

const (
	// maxListed is how many differences of one kind are listed.
	maxListed  = 25
	sectorSize = 512
)

// Difference is one way in which two runs differ.
type Difference struct {
	// What is status, teletype, serial, debugcon, stdout, stderr, screen, attributes,
	// cursor, picture, disk, register, memory or code.
	What string `json:"what"`
	// Where is the place within that, such as "row 3" or "eax".
	Where string `json:"where,omitempty"`
	// Ours and QEMU are what each machine has there, in printable text.
	Ours string `json:"bootlab"`
	QEMU string `json:"qemu"`
}

func (d Difference) String() string {
	return fmt.Sprintf("%s\n  bootlab  %s\n  QEMU     %s\n", strings.TrimSuffix(d.What+", "+d.Where, ", "), d.Ours, d.QEMU)
}

// State is what a PC of either kind shows after a run.
type State struct {
	Stop emu.Stop
	// The caller, who has the writers, fills in the output.
	Teletype, Serial, Debugcon string

	screen  emu.Screen
	picture image.Image
	written []sectors
	drives  []drive // known only for QEMU
	// registers are the caller's if the guest waits in the BIOS.
	registers emu.Registers
	// settled tells that they stay as they are, and looping that IP does not.
	settled, looping bool
}

// Machine is *emu.PC or *PC.
type Machine interface {
	Registers() emu.Registers
	ReadMemory(addr uint64, data []byte)
	Screen() emu.Screen
	Screenshot() image.Image
}

// StateOf copies the state of a machine, whose last run returned stop.
func StateOf(m Machine, stop emu.Stop) *State {
	s := &State{Stop: stop, screen: m.Screen(), picture: m.Screenshot(), registers: m.Registers()}
	switch pc := m.(type) {
	case *emu.PC:
		s.written = writtenBy(pc)
	case *PC:
		s.written, s.drives = pc.written(), pc.drives
	}
	s.settled = stop.Reason == emu.Resting || stop.Reason == emu.Waiting
	p, inQEMU := m.(*PC)
	switch {
	case inQEMU && p.processors > 1: // ours are those of any one
		s.settled = false
	case inQEMU && p.seen.blocked:
		s.registers = callerOf(m, 2) // the shim has pushed the flags
	case inQEMU:
		s.settled = s.settled && p.certainRest() != emu.Paused
		s.looping = !p.seen.halted || p.seen.interruptible()
	case s.registers.CS == biosSegment && realMode(&s.registers):
		before := make([]byte, 1)
		m.ReadMemory(s.registers.PC-1, before)
		s.settled = s.settled && before[0] == opcodeHalt // or else it is in the timer's handler
		s.registers = callerOf(m, 0)
	}
	return s
}

const opcodeHalt = 0xF4

// Differences lists how QEMU's state differs from ours.
func Differences(ours, theirs *State) []Difference {
	list := slices.Concat(
		endingDifference(ours.Stop, theirs.Stop),
		textDifference("teletype", ours.Teletype, theirs.Teletype),
		textDifference("serial", ours.Serial, theirs.Serial),
		textDifference("debugcon", ours.Debugcon, theirs.Debugcon),
		displayDifferences(ours, theirs),
		diskDifferences(theirs.drives, ours.written, theirs.written),
	)
	if comparesRegisters(ours, theirs) {
		// Which of the other flags are defined depends on the instructions that set them.
		const compared, loopSize = flagInterrupt | flagDirection, 16
		a, b := ours.registers, theirs.registers
		a.Flags, b.Flags = a.Flags&compared, b.Flags&compared
		if theirs.looping && max(a.IP, b.IP)-min(a.IP, b.IP) < loopSize {
			b.IP = a.IP
		}
		list = append(list, registerDifferences(&a, &b, widthOf(&a))...)
	}
	return list
}

func comparesRegisters(ours, theirs *State) bool { return ours.settled && theirs.settled }

// widthOf guesses the mode from the registers, to name them by.
func widthOf(r *emu.Registers) x86.Mode {
	const paging, addressExtension = 1 << 31, 1 << 5
	if r.CR0&paging != 0 && r.CR4&addressExtension != 0 {
		return x86.Mode64
	}
	return x86.Mode32
}

// ending words a stop, as far as both machines can tell it.
func ending(stop emu.Stop) string {
	switch stop.Reason {
	case emu.Paused, emu.Waiting, emu.Resting:
		return "0, not ended"
	case emu.Limited:
		return fmt.Sprintf("%d, at a limit", stop.Status)
	case emu.Crashed:
		return fmt.Sprintf("%d, crashed", stop.Status)
	}
	return fmt.Sprintf("%d, exited", stop.Status)
}

func endingDifference(ours, theirs emu.Stop) []Difference {
	if ending(ours) == ending(theirs) {
		return nil
	}
	explain := func(stop emu.Stop) string {
		cause, _, _ := strings.Cut(stop.Report, "\n")
		if cause != "" {
			return ending(stop) + ": " + cause
		}
		if stop.Reason == emu.Waiting || stop.Reason == emu.Resting {
			return "0, at rest"
		}
		return ending(stop)
	}
	return []Difference{{What: "status", Ours: explain(ours), QEMU: explain(theirs)}}
}

// textDifference shows the first line that differs.
func textDifference(what, ours, theirs string) []Difference {
	const before, shown = 40, 100
	if ours == theirs {
		return nil
	}
	at := 0
	for at < min(len(ours), len(theirs)) && ours[at] == theirs[at] {
		at++
	}
	lineStart := strings.LastIndexByte(ours[:at], '\n') + 1
	from := max(lineStart, at-before)
	for from > lineStart && !utf8.RuneStart(ours[from]) {
		from--
	}
	excerpt := func(text string) string {
		line := text[from:min(len(text), from+shown)]
		end := strings.IndexByte(line, '\n')
		if end >= 0 {
			line = line[:end+1]
		}
		if from+len(line) == len(text) {
			return fmt.Sprintf("%q, and no more", line)
		}
		return strconv.Quote(line)
	}
	where := fmt.Sprintf("line %d, column %d", strings.Count(ours[:at], "\n")+1, utf8.RuneCountInString(ours[lineStart:at])+1)
	return []Difference{{What: what, Where: where, Ours: excerpt(ours), QEMU: excerpt(theirs)}}
}

// displayDifferences turns to the picture only where the text screen does not tell them apart.
func displayDifferences(ours, theirs *State) []Difference {
	list := screenDifferences(ours.screen, theirs.screen)
	if list != nil {
		return list
	}
	var cursor image.Rectangle // it blinks in QEMU
	s, size := ours.screen, ours.picture.Bounds().Size()
	if s.Rows != nil {
		cell := image.Pt(size.X/len(s.Rows[0]), size.Y/len(s.Rows))
		cursor = image.Rectangle{Max: cell}.Add(image.Pt(s.Cursor.X*cell.X, s.Cursor.Y*cell.Y))
	}
	words := picture.Difference(ours.picture, theirs.picture, cursor)
	if words == "" {
		return nil
	}
	where, values, found := strings.Cut(words, " is ")
	a, b, paired := strings.Cut(values, ", not ")
	if found && paired {
		return []Difference{{What: "picture", Where: strings.TrimPrefix(where, "the picture"), Ours: a, QEMU: b}}
	}
	return []Difference{{What: "picture", Where: words}}
}

func screenDifferences(ours, theirs emu.Screen) []Difference {
	if shapeOf(ours) != shapeOf(theirs) {
		return []Difference{{What: "screen", Ours: shapeOf(ours), QEMU: shapeOf(theirs)}}
	}
	var text, attributes []Difference
	for y, row := range ours.Rows {
		other := theirs.Rows[y]
		x := 0
		for x < len(row) && row[x] == other[x] {
			x++
		}
		a, b := rowText(row), rowText(other)
		where := fmt.Sprintf("row %d, column %d", y, x)
		switch {
		case x == len(row):
		case a != b:
			text = append(text, Difference{What: "screen", Where: fmt.Sprintf("row %d", y), Ours: a, QEMU: b})
		case row[x].Char != other[x].Char:
			text = append(text, Difference{What: "screen", Where: where, Ours: fmt.Sprintf("character %02Xh", row[x].Char), QEMU: fmt.Sprintf("character %02Xh", other[x].Char)})
		default:
			attributes = append(attributes, Difference{What: "attributes", Where: where, Ours: fmt.Sprintf("%02Xh", row[x].Attr), QEMU: fmt.Sprintf("%02Xh", other[x].Attr)})
		}
	}
	list := slices.Concat(text[:min(len(text), maxListed)], attributes[:min(len(attributes), maxListed)])
	a, b := cursorOf(ours), cursorOf(theirs)
	if a != b {
		list = append(list, Difference{What: "cursor", Ours: a, QEMU: b})
	}
	return list
}

func shapeOf(s emu.Screen) string {
	if s.Rows == nil {
		return "graphics"
	}
	return fmt.Sprintf("text of %d×%d", len(s.Rows[0]), len(s.Rows))
}

func rowText(row []emu.Cell) string {
	return "|" + strings.TrimSuffix(emu.Screen{Rows: [][]emu.Cell{row}}.String(), "\n")
}

func cursorOf(s emu.Screen) string {
	if !s.CursorShown {
		return "hidden"
	}
	return fmt.Sprintf("row %d, column %d", s.Cursor.Y, s.Cursor.X)
}

// maskTimesOfDay makes them equal in what look like FAT directory entries of the day on which both
// machines are switched on. The same work takes unequal time on the two.
func maskTimesOfDay(a, b *[sectorSize]byte) {
	const entrySize, firstDay = 32, "\x21\x28" // 1 January 2000
	for at := 0; at < sectorSize; at += entrySize {
		for _, field := range [...]struct{ time, date int }{{0x0D, 0x10}, {0x16, 0x18}} { // created, and written
			date := at + field.date
			if string(a[date:date+2]) == firstDay && string(b[date:date+2]) == firstDay {
				copy(b[at+field.time:date], a[at+field.time:date])
			}
		}
	}
}

// bytesDifference shows some bytes of each side from the first that differs. The offset is -1 if none does.
func bytesDifference(ours, theirs []byte) (offset int, a, b string) {
	const shown = 8
	if bytes.Equal(ours, theirs) {
		return -1, "", ""
	}
	for offset < min(len(ours), len(theirs)) && ours[offset] == theirs[offset] {
		offset++
	}
	return offset, fmt.Sprintf("% X", ours[offset:min(offset+shown, len(ours))]), fmt.Sprintf("% X", theirs[offset:min(offset+shown, len(theirs))])
}
