package source

import (
	"iter"
	"sort"
)

// Pos is a place in a source file. Lines and columns count from 1; a column of
// 0 means the whole line.
type Pos struct {
	File   string // as File.Name has it
	Line   int    // 0 if it is not known
	Column int    // 0 for the whole line
}

// DebugInfo ties a program's linear addresses to its source.
type DebugInfo struct {
	Lines   []Line   // in order of address, not overlapping
	Symbols []Symbol // in order of address
	Frames  []Frame  // in order of address; empty if callers cannot be found
	Code    []Code   // of an assembly source, whose frames can be worked out from it
	// Sections are those of an ELF file that take up memory.
	Sections []Section
	// Objects are ELF files that know more. The fields above do not hold what they know.
	Objects []*Object
}

// Section is a part of a program in memory.
type Section struct {
	Addr, Size uint64 // as it was linked, in bytes
	// Load is its physical address. A higher-half kernel runs there until it turns paging on.
	Load uint64
	// Bytes are its contents, unless the file has none for it.
	Bytes []byte
}

// Code is a run of instructions, for 16-, 32- or 64-bit mode.
type Code struct {
	Addr  uint64 // of the first byte
	Bits  uint8  // 16, 32 or 64
	Bytes []byte // the machine code
}

// Frame tells a debugger how to find the caller of some code.
type Frame struct {
	Addr, Size uint64    // of the code, in bytes
	Kind       FrameKind // where its return address is
	// Depth counts the bytes that lie on top of the stack, before what Kind says is there.
	Depth uint32
	// Bits is 16, 32 or 64, or 0 for that of the whole program.
	Bits uint8
}

// FrameKind tells where the return address is. In 16-bit code, a function that
// saves the frame pointer has a far return address.
type FrameKind uint8

// The kinds of frame.
const (
	Outermost       FrameKind = iota // there is no caller
	NearReturn                       // a near return address is on top of the stack
	FarReturn                        // a far one is
	Pushed                           // the caller's frame pointer is, and the return address above it
	Linked                           // the frame pointer points at those two
	InterruptReturn                  // a far return address is on top of the stack, and the flags above it
)

// Line is the code that one source line became.
type Line struct {
	Addr, Size uint64 // of the code, in bytes
	Pos        Pos    // the line
}

// SymbolKind tells what a symbol names.
type SymbolKind uint8

// The kinds of symbol.
const (
	Label SymbolKind = iota
	Function
	Variable
)

// Symbol is a named address.
type Symbol struct {
	Name       string     // as a debugger shows it
	Kind       SymbolKind // what it names
	Addr, Size uint64     // in bytes
	Unit       uint8      // the size of the elements of data, or 0 if that is not known
	Locals     []Local    // of a Function
	Inlined    []Inlined  // within a Function
}

// Inlined is code that stands in for a call of a function.
type Inlined struct {
	Name       string    // of the function
	Call       Pos       // where it is called
	Addr, Size uint64    // of the code, in bytes
	Locals     []Local   // in the frame of the function that holds the code
	Inlined    []Inlined // within this code
}

// Local is a 64-bit argument or local variable in a function's frame.
type Local struct {
	Name     string // as in the source
	Offset   int64  // from the frame pointer
	Argument bool   // the caller gives its value
}

// All yields d, and then what each of its objects knows, which reads them. A nil DebugInfo yields nothing.
func (d *DebugInfo) All() iter.Seq[*DebugInfo] {
	return func(yield func(*DebugInfo) bool) {
		if d == nil || !yield(d) {
			return
		}
		for _, object := range d.Objects {
			if !yield(object.Info()) {
				return
			}
		}
	}
}

// PosAt returns the source line of the code at addr. A nil DebugInfo knows none.
func (d *DebugInfo) PosAt(addr uint64) (Pos, bool) {
	for info := range d.All() {
		lines := info.Lines
		after := sort.Search(len(lines), func(i int) bool { return lines[i].Addr > addr })
		if after > 0 && addr-lines[after-1].Addr < lines[after-1].Size {
			return lines[after-1].Pos, true
		}
	}
	return Pos{}, false
}

// FunctionAt returns the one of d.Symbols that is a Function and holds addr, or nil.
func (d *DebugInfo) FunctionAt(addr uint64) *Symbol {
	const mostLabels = 256 // within a function
	after := sort.Search(len(d.Symbols), func(i int) bool { return d.Symbols[i].Addr > addr })
	for i := after - 1; i >= max(0, after-mostLabels); i-- {
		symbol := &d.Symbols[i]
		if symbol.Kind == Function && addr-symbol.Addr < symbol.Size {
			return symbol
		}
	}
	return nil
}
