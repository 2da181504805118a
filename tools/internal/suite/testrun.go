package suite

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.com/bootlab/tools/internal/qemu"
)

// testRun is one run of one test.
type testRun struct {
	*runner
	ctx     context.Context
	family  *family
	updates *updates

	name         string
	seed         string // if it is one of Options.Seeds
	details      Details
	log          tail
	updated      bool
	trackers     []*tracker
	first        *Guest // a script may build any number more, which are left to the collector
	inQEMU       bool
	goal         *milestone // where our own PC was after the run that QEMU is about to make
	boots        []ourBoot  // with --against qemu
	qemuBoots    int        // of this attempt
	sharing      qemu.Sharing
	qemuTimedOut bool
	// fatal ends the whole run, as QEMU's absence does.
	fatal error
}

func (t *testRun) timed(name string, run func()) Result {
	t.name = name
	started := time.Now()
	run()
	for _, k := range t.trackers {
		t.coverage.add(k)
	}
	if t.first != nil && t.first.Release != nil {
		t.first.Release()
	}
	result := Result{Name: name, Outcome: Passed, Duration: time.Since(started)}
	switch {
	case t.failed():
		result.Outcome = Failed
	case t.updated:
		result.Outcome = Updated
	case len(t.details.Notes) > 0:
	case !t.Illustrate || t.illustrated.Add(1) > maxIllustrated:
		return result
	}
	t.details.Log = lastLines(t.log.String())
	result.Details = new(t.details)
	return result
}

func (t *testRun) run(test test) {
	t.seed = test.seed
	path := t.family.join(test.file)
	repeat := []string{"bootlab", "test", operand(path)}
	if test.target != "" {
		repeat = append(repeat, "--target", test.target)
	}
	if t.AgainstQEMU {
		repeat = append(repeat, "--against", "qemu")
	}
	if t.Strict {
		repeat = append(repeat, "--strict")
	}
	t.details.Repeat = visible(shellLine(slices.Concat(repeat, t.defaultFlags(false))...))
	if roleOf(path) != roleScript {
		t.failOn(t.runProgram(test))
		return
	}
	if script, err := readText(path); !t.failOn(err) {
		t.runScript(script)
	}
}

func (t *testRun) build(request Request) (*Guest, error) {
	request.Seed = t.seed
	guest, err := t.Toolchain.Build(request)
	if err == nil && t.first == nil {
		t.first = guest
	}
	return guest, err
}

// operand keeps a path from being taken for a flag.
func operand(path string) string {
	if strings.HasPrefix(path, "-") {
		return "." + string(filepath.Separator) + path
	}
	return path
}

func (t *testRun) failed() bool { return len(t.details.Failures) > 0 }

func (t *testRun) fail(f Finding) {
	const longestMessage = 16 << 10
	if t.inQEMU {
		f.Message = "in QEMU, " + f.Message
	}
	f.Place, f.Message = visible(f.Place), visible(shorten(strings.TrimRight(f.Message, "\n"), longestMessage))
	t.details.Failures = append(t.details.Failures, f)
}

func (t *testRun) failf(place, format string, args ...any) {
	t.fail(Finding{Place: place, Message: fmt.Sprintf(format, args...)})
}

// errFailed stops a test whose failure is on record already.
var errFailed = errors.New("the test has failed")

// failOn fails the test if there is an error, and reports whether there is.
func (t *testRun) failOn(err error) bool {
	if errors.Is(err, qemu.ErrMissing) {
		t.fatal = err
	}
	if qemu.TimedOut(err) && t.qemuTimedOut { // closing it tells that once more
		return true
	}
	t.qemuTimedOut = t.qemuTimedOut || qemu.TimedOut(err)
	if err != nil && !errors.Is(err, errFailed) {
		t.failf("", "%v", err)
	}
	return err != nil
}

// matched notes an expectation that was met, for the HTML report.
func (t *testRun) matched(f Finding) {
	const most = 20
	f.Place = visible(f.Place)
	if len(t.details.matches) < most && !t.inQEMU {
		t.details.matches = append(t.details.matches, f)
	}
}

// keep protects an expectation that was met from the updates of the family's later tests.
func (t *testRun) keep(path string) {
	if t.Update {
		t.updates.claim(path, t.name)
	}
}

// replace asks for a new expectation. It reports false without --update, or if the old one is relied on.
func (t *testRun) replace(path string, data []byte) bool {
	if !t.Update || t.inQEMU || !t.updates.claim(path, t.name) {
		return false
	}
	t.updates.files, t.updated = append(t.updates.files, update{path, data, t.name}), true
	return true
}
