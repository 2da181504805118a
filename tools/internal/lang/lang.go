// Package lang has the one table of languages, and compiles a source in any of them.
package lang

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/lang/s"
)

// All returns the table of languages.
func All() []Language {
	bootOnly := []Target{TargetBoot}
	both := []Target{TargetELF, TargetBoot}
	return []Language{
		{Name: "asm", Extension: ".asm", Targets: bootOnly, Compile: assembleSector},
		{Name: "bl", Extension: ".basm", Targets: both, Compile: lowering(lowerBL).compile, Forms: lowering(lowerBL).forms},
		{Name: "metaforward", Extension: ".mf", Targets: bootOnly, Compile: compileMetaForward, BuiltIn: []string{metaForwardBare, metaForwardFull}},
		{Name: "s", Extension: ".s", Targets: both, Compile: lowering(lowerS).compile, Forms: formsOfS, Magic: s.Magic},
		{Name: "sourcery", Extension: ".sc", Targets: both, Compile: lowering(lowerSourcery).compile, Forms: lowering(lowerSourcery).forms},
		{Name: "stage4", Extension: ".s4", Targets: both, Compile: compileStage4Source, Forms: formsOfStage4},
	}
}

// Language is a row of the table.
type Language struct {
	Name      string   // for --lang
	Extension string   // in lower case, with its dot
	Magic     string   // how a binary form of the language starts, if it has one
	BuiltIn   []string // programs that are named in place of a file
	Targets   []Target // the default first

	// Compile gets options whose Target is one of Targets.
	Compile func(*Input, Options) (*Output, error)
	// Forms, if not nil, returns the intermediate forms by their name for --emit.
	Forms func() map[string]Emitter
}

// Emitter stops a build at an intermediate form.
type Emitter func(*Input, Options) ([]byte, error)

// Target is the machine that a program runs on.
type Target string

const (
	TargetELF  Target = "elf"
	TargetBoot Target = "boot"
)

// Options are the part of program.Options that a compiler sees.
type Options struct {
	Target               Target
	Args                 []string
	IncludeDirs, Defines []string
	Steps                *uint64
	Snapshot             string
	KeepLoops            bool
	// FileSystem tells that the disk is to have one.
	FileSystem bool
}

// Input is the file that a compiler is given.
type Input struct {
	Name    string
	Data    []byte
	BuiltIn bool // Name is one of Language.BuiltIn, and there is no data
}

// Text decodes the input as source text.
func (in *Input) Text() *source.File { return source.New(in.Name, in.Data) }

// Output is what a compiler makes: one of ELF, Sector and Kernel.
type Output struct {
	ELF    []byte
	Sector []byte // a boot sector, and what follows it on the disk
	Kernel []byte // for the loader to start at 1000:0000, from a FAT12 disk

	Files    []images.File // more files for the disk
	Debug    *source.DebugInfo
	Includes []string // the other files that were read
	Warnings []*source.Diagnostic
}

// IsBinaryForm reports whether data starts with the language's magic number.
func (l *Language) IsBinaryForm(data []byte) bool {
	return l.Magic != "" && bytes.HasPrefix(data, []byte(l.Magic))
}

func find(match func(Language) bool) *Language {
	all := All()
	i := slices.IndexFunc(all, match)
	if i < 0 {
		return nil
	}
	return &all[i]
}

// ByName returns nil if there is no such language, as do the other look-ups.
func ByName(name string) *Language {
	return find(func(l Language) bool { return l.Name == name })
}

func ByExtension(path string) *Language {
	return find(func(l Language) bool { return strings.EqualFold(filepath.Ext(path), l.Extension) })
}

func ByMagic(data []byte) *Language {
	return find(func(l Language) bool { return l.IsBinaryForm(data) })
}

func ByBuiltIn(name string) *Language {
	return find(func(l Language) bool { return slices.Contains(l.BuiltIn, name) })
}

// Names lists what --lang takes.
func Names() []string {
	var names []string
	for _, l := range All() {
		names = append(names, l.Name)
	}
	return names
}

// Targets lists the machines of the language name, or else of the path's extension. It is nil for neither.
func Targets(path, name string) []Target {
	l := ByExtension(path)
	if name != "" {
		l = ByName(name)
	}
	if l == nil {
		return nil
	}
	return l.Targets
}
