package tools

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/program"
	"example.com/bootlab/tools/internal/suite"
	"example.com/bootlab/tools/internal/usage"
)

// TestOptions say which tests run, and how. Each stands for the flag of
// `bootlab test` with the same name, and the zero value is that flag's default.
type TestOptions struct {
	// Run is a regular expression that selects tests by name.
	Run string
	// Target keeps the tests that run on that machine.
	Target Target
	// Shard, counted from 1, is the one of Shards parts that runs.
	Shard, Shards int
	// Jobs is how many tests run at once; 0 is one for each processor.
	Jobs int
	// Seeds, if not 0, runs each test on a PC with the seeds 0 to Seeds-1.
	Seeds int

	// CPU, Engine and Timeout hold for each test whose own flags say nothing else.
	CPU, Engine string
	Timeout     *time.Duration // on the host's clock; nil is 60 s, and 0 is none
	// Against, if "qemu", runs each test there too.
	Against string
	Update  bool // rewrite expectations with what the programs do
	Strict  bool // fail a test that gets a note
	Cover   bool // list the source lines that never ran

	// JUnit, HTML and LCOV name files for reports. LCOV implies Cover.
	JUnit, HTML, LCOV string
	// JSON and Verbose change what goes to Stdout.
	JSON, Verbose bool
	// Stdout receives the report. Stderr receives warnings, and progress if it is a terminal. Nil discards.
	Stdout, Stderr io.Writer

	// Wrap, if not nil, is called for each test, from several goroutines at once.
	// The test runs only if Wrap calls run.
	Wrap func(name string, run func() TestResult)

	defaults []machine.Setting // from the flags of AddMachineFlags
}

// TestResult is the outcome of one test.
type TestResult struct {
	// Name is the path of the program or script, with [elf] or [boot] if it is tested on both.
	Name string
	// Failure has the diffs and the command that repeats the test. It is empty if the test passed.
	Failure  string
	Duration time.Duration // on the host's clock
}

func testResult(r suite.Result) TestResult {
	return TestResult{Name: r.Name, Failure: r.Explanation(), Duration: r.Duration}
}

// Test runs the tests in files and folders, in parallel, and returns their results in
// the order of their paths. A failed test is a result; finding no test is an error.
func Test(ctx context.Context, paths []string, options TestOptions) ([]TestResult, error) {
	settings, err := options.forSuite()
	if err != nil {
		return nil, err
	}
	if len(paths) == 0 {
		paths = []string{"."}
	}
	summary, err := suite.Run(ctx, paths, settings)
	if summary == nil {
		return nil, err
	}
	results := make([]TestResult, len(summary.Results))
	for i, r := range summary.Results {
		results[i] = testResult(r)
	}
	if err != nil {
		return results, err
	}
	return results, options.writeReports(summary)
}

// TestScript runs the text of a .boottest script, whose paths start in the current folder.
// Of the options it takes CPU, Engine, Timeout and Against.
func TestScript(ctx context.Context, script string, options TestOptions) (TestResult, error) {
	settings, err := options.forSuite()
	if err != nil {
		return TestResult{}, err
	}
	result, err := suite.RunScript(ctx, source.New("script", []byte(script)), settings)
	return testResult(result), err
}

func (o *TestOptions) forSuite() (suite.Options, error) {
	if err := o.check(); err != nil {
		return suite.Options{}, err
	}
	defaults, err := o.machineDefaults()
	if err != nil {
		return suite.Options{}, err
	}
	settings := suite.Options{
		Toolchain: suite.Builder{Defaults: defaults}, Defaults: defaults, Target: string(o.Target), Shard: o.Shard, Shards: o.Shards, Jobs: o.Jobs, Seeds: o.Seeds,
		Update: o.Update, Cover: o.Cover || o.LCOV != "", AgainstQEMU: o.Against != "", Illustrate: o.HTML != "",
		Text: o.Stdout, Verbose: o.Verbose, Strict: o.Strict, Log: o.Stderr,
	}
	if o.JSON {
		settings.Text = nil
	}
	if o.Run != "" {
		if settings.Match, err = regexp.Compile(o.Run); err != nil {
			return settings, usage.Errorf("--run takes a regular expression: %w", err)
		}
	}
	if o.Wrap != nil {
		settings.Wrap = func(name string, run func() suite.Result) {
			o.Wrap(name, func() TestResult { return testResult(run()) })
		}
	}
	return settings, nil
}

// machineDefaults returns the flags that hold for every test, once it has checked them.
func (o *TestOptions) machineDefaults() ([]machine.Setting, error) {
	var defaults []machine.Setting
	if o.CPU != "" {
		defaults = append(defaults, machine.Setting{Flag: "cpu", Value: o.CPU})
	}
	if o.Engine != "" {
		defaults = append(defaults, machine.Setting{Flag: "engine", Value: o.Engine})
	}
	if o.Timeout != nil {
		defaults = append(defaults, machine.Setting{Flag: "timeout", Value: o.Timeout.String()})
	}
	defaults = append(defaults, o.defaults...)
	var config machine.Config
	if err := config.Set(defaults...); err != nil {
		return nil, usage.Wrap(err)
	}
	return defaults, config.ValidateValues()
}

func (o *TestOptions) check() error {
	switch {
	case o.Against != "" && o.Against != "qemu":
		return usage.Errorf("--against has no choice %q; it takes qemu", o.Against)
	case o.Target != "" && o.Target != TargetELF && o.Target != TargetBoot:
		return usage.Errorf("there is no target %q; --target takes elf or boot", o.Target)
	case (o.Shard != 0 || o.Shards != 0) && (o.Shard < 1 || o.Shard > o.Shards):
		return usage.Errorf("--shard takes I/N with I from 1 to N, not %d/%d", o.Shard, o.Shards)
	case o.Seeds < 0 || o.Seeds > suite.MaxSeeds:
		return usage.Errorf("--seeds takes 1 to %d", suite.MaxSeeds)
	case o.Seeds > 0 && o.Update:
		return usage.Errorf("--update takes one run's word, so it does not go with --seeds; update first, and then try the seeds")
	case o.Seeds > 0 && slices.ContainsFunc(o.defaults, func(s machine.Setting) bool { return s.Flag == "seed" }):
		return usage.Errorf("--seeds tries the seeds from 0 up, and --seed one of them; give only one of the two")
	case o.Jobs < 0:
		return usage.Errorf("-j cannot be negative")
	case o.JUnit != "" && filepath.Clean(o.JUnit) == filepath.Clean(o.HTML):
		return usage.Errorf("--junit and --html both name %s", o.JUnit)
	case o.LCOV != "" && (filepath.Clean(o.LCOV) == filepath.Clean(o.JUnit) || filepath.Clean(o.LCOV) == filepath.Clean(o.HTML)):
		return usage.Errorf("--lcov and another report both name %s", o.LCOV)
	}
	// A report's name is easily forgotten, and then the flag takes the first PATH for it.
	for _, report := range []string{o.JUnit, o.HTML, o.LCOV} {
		if info, err := os.Stat(report); err != nil {
			continue
		} else if info.IsDir() {
			return usage.Errorf("%s is a folder; --junit, --html and --lcov take the name of a file to write", report)
		}
		isProgram, _ := program.Recognise(report)
		if isProgram || suite.IsTestFile(report) {
			return usage.Errorf("%s belongs to a test, so no report is written over it", report)
		}
	}
	if holdsOtherThanLCOV(o.LCOV) {
		return usage.Errorf("--lcov takes the name of a file to write, and %s holds something else; remove it, or choose another name", o.LCOV)
	}
	return nil
}

// holdsOtherThanLCOV spares the source whose coverage was wanted.
func holdsOtherThanLCOV(path string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return false
	}
	old, err := os.ReadFile(path)
	return err == nil && !bytes.HasPrefix(old, []byte("TN:")) && !bytes.HasPrefix(old, []byte("SF:"))
}

func (o *TestOptions) writeReports(summary *suite.Summary) error {
	var errs []error
	if o.JUnit != "" {
		report, err := summary.JUnit()
		if err == nil {
			err = writeReport(o.JUnit, report)
		}
		errs = append(errs, err)
	}
	if o.HTML != "" {
		errs = append(errs, writeReport(o.HTML, summary.HTML()))
	}
	if o.LCOV != "" {
		errs = append(errs, writeReport(o.LCOV, summary.LCOV()))
	}
	if o.JSON && o.Stdout != nil {
		errs = append(errs, summary.WriteJSON(o.Stdout))
	}
	return errors.Join(errs...)
}

func writeReport(path string, report []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return images.WriteFile(path, report, 0o666)
}
