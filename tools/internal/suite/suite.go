// Package suite finds and runs the tests of `bootlab test`: programs with
// expectation files, and .boottest scripts. docs/testing.md describes both.
package suite

import (
	"cmp"
	"context"
	"io"
	"regexp"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/machine"
)

// The limits.
const (
	// MaxOutput bounds what is kept of each channel of a guest. One that says more fails.
	MaxOutput = 16 << 20
	// MaxScript bounds a script, and NAME.flags, NAME.args and NAME.status.
	MaxScript = 4 << 20
	// MaxTyped bounds the input of a PC.
	MaxTyped = 1 << 20
	// MaxExplained is how many failures keep their diffs for JUnit, JSON and HTML.
	MaxExplained = 1000
	// MaxJobs bounds the tests that run at once.
	MaxJobs = 256
	// MaxSeeds bounds Options.Seeds.
	MaxSeeds = 100_000

	maxIllustrated = 200 // tests that passed and have their screens in the HTML report
)

// Options say which tests run, and how.
type Options struct {
	Toolchain Toolchain

	// Match selects tests by name, and Target by machine.
	Match  *regexp.Regexp
	Target string
	// Shard counts from 1. With no Shards, all tests run.
	Shard, Shards int
	Jobs          int
	// Seeds, if not 0, runs each test on a PC with the seeds below it.
	Seeds int

	Update, Cover, AgainstQEMU bool
	// Strict fails a test that gets a note.
	Strict bool
	// Illustrate keeps what only the HTML report shows.
	Illustrate bool
	// Defaults are the flags that all tests were given, for the commands that repeat one.
	Defaults []machine.Setting

	// Wrap, if not nil, is called for each test, from several goroutines. A test is left out unless it calls run.
	Wrap func(name string, run func() Result)
	// Text receives failures as they are found and the counts at the end; with Verbose, a line for every test.
	Text    io.Writer
	Verbose bool
	// Log receives warnings, and progress if it is a terminal.
	Log io.Writer
}

type runner struct {
	Options
	console     *console
	coverage    coverage
	illustrated atomic.Int32
}

func newRunner(options Options) *runner {
	return &runner{Options: options, console: newConsole(options.Text, options.Log, options.Verbose)}
}

func (r *runner) warn(message string) { r.console.warn(visible(message)) }

// Run runs the tests in paths. A failed test is a result and not an error. If ctx
// ends first, the summary has the tests that had finished.
func Run(ctx context.Context, paths []string, options Options) (*Summary, error) {
	r, started := newRunner(options), time.Now()
	choices, err := find(paths)
	if err != nil {
		return nil, err
	}
	jobs, err := r.plan(choices, paths)
	if err != nil {
		return nil, err
	}
	summary, err := r.runJobs(ctx, jobs)
	if err != nil {
		return summary, err
	}
	if r.Cover {
		summary.Coverage = r.coverage.files(r.Toolchain)
	}
	n := r.coverage.lineless.Load()
	if n > 0 {
		r.warn("--cover leaves out " + plural(int(n), "run") + " with no source lines: Sourcery and MetaForward have none, and machine code needs a --symbol-file that was compiled with -g")
	}
	summary.Duration = time.Since(started)
	return summary, r.console.finish(summary)
}

// RunScript runs one script that has no file. Its paths start in the current folder.
func RunScript(ctx context.Context, script *source.File, options Options) (Result, error) {
	options.Update = false
	t := &testRun{runner: newRunner(options), ctx: ctx, family: &family{folder: &folder{path: "."}}, updates: &updates{}}
	result := t.timed(script.Name, func() { t.runScript(script) })
	return result, cmp.Or(t.fatal, context.Cause(ctx))
}

type finishedJob struct {
	index   int
	results []Result
}

// runJobs runs jobs in parallel, and reports them in their order.
func (r *runner) runJobs(ctx context.Context, jobs []job) (*Summary, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	finished := make(chan finishedJob, MaxJobs)
	var next atomic.Int64
	var workers sync.WaitGroup
	for range min(cmp.Or(r.Jobs, runtime.GOMAXPROCS(0)), MaxJobs, len(jobs)) {
		workers.Go(func() {
			for i := int(next.Add(1)) - 1; i < len(jobs) && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
				results, err := r.runJob(ctx, &jobs[i])
				if err != nil {
					cancel(err)
				}
				finished <- finishedJob{i, results}
			}
		})
	}
	go func() {
		workers.Wait()
		close(finished)
	}()

	total := 0
	for _, j := range jobs {
		total += len(j.tests)
	}
	summary := &Summary{Results: make([]Result, 0, total)}
	early, due := map[int][]Result{}, 0
	r.console.start(total)
	defer r.console.stop()
	for done := range finished {
		r.console.count(done.results)
		early[done.index] = done.results
		for results, ok := early[due]; ok; results, ok = early[due] {
			for _, result := range results {
				if err := r.console.report(&result); err != nil {
					cancel(err)
				}
				summary.add(result)
			}
			delete(early, due)
			due++
		}
	}
	return summary, context.Cause(ctx)
}

// runJob returns an error if no other test could run either.
func (r *runner) runJob(ctx context.Context, j *job) ([]Result, error) {
	var results []Result
	updates := &updates{}
	for _, test := range j.tests {
		t := &testRun{runner: r, ctx: ctx, family: &j.family, updates: updates}
		name := visible(j.name(test))
		run := func() Result {
			r.console.running(name)
			result := t.timed(name, func() { t.run(test) })
			results = append(results, result)
			return result
		}
		if r.Wrap != nil {
			r.Wrap(name, run)
		} else {
			run()
		}
		if t.fatal != nil || ctx.Err() != nil {
			return nil, t.fatal
		}
	}
	updates.commit(results)
	return results, nil
}
