package suite

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
)

// statusCannotRun is what `bootlab run` exits with if a program does not compile.
const statusCannotRun = 125

// elfMagic starts a NAME.out that a linker wrote.
const elfMagic = "\x7fELF"

// runProgram holds a program against the files beside it.
func (t *testRun) runProgram(test test) error {
	request, err := t.request(test)
	if err != nil {
		return err
	}
	input, err := readInput(t.family.path(roleIn))
	if err != nil {
		return err
	}
	guest, err := t.build(request)
	if _, ok := errors.AsType[FlagError](err); ok {
		t.failf(cmp.Or(t.family.path(roleFlags), t.family.path(roleArgs)), "%v", err)
		return errFailed
	}
	t.details.ByHand = visible(t.byHand(request, err == nil && !guest.Program.OnPC()))
	if err != nil {
		return t.judge(&observed{Stop: emu.Stop{Result: emu.Result{Status: statusCannotRun, Report: err.Error()}}})
	}
	ours, err := t.observe(guest, input)
	defer t.release(ours)
	if err != nil {
		return err
	}
	if err := t.judge(ours); err != nil || !t.moveToQEMU(guest, ours.Status) {
		return err
	}
	t.goal = t.noteMilestone(ours, &guest.Config)
	t.attemptInQEMU(func() { t.failOn(t.runInQEMU(guest, input, ours)) })
	return nil
}

func (t *testRun) runInQEMU(guest *Guest, input []byte, ours *observed) error {
	theirs, err := t.observe(guest, input)
	defer t.release(theirs)
	if err != nil {
		return err
	}
	if err := t.judge(theirs); err != nil || t.failed() {
		return err
	}
	t.compare(ours, theirs)
	return nil
}

func (t *testRun) request(test test) (Request, error) {
	f := t.family
	request := Request{Dir: f.folder.path, Target: test.target}
	if roleOf(test.file) == roleOther {
		request.Path = f.join(test.file)
	}
	targets := t.targets(f, test.file)
	if len(targets) == 1 {
		request.Target = targets[0]
	}
	var flagsErr, argsErr error
	request.Flags, flagsErr = readWords(f.path(roleFlags))
	request.Args, argsErr = readWords(f.path(roleArgs))
	return request, errors.Join(flagsErr, argsErr)
}

// byHand returns the `bootlab run` that does what the test does.
func (t *testRun) byHand(request Request, onLinux bool) string {
	path := request.Path
	input := t.family.path(roleIn)
	prefix := ""
	suffix := ""
	if len(request.Flags)+len(request.Args) > 0 && request.Dir != "." { // their paths start there
		prefix, suffix = "("+shellLine("cd", operand(request.Dir))+" && ", ")"
		_, path = filepath.Split(path)
		_, input = filepath.Split(input)
	}
	words := []string{"bootlab", "run"}
	if path != "" {
		words = append(words, operand(path))
	}
	if request.Target == TargetBoot && len(t.targetsWithoutFlags(request)) > 1 {
		words = append(words, "--target", request.Target)
	}
	flags := slices.Concat(t.defaultFlags(onLinux), request.Flags)
	for i := 0; i < len(flags); i++ {
		name, _, joined := strings.Cut(flags[i], "=")
		switch {
		case name == "--write": // a test's disk is a copy
		case onLinux && (name == "--cpu" || name == "--drive"):
			if !joined {
				i++
			}
		default:
			words = append(words, flags[i])
		}
	}
	if len(request.Args) > 0 {
		words = append(append(words, "--"), request.Args...)
	}
	if input != "" {
		suffix = " < " + shellLine(input) + suffix
	}
	return prefix + shellLine(words...) + suffix
}

// defaultFlags spells the flags that all tests were given, as far as they hold for a PC or for Linux.
func (t *testRun) defaultFlags(onLinux bool) []string {
	var words []string
	for _, setting := range t.Defaults {
		if !onLinux || !setting.NeedsPC() {
			words = append(words, "--"+setting.Flag, setting.Value)
		}
	}
	if t.seed != "" {
		words = append(words, "--seed", t.seed)
	}
	return words
}

func (t *testRun) targetsWithoutFlags(request Request) []string {
	targets, _ := t.Toolchain.Targets(Request{Path: request.Path}) // only flags can be wrong
	return targets
}

// withScreen appends the screen to the output, as `bootlab run` does.
func withScreen(said []byte, screen string) []byte {
	said = slices.Clip(said)
	if screen != "" && len(said) > 0 && !bytes.HasSuffix(said, []byte("\n")) {
		said = append(said, '\n')
	}
	return append(said, screen...)
}

// judge compares a run with each expectation.
func (t *testRun) judge(got *observed) error {
	fresh := !t.family.hasExpectation() && !t.inQEMU // and so named to --update
	if err := t.judgeStatus(got); err != nil {
		return err
	}
	for _, e := range []struct {
		role   role
		what   string
		actual []byte
		needed bool
	}{
		{roleOut, "the output", got.said[output], fresh},
		{roleDebugcon, "the debugcon output", got.said[debugcon], false},
		{roleSerial, "the serial output", got.said[serial], false},
		{roleScreen, "the screen", []byte(got.screen), fresh && got.drew},
	} {
		path := t.expectationPath(e.role)
		absent := t.family.path(e.role) == "" && !e.needed
		if absent || e.role != roleOut && got.pc == nil && t.family.path(roleOut) != "" && t.anotherRunsOnPC(got) {
			continue
		}
		expected, err := t.readExpectation(e.role)
		if err != nil {
			return err
		}
		want, actual := comparableForms(expected, e.actual)
		switch {
		case e.role != roleOut && got.pc == nil && got.Status != statusCannotRun:
			t.failf(path, "a Linux program has no such channel; its standard output belongs in %s", t.expectationPath(roleOut))
		case bytes.HasPrefix(expected, []byte(elfMagic)) && !bytes.HasPrefix(e.actual, []byte(elfMagic)):
			t.failf(path, "this is an ELF file, but its name makes it the expected output; rename it")
		case (want != actual || e.needed) && !t.failed() && t.replace(path, e.actual):
		case want != actual:
			t.fail(Finding{Place: path, Message: t.mismatch(e.role, e.what, want, got), Sides: compareTexts(want, actual)})
		default:
			t.keep(path)
			t.expectSame(path, e.what, want, actual)
		}
	}
	return nil
}

// anotherRunsOnPC reports whether the channel files that a run without a PC cannot meet are for another test, or for no run at all.
func (t *testRun) anotherRunsOnPC(got *observed) bool {
	onPC := func(name string) bool { return slices.Contains(t.targets(t.family, name), TargetBoot) }
	return got.Status == statusCannotRun || slices.ContainsFunc(t.family.programs(t.Toolchain), onPC)
}

func (t *testRun) mismatch(r role, what, want string, got *observed) string {
	other, claimed := t.updates.claims[t.expectationPath(r)]
	if claimed && other != t.name {
		return fmt.Sprintf("%s differs from that of %s, and one file cannot hold both", what, other)
	}
	if r == roleOut && got.drew && want == tidy(withScreen(got.said[output], got.screen)) {
		return fmt.Sprintf("%s differs: what the guest draws on the screen belongs in %s", what, t.expectationPath(roleScreen))
	}
	return what + " differs"
}

// judgeStatus returns errFailed if there was no run to compare.
func (t *testRun) judgeStatus(got *observed) error {
	path, want := t.expectationPath(roleStatus), 0
	data, err := t.readExpectation(roleStatus)
	if data != nil && err == nil {
		want, err = parseStatus(source.New(path, data))
	}
	// A crash, a limit or a compile error is accepted only by writing its status down.
	if (err != nil || want != got.Status) && got.Report == "" && t.replace(path, []byte(strconv.Itoa(got.Status)+"\n")) {
		return nil
	}
	switch {
	case err != nil:
		return err
	case want == got.Status:
		t.keep(path)
	case got.Status == statusCannotRun && got.Report != "":
		t.failf("", "%s", got.Report)
		return errFailed
	default:
		t.failf(t.family.path(roleStatus), "%v", statusError(got.Result, want))
	}
	return nil
}

func statusError(got emu.Result, want int) error {
	if got.Report != "" {
		return fmt.Errorf("the status is %d, not %d: %s", got.Status, want, got.Report)
	}
	return fmt.Errorf("the status is %d, not %d", got.Status, want)
}

// expectationPath returns the file that has a role, or would have it.
func (t *testRun) expectationPath(r role) string {
	return cmp.Or(t.family.path(r), t.family.join(baseName(t.family.files[0])+extensions[r]))
}

// readExpectation returns nil if there is no such file.
func (t *testRun) readExpectation(r role) ([]byte, error) {
	pending := t.updates.pending(t.expectationPath(r))
	if pending != nil {
		return pending.data, nil
	}
	path := t.family.path(r)
	if path != "" {
		return source.ReadBytes(path, 4*MaxOutput) // UTF-16 and CRLF each may double it
	}
	return nil, nil
}
