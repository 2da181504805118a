package suite

import "example.com/bootlab/tools/internal/machine"

// Toolchain builds the programs that tests run. The suite knows no language.
type Toolchain interface {
	// IsProgram tells by its name or its first bytes whether a file can be run, and whether it is a source.
	IsProgram(path string) (program, isSource bool)
	// IsData tells a line of a source that has an address but is not meant to run.
	IsData(path, line string) bool
	// Resolve returns the path of the program that a script in dir names, which may be built in.
	Resolve(dir, name string) string
	// Targets lists the machines that a program is tested on: elf, boot, or both.
	Targets(Request) ([]string, error)
	// Build compiles a program. A mistake in its flags is a FlagError.
	Build(Request) (*Guest, error)
}

// Request names a program, and how it is to be built and run.
type Request struct {
	// Seed, if not empty, is one of those of Options.Seeds.
	Seed string
	// Path is empty if the flags name the program, as --kernel does.
	Path string
	// Dir is where the relative paths in Flags start.
	Dir         string
	Flags, Args []string
	Target      string
}

// The targets.
const (
	TargetELF  = "elf"
	TargetBoot = "boot"
)

// FlagError is a mistake in a test's flags, which no expected status excuses.
type FlagError struct{ Err error }

func (e FlagError) Error() string { return e.Err.Error() }

// Guest is a program that is ready to run, on the machine that its flags describe. It has no streams yet.
type Guest struct {
	machine.Config
	// Release, if not nil, may be called when the program's image is no longer needed.
	Release func()
}
