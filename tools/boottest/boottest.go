// Package boottest runs the tests of `bootlab test` from `go test`:
//
//	func TestBoot(t *testing.T) {
//		boottest.Run(t, boottest.Options{}, "testdata")
//	}
package boottest

import (
	"context"
	"strings"
	"sync"
	"testing"

	"example.com/bootlab/tools"
)

// Options are the flags of `bootlab test`. The zero value suits most tests.
type Options = tools.TestOptions

// T is the part of testing.TB that is used.
type T interface {
	Context() context.Context
	Errorf(format string, args ...any)
	Helper()
}

// Run runs the tests in files and folders in parallel, and fails t for each that
// fails, or if there is none. Under a *testing.T each is a subtest, named by its path.
func Run(t T, options Options, paths ...string) {
	t.Helper()
	var reported sync.Map // the names of the tests that failed as subtests
	if parent, ok := t.(*testing.T); ok && options.Wrap == nil {
		options.Wrap = func(name string, run func() tools.TestResult) {
			parent.Run(strings.ReplaceAll(name, "../", ""), func(t *testing.T) {
				result := run()
				if result.Failure != "" {
					reported.Store(name, true)
					report(t, result)
				}
			})
		}
	}
	results, err := tools.Test(t.Context(), paths, options)
	for _, result := range results {
		// With Update, a test can still fail after its run, when its files are written.
		if _, ok := reported.Load(result.Name); !ok {
			report(t, result)
		}
	}
	if err != nil {
		t.Errorf("%v", err)
	}
}

// Script runs the text of a .boottest script, whose paths start in the package's folder.
func Script(t T, options Options, script string) {
	t.Helper()
	result, err := tools.TestScript(t.Context(), script, options)
	if err != nil {
		t.Errorf("%v", err)
		return
	}
	report(t, result)
}

func report(t T, result tools.TestResult) {
	t.Helper()
	if result.Failure != "" {
		t.Errorf("%s failed:\n%s", result.Name, result.Failure)
	}
}
