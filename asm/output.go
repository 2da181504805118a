package asm

import (
	"slices"

	"example.com/bootlab/asm/x86"
)

// output is what one pass writes.
type output struct {
	sections       []*section // in the order in which this pass met them
	sectionsByName map[string]*section
	origin         int64
	hasOrigin      bool

	here      location
	absolute  bool  // here only counts; nothing is written
	lineStart int64 // the offset that $ stands for
	written   int64 // in all sections
	jumps     int64 // against maxRepeatedJumps

	numbered  []*section   // of an object file, in its order
	pending   []relocation // of the bytes that are emitted next
	relocated int64        // against maxRelocations

	code   []span // the instructions
	listed []listedLine

	labelled     *symbol // the label of the line that is being written
	labelledLine *line
}

// span is the bytes that a line became.
type span struct {
	location
	size int64
	line *line
	mode x86.Mode
}

func (a *assembler) resetOutput() {
	a.output = output{sectionsByName: a.sectionsByName, code: a.code[:0], listed: a.listed[:0]}
	for _, s := range a.sectionsByName {
		s.used = false
	}
	a.enterSection(".text")
}

// writing tells whether bytes at the current location go into the file.
func (a *assembler) writing() bool { return !a.absolute && !a.here.section.noBits }

// hasRoom checks that count more pieces of the given size stay within the limit.
func (a *assembler) hasRoom(count, size int64) bool {
	if size > 0 && count > (maxOutput-a.written)/size {
		a.fatalf("the output would be larger than the limit of %d MiB", maxOutput>>20)
		return false
	}
	a.repeated += count * size
	if a.repeated > maxRepeatedBytes {
		a.fatalf("repetitions make more than the limit of %d GiB in all passes; does a size depend on itself?", maxRepeatedBytes>>30)
	}
	return !a.stopped
}

func (a *assembler) advance(size int64) {
	if a.writing() {
		a.written += size
	}
	if len(a.listed) > 0 {
		a.listed[len(a.listed)-1].add(a.here, size, a.writing())
	}
	a.measureLabel(size)
	a.here.offset += size
	if !a.absolute {
		a.here.section.size = a.here.offset
	}
}

func (a *assembler) emit(bytes []byte) {
	if len(a.pending) > 0 {
		a.commitRelocations()
	}
	s := a.here.section
	switch {
	case a.absolute:
		a.errorf("", "only resb and the like may stand in a struc, or after absolute")
	case s.noBits:
		a.warnf(warnOther, "", "section %s is not stored in the file, so these bytes are lost; use resb", s.name)
	case a.written+int64(len(bytes)) <= maxOutput || a.hasRoom(1, int64(len(bytes))):
		s.data = append(s.data, bytes...)
	}
	a.advance(int64(len(bytes)))
}

// emitCode writes an instruction, and notes its line.
func (a *assembler) emitCode(bytes []byte, mode x86.Mode) {
	if a.writing() {
		line, last := a.at.outermost(), len(a.code)-1
		if last >= 0 && a.code[last].line == line && a.code[last].end() == a.here && a.code[last].mode == mode {
			a.code[last].size += int64(len(bytes))
		} else {
			a.code = append(a.code, span{a.here, int64(len(bytes)), line, mode})
		}
	}
	a.emit(bytes)
}

func (s span) end() location { return location{s.section, s.offset + s.size} }

// reserve leaves room for count pieces, which are zero if they go into the file.
func (a *assembler) reserve(count, size int64) {
	if a.writing() {
		if !a.hasRoom(count, size) {
			return
		}
		s := a.here.section
		s.data = append(s.data, make([]byte, count*size)...)
	}
	a.advance(count * size)
}

// reserveUninitialized is reserve for resb and "?", which ask for no bytes in the file.
func (a *assembler) reserveUninitialized(count, size int64) {
	if a.writing() && count > 0 && size > 0 {
		a.warnf(warnZeroing, "", "section %s is stored in the file, so this space is filled with zeros", a.here.section.name)
	}
	a.reserve(count, size)
}

// repeatLast writes the last size bytes count more times.
func (a *assembler) repeatLast(count, size int64) {
	if a.writing() {
		if !a.hasRoom(count, size) {
			return
		}
		s := a.here.section
		s.data = repeatTail(s.data, int(size), int(count))
		before := len(s.relocations)
		s.relocations = a.repeatRelocations(s.relocations, a.here.offset-size, size, count)
		a.relocated += int64(len(s.relocations) - before)
		last := len(a.code) - 1
		if last >= 0 && a.code[last].end() == a.here {
			a.code[last].size += count * size
		}
	}
	a.advance(count * size)
}

func repeatTail(data []byte, size, count int) []byte {
	start, end := len(data)-size, len(data)+size*count
	data = slices.Grow(data, size*count)
	for len(data) < end {
		data = append(data, data[start:min(len(data), start+end-len(data))]...)
	}
	return data
}
