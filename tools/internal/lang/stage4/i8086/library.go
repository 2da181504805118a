package i8086

import (
	"embed"
	"fmt"
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/encoding/charmap"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang/stage4/flow"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

//go:embed runtime
var runtimeFiles embed.FS

// libraryPrefix marks the library's names among the program's symbols.
const libraryPrefix = "rt."

// machineFunctions are those of machine.asm.
var machineFunctions = []string{"teletype", "next_key", "memory_size", "disk_service", "clock_service", "copy", "fill", "halt"}

func (p *plan) libraryRoots() []syntax.LabelID {
	roots := []syntax.LabelID{p.library["start"]}
	for _, f := range faults {
		roots = append(roots, p.library[string(f)])
	}
	return roots
}

// serviceOf names the function of the library that does a call of syscall.
func serviceOf(s *syntax.Statement) string {
	if len(s.Args) == 0 || s.Args[0].Kind != syntax.Number {
		return "any_call"
	}
	switch s.Args[0].Value {
	case 0:
		return "read"
	case 1:
		return "write"
	case 2:
		return "open"
	case 3:
		return "close"
	case 8:
		return "lseek"
	case 9:
		return "mmap"
	case 11:
		return "munmap"
	case 60, 231:
		return "exit"
	}
	return "no_such_call"
}

// addLibrary appends the library, and points each use of syscall at the one
// service that it needs, so that the others can be left out.
func addLibrary(parser *syntax.Parser, p *syntax.Program, sourceNames *source.File) map[string]syntax.LabelID {
	syscall := slices.IndexFunc(p.Labels, func(l syntax.Label) bool { return l.Name == syntax.Syscall })
	var uses []int
	opensFiles := false
	for i, reached := range flow.New(p).Reachable() {
		s := &p.Statements[i]
		if reached && (s.Kind == syntax.Call || s.Jumps()) && int(s.Label) == syscall {
			uses = append(uses, i)
			opensFiles = opensFiles || serviceOf(s) == "open" || serviceOf(s) == "any_call"
		}
	}
	names := []string{"process.s4", "console.s4", "nofiles.s4"}
	if opensFiles {
		names = append(names[:2], "disk.s4", "names.s4", "folders.s4", "files.s4")
	}
	constants := fmt.Appendf(nil, "#define BOOT_DRIVE %d\n#define FAULT_LINE %d\n#define FAULT_FILE %d", bootDrive, faultLine, faultFile)
	files := []*source.File{source.New("constants.s4", constants)}
	for _, name := range names {
		files = append(files, runtimeFile(name, ""))
	}
	library := parser.AddLibrary(append(files, codePage(), sourceNames), machineFunctions)
	for _, i := range uses {
		s := &p.Statements[i]
		service := serviceOf(s)
		s.Label = library[service]
		if service != "any_call" {
			s.Args = s.Args[1:]
		}
	}
	return library
}

func runtimeFile(name, epilogue string) *source.File {
	text, _ := runtimeFiles.ReadFile("runtime/" + name) // a missing file shows as missing functions
	return source.New(name, append(text, epilogue...))
}

func codePage() *source.File {
	table := []byte(":code_page\nbyte ")
	for c := 0x80; c <= 0xFF; c++ {
		r := charmap.CodePage437.DecodeByte(byte(c))
		table = fmt.Appendf(table, "%d,%d,", r&0xFF, r>>8)
	}
	return source.New("code_page.s4", table[:len(table)-1])
}

// routines returns the machine code of the assembly files, by name.
var routines = sync.OnceValues(func() (map[string][]byte, error) {
	scratch := fmt.Sprintf("LEFT equ %d\nDIVISOR equ %d\nREMAINDER equ %d\n", leftWord, divisorWord, remainderWord)
	code := map[string][]byte{}
	for _, name := range []string{"arithmetic.asm", "machine.asm"} {
		program, err := asm.Assemble(runtimeFile(name, scratch), asm.Options{})
		if err != nil {
			return nil, err
		}
		end := uint64(len(program.Code))
		for _, symbol := range slices.Backward(program.Debug.Symbols) {
			if !strings.Contains(symbol.Name, ".") {
				code[symbol.Name], end = program.Code[symbol.Addr:end], symbol.Addr
			}
		}
	}
	return code, nil
})
