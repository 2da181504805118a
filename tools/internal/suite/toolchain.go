package suite

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/pflag"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/lang"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/program"
	"example.com/bootlab/tools/internal/usage"
)

// Builder is the Toolchain that builds the programs of tests as `bootlab run` would.
type Builder struct {
	// Defaults hold for each test whose own flags say nothing else.
	Defaults []machine.Setting
}

func (Builder) IsProgram(path string) (isProgram, isSource bool) { return program.Recognise(path) }

func (Builder) IsData(path, line string) bool {
	l := lang.ByExtension(path)
	words := strings.Fields(line)
	if l == nil || l.Name != "stage4" || len(words) < 2 {
		return false
	}
	return (words[0] == "string" || words[0] == "byte") && !strings.Contains(words[1], "=")
}

func (Builder) Resolve(dir, name string) string {
	if lang.ByBuiltIn(name) != nil {
		return name
	}
	return program.PathFrom(dir, name)
}

func (Builder) Targets(request Request) ([]string, error) {
	flags, err := parseFlags(request)
	if err != nil {
		return nil, err
	}
	targets := program.Targets(request.Path, flags.build.Lang)
	switch {
	case len(targets) == 1:
		return []string{string(targets[0])}, nil
	case flags.build.Target != "":
		return []string{string(flags.build.Target)}, nil
	case flags.build.ShapesDisk() || slices.ContainsFunc(flags.forProcess(), machine.Setting.NeedsPC):
		return []string{TargetBoot}, nil
	}
	return []string{string(targets[0]), string(targets[1])}, nil
}

// testFlags are the flags of one test.
type testFlags struct {
	build    program.Options
	settings []machine.Setting
	rom      string
}

// forProcess leaves out what describes a PC but asks nothing of the program, which may then run on Linux too.
func (f *testFlags) forProcess() []machine.Setting {
	return slices.DeleteFunc(slices.Clone(f.settings), func(s machine.Setting) bool { return s.Flag == "cpu" || s.Flag == "drive" })
}

func parseFlags(request Request) (*testFlags, error) {
	f := &testFlags{}
	var run machine.Config
	if len(request.Flags) > 0 {
		flags := pflag.NewFlagSet("", pflag.ContinueOnError)
		flags.SetOutput(io.Discard)
		f.build.AddFlags(flags)
		machine.AddFlags(flags, func(setting machine.Setting) error {
			setting.Dir = request.Dir
			if setting.Flag != "write" { // a test keeps its writes in memory
				f.settings = append(f.settings, setting)
			}
			return run.Set(setting)
		})
		if err := flags.Parse(request.Flags); err != nil {
			return nil, usage.Errorf("%w; a test takes the flags of `bootlab run`", err)
		}
		f.build.Args = flags.Args()
	}
	if run.Screenshot != "" || run.Record != "" || run.Profile != "" || f.build.Snapshot != "" {
		return nil, usage.Errorf("a test writes no files, so it takes no --screenshot, --record, --profile or --snapshot; `picture` in a script checks the screen")
	}
	if run.Web != nil {
		return nil, usage.Errorf("a test runs unseen, so it takes no --web")
	}
	f.rom = run.ROM
	f.build.Args = slices.Concat(f.build.Args, request.Args)
	f.build.StartPathsIn(request.Dir)
	return f, nil
}

func (b Builder) Build(request Request) (*Guest, error) {
	guest, err := b.build(request)
	if errors.Is(err, usage.Err) {
		return nil, FlagError{Err: err}
	}
	return guest, err
}

func (b Builder) build(request Request) (*Guest, error) {
	flags, err := parseFlags(request)
	if err != nil {
		return nil, err
	}
	flags.build.Target = cmp.Or(flags.build.Target, lang.Target(request.Target))
	built, err := flags.buildProgram(request.Path)
	if err != nil {
		return nil, err
	}
	guest := &Guest{}
	settings := slices.Concat(b.Defaults, flags.settings)
	if request.Seed != "" {
		if slices.ContainsFunc(flags.settings, func(s machine.Setting) bool { return s.Flag == "seed" }) {
			return nil, usage.Errorf("the test has a --seed of its own, so --seeds cannot vary it; leave the test out with --run, or remove its seed")
		}
		settings = append(settings, machine.Setting{Flag: "seed", Value: request.Seed})
	}
	if !built.OnPC() {
		settings = append(slices.DeleteFunc(slices.Clone(b.Defaults), machine.Setting.NeedsPC), flags.forProcess()...)
	} else if built.Lang != "" && built.Kernel == nil && !flags.build.ShapesDisk() && len(built.Image) == images.SectorSize {
		built.Image, guest.Release = putOnBlankFloppy(built.Image)
	}
	if err := guest.Set(settings...); err != nil {
		return nil, err
	}
	guest.UseDefaultTimeout()
	guest.HideFolders = true
	if err := guest.Load(built); err != nil {
		return nil, err
	}
	// A test queues all its input at the start, so that nothing depends on when a reader delivers it.
	return guest, guest.ReadSerialFile(source.MaxSize)
}

func (f *testFlags) buildProgram(path string) (*program.Program, error) {
	switch {
	case path != "" && !usage.SameFile(path, f.rom) && !usage.SameFile(path, f.build.Kernel):
		return program.BuildUnpadded(path, f.build)
	case f.build.Kernel != "":
		return program.Build("", f.build)
	case f.rom != "":
		return &program.Program{Name: f.rom, Target: lang.TargetBoot}, nil
	}
	return nil, usage.Errorf("there is no program to run: no file is named or has this base name, and there is no --kernel")
}

const defaultFloppySize = 1440 << 10

// blankFloppies are zero past their first sector. Clearing a new one costs as much as the rest of a small test.
var blankFloppies = sync.Pool{New: func() any { return new([defaultFloppySize]byte) }}

func putOnBlankFloppy(sector []byte) (image []byte, release func()) {
	floppy, _ := blankFloppies.Get().(*[defaultFloppySize]byte)
	copy(floppy[:], sector)
	return floppy[:], func() { blankFloppies.Put(floppy) }
}
