// Package i8086 compiles stage-4 programs to code that the loader boots on any
// PC, using only the instructions of the 8086.
//
// DS and SS are 0, so the first 64 KiB hold everything that is reached without
// a segment load: small globals at the bottom and the stack at the top. Code
// follows, in as many segments as it needs; then data, large globals, and the
// pages that mmap hands out.
package i8086

import (
	"fmt"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/boot"
	"example.com/bootlab/tools/internal/lang/stage4/flow"
	"example.com/bootlab/tools/internal/lang/stage4/object"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

// The memory map.
const (
	bootDrive     = 0x600
	faultLine     = 0x602
	faultFile     = 0x604 // counted from 1
	leftWord      = 0x608 // scratch for arithmetic.asm
	divisorWord   = 0x610
	remainderWord = 0x618
	spareWord     = 0x620 // holds a right operand that took work to compute
	nearStart     = 0x628
	stackTop      = 0xFFF0
	memoryEnd     = 639 << 10 // most BIOSes keep the last KiB

	// nearBudget is how much of the first 64 KiB a program's globals may take.
	nearBudget = 12 << 10
	// stackReserve is for interrupts, the BIOS and the library, which check no limit.
	stackReserve = 2 << 10
)

// maxInlineStatements is the size above which a program is compiled for space.
const maxInlineStatements = 3000

// plan is what is known of a program before any code is generated.
type plan struct {
	*flow.Graph
	library    map[string]syntax.LabelID
	sources    map[string]int // the number of each file
	reachable  []bool
	resultSeen []bool
	frames     []int // by function: its size in bytes
	globals    []location
	nearEnd    int
	farSize    int
	stackLimit int
}

// location is where a global lives: at an address in the first 64 KiB, or at
// an offset among the large globals.
type location struct {
	far    bool
	offset int
}

// Compile adds the run-time library to the program that parser has read, and
// returns code for the loader. Faults at a line go to diagnostics.
func Compile(parser *syntax.Parser, program *syntax.Program, diagnostics *source.Diagnostics) (*object.Linked, error) {
	sources, names := sourceNames(program)
	p := &plan{library: addLibrary(parser, program, names), sources: sources}
	if err := diagnostics.Err(); err != nil {
		return nil, err
	}
	p.Graph = flow.New(program)
	p.reachable = p.Reachable(p.libraryRoots()...)
	p.resultSeen = p.ResultSeen(false)
	p.placeGlobals()
	p.sizeFrames(diagnostics)
	if err := diagnostics.Err(); err != nil {
		return nil, err
	}
	statements := 0
	for _, reached := range p.reachable[:p.LibraryStart] {
		if reached {
			statements++
		}
	}
	for compact := statements > maxInlineStatements; ; compact = true {
		code, err := generate(p, compact)
		if err != nil {
			return nil, err
		}
		err = p.checkFit(len(code.Code))
		if err == nil || compact {
			return code, err
		}
	}
}

func (p *plan) checkFit(size int) error {
	const room = memoryEnd - boot.KernelAddress
	over := size - boot.MaxKernelSize
	if over > 0 && over >= size+p.farSize-room {
		return fmt.Errorf("the program does not fit the boot target: its code and data are %d bytes over the loader's limit of %d KiB",
			over, boot.MaxKernelSize>>10)
	}
	over = size + p.farSize - room
	if over > 0 {
		return fmt.Errorf("the program does not fit the boot target: %d bytes of code and data and %d of globals are %d bytes over the %d KiB that are free",
			size, p.farSize, over, room>>10)
	}
	return nil
}

// CheckMachineCode reports the byte and string lines that are not under a label.
func CheckMachineCode(p *syntax.Program, diagnostics *source.Diagnostics) {
	for i := range p.Statements {
		s := &p.Statements[i]
		if s.Kind == syntax.Data && p.Functions[s.Function].Name != syntax.Syscall && (i == 0 || p.Statements[i-1].Kind != syntax.LabelDef) {
			pos := s.Pos
			pos.Column = 1 + len(s.Text) - len(strings.TrimLeft(s.Text, " \t"))
			diagnostics.Errorf(pos, "x86-64 machine code cannot run on the boot target; if this is data, put a label above it").Excerpt = s.Text
		}
	}
}
