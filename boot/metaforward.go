package boot

import (
	"cmp"
	"embed"
	"encoding/binary"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/encoding/charmap"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
)

var (
	//go:embed metaforward
	metaForwardSources embed.FS

	assembledSector   = sync.OnceValues(func() (*asm.Program, error) { return assembleMetaForward("sector.asm", asm.Options{}) })
	assembledLanguage = sync.OnceValues(func() (*asm.Program, error) { return assembleMetaForward("full.asm", asm.Options{}) })
)

func assembleMetaForward(name string, options asm.Options) (*asm.Program, error) {
	var err error
	options.FS, err = fs.Sub(metaForwardSources, "metaforward")
	if err != nil {
		return nil, err
	}
	text, err := fs.ReadFile(options.FS, name)
	if err != nil {
		return nil, err
	}
	return asm.Assemble(source.New(name, text), options)
}

// MetaForwardSector returns the 512 bytes of the MetaForward boot sector. It
// reads the text that follows it on a disk, up to a zero byte, and then prompts.
func MetaForwardSector() ([]byte, error) {
	sector, err := assembledSector()
	if err != nil {
		return nil, err
	}
	return slices.Clone(sector.Code), nil
}

// MetaForward returns the start of a disk that runs a program of the full
// MetaForward language: the sector, the text that defines the language, and the
// program in code page 437. With a nil program, the disk is the language's console.
//
// The guest does all compiling, so mistakes in the program show when it runs.
func MetaForward(program *source.File) ([]byte, error) {
	disk, err := MetaForwardSector()
	if err != nil {
		return nil, err
	}
	language, err := assembledLanguage()
	if err != nil {
		return nil, err
	}
	disk = appendLanguage(disk, language)
	if program == nil {
		return append(disk, 0), nil
	}
	diagnostics := source.NewDiagnostics(program)
	for i, line := range program.Lines {
		column := strings.IndexByte(line, 0)
		if column >= 0 && !diagnostics.Full() {
			diagnostics.Errorf(source.Pos{File: program.Name, Line: i + 1, Column: column + 1},
				"a zero byte would end the program here; delete it")
		}
		disk = append(appendCodePage437(disk, line), '\n')
	}
	if err := diagnostics.Err(); err != nil {
		return nil, err
	}
	if len(program.Lines) == 0 {
		disk = append(disk, '\n') // with no line at all, the guest would start its console
	}
	return append(disk, 0), nil
}

const (
	startKeyword = '_'
	bytesPerLine = 48
)

// definition is one backtick line.
type definition struct {
	keyword byte
	address int
	code    []byte
}

// cutIntoDefinitions divides the assembled language, which begins with a table
// of keywords, into lines. A line either begins at a keyword's address, or only
// carries code and borrows the start keyword to do so.
func cutIntoDefinitions(language []byte, origin int) []definition {
	keywordAt := make(map[int]byte)
	offset := 0
	for ; language[offset] != 0; offset += 3 {
		keywordAt[int(binary.LittleEndian.Uint16(language[offset+1:]))] = language[offset]
	}
	var carriers, keywords []definition
	for offset++; offset < len(language); {
		end := offset + 1
		for end < min(offset+bytesPerLine, len(language)) && keywordAt[origin+end] == 0 {
			end++
		}
		line := definition{address: origin + offset, code: language[offset:end]}
		line.keyword = keywordAt[line.address]
		if line.keyword != 0 {
			keywords = append(keywords, line)
		} else {
			line.keyword = startKeyword
			carriers = append(carriers, line)
		}
		offset = end
	}
	// The sector's backtick stores every line, so it is the last to be replaced.
	isBacktick := func(d definition) int { return strings.Count(string(d.keyword), "`") }
	slices.SortStableFunc(keywords, func(a, b definition) int { return cmp.Compare(isBacktick(a), isBacktick(b)) })
	return append(carriers, keywords...)
}

// appendLanguage appends the MetaForward text that defines and starts the full language.
func appendLanguage(text []byte, language *asm.Program) []byte {
	text = append(text, "# The full MetaForward language. Its last line, _, starts it.\n"...)
	for _, line := range cutIntoDefinitions(language.Code, int(language.Origin)) {
		text = fmt.Appendf(text, "`%c%04x %x\n", line.keyword, line.address, line.code)
	}
	return append(text, startKeyword, '\n')
}

// appendCodePage437 encodes a line as a PC shows it. What a word processor puts
// in place of ASCII is turned back, so that pasted programs work.
func appendCodePage437(text []byte, line string) []byte {
	for _, r := range line {
		switch r {
		case '‘', '’':
			r = '\''
		case '“', '”':
			r = '"'
		case '\u00a0', '\u2007', '\u202f':
			r = ' '
		case '‐', '‑', '–', '—', '−':
			r = '-'
		}
		b, ok := charmap.CodePage437.EncodeRune(r)
		if !ok {
			b = '?'
		}
		text = append(text, b)
	}
	return text
}
