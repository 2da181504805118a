package tools

import (
	"example.com/bootlab/tools/internal/lang"
	"example.com/bootlab/tools/internal/program"
)

// Build makes a file ready to run, in memory. The file is a disk image, a bare
// sector, an ELF executable, S bytecode, a source, or one of the words
// metaforward and metaforward-full. With Options.Kernel, path may be empty.
//
// Machine code is returned as it is, unless the options ask for another disk.
func Build(path string, options Options) (*Program, error) {
	return exportProgram(program.Build(path, options.fields().Options()))
}

// Load is like Build for a program that is to be looked at and not run: a disk
// image that a PC would not boot is no error.
func Load(path string, options Options) (*Program, error) {
	return exportProgram(program.Load(path, options.fields().Options()))
}

// Emit stops the build of a source at an intermediate form: s4, asm, sbc or sbc1.
func Emit(path, form string, options Options) ([]byte, error) {
	return program.Emit(path, form, options.fields().Options())
}

// Languages lists the names that Options.Lang takes.
func Languages() []string { return lang.Names() }

// Targets lists the machines that a source file can be built for, the default
// first, going by language or else by its extension. It is nil for any other file.
func Targets(path, language string) []Target {
	var targets []Target
	for _, target := range lang.Targets(path, language) {
		targets = append(targets, Target(target))
	}
	return targets
}
