// Package guest lets the tests of the small languages run a program on each machine.
package guest

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/hashicorp/go-multierror"

	"example.com/bootlab/tools"
)

const (
	timeout     = time.Minute
	hostRunsELF = runtime.GOOS == "linux" && runtime.GOARCH == "amd64"
)

// A Machine is somewhere to run a program.
type Machine string

// The machines.
const (
	Linux  Machine = "linux"  // the emulated Linux process
	PC     Machine = "8086"   // the emulated PC, with the 8086 model
	Native Machine = "native" // the host, if it is Linux on amd64
)

// Program is a file to build and what to run it with.
type Program struct {
	Name    string // with the language's extension
	Text    string
	Input   string
	Options tools.Options
	Dir     string // the current folder of a Linux process; by default a new one
}

// Result is what a run gave. Output holds errors too, as a PC's screen does.
type Result struct {
	Output string
	Status int
}

// Each runs test in parallel for each machine that this host has.
func Each(t *testing.T, test func(t *testing.T, m Machine)) {
	t.Helper()
	machines := []Machine{Linux, PC}
	if hostRunsELF {
		machines = append(machines, Native)
	}
	for _, m := range machines {
		t.Run(string(m), func(t *testing.T) {
			t.Parallel()
			test(t, m)
		})
	}
}

// Seeds calls test with count generators, or count times $BOOTLAB_SCALE.
func Seeds(t *testing.T, count int, test func(r *rand.Rand)) {
	t.Helper()
	scale, _ := strconv.Atoi(os.Getenv("BOOTLAB_SCALE"))
	for seed := range count * max(scale, 1) {
		test(rand.New(rand.NewPCG(uint64(seed), 0)))
		if t.Failed() {
			t.Fatalf("with seed %d", seed)
		}
	}
}

// Save writes the program's text to a new folder, and returns the path.
func (p Program) Save(t testing.TB) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), p.Name)
	if err := os.WriteFile(path, []byte(p.Text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// Build compiles the program for the machine.
func (m Machine) Build(t testing.TB, p Program) *tools.Program {
	t.Helper()
	if m == PC {
		p.Options.Target = tools.TargetBoot
	}
	program, err := tools.Build(p.Save(t), p.Options)
	if err != nil {
		t.Fatalf("%v\n%s", err, excerpt(p.Text))
	}
	return program
}

// Run builds the program and runs it.
func (m Machine) Run(t testing.TB, p Program) Result {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), timeout)
	defer cancel()
	p.Dir = cmp.Or(p.Dir, t.TempDir())
	if m == Native {
		return runNatively(ctx, t, p)
	}
	var output bytes.Buffer
	options := tools.RunOptions{Stdin: strings.NewReader(p.Input), Stdout: &output, Stderr: &output, WorkDir: p.Dir}
	if m == PC {
		options.CPU = "8086"
	}
	result, err := tools.Run(ctx, m.Build(t, p), options)
	if err != nil {
		t.Fatalf("%v\n%s", err, excerpt(p.Text))
	}
	return Result{output.String() + result.Report, result.Status}
}

func runNatively(ctx context.Context, t testing.TB, p Program) Result {
	t.Helper()
	args := p.Options.Args
	if p.Options.Snapshot == "" {
		p.Options.Args = nil // so that the program has to read its command line
	}
	path := filepath.Join(t.TempDir(), "program")
	if err := writeExecutable(path, Native.Build(t, p).Image); err != nil {
		t.Fatal(err)
	}
	command := exec.CommandContext(ctx, path, args...)
	command.Dir, command.Stdin = p.Dir, strings.NewReader(p.Input)
	output, err := command.CombinedOutput()
	exit := (*exec.ExitError)(nil)
	if err != nil && !errors.As(err, &exit) {
		t.Fatal(err)
	}
	// tools.Run does this for the other machines.
	if p.Options.Snapshot != "" && err == nil {
		if err := os.Rename(filepath.Join(p.Dir, "SNAPSHOT.SBC"), p.Options.Snapshot); err != nil {
			t.Fatal(err)
		}
	}
	return Result{string(output), command.ProcessState.ExitCode()}
}

// writeExecutable keeps other tests from forking meanwhile: a child that
// inherited the open file would make it too busy to run.
func writeExecutable(path string, image []byte) error {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	return os.WriteFile(path, image, 0o700) //nolint:gosec // it is there to be run
}

// Expect runs the program, and fails the test unless it gives want.
func (m Machine) Expect(t testing.TB, p Program, want Result) {
	t.Helper()
	got := m.Run(t, p)
	if got == want {
		return
	}
	same := 0
	for same < min(len(got.Output), len(want.Output)) && got.Output[same] == want.Output[same] {
		same++
	}
	from := strings.LastIndexByte(want.Output[:same], '\n') + 1
	t.Errorf("from output line %d:\n got status %d, %q\nwant status %d, %q\n%s", strings.Count(want.Output[:from], "\n")+1,
		got.Status, excerpt(got.Output[from:]), want.Status, excerpt(want.Output[from:]), excerpt(p.Text))
}

// ExpectInGDB runs the program natively under gdb. The dialogue is pairs of a
// command and a pattern for its answer.
func ExpectInGDB(t *testing.T, p Program, dialogue ...string) {
	t.Helper()
	_, missing := exec.LookPath("gdb")
	if missing != nil || !hostRunsELF {
		t.Skip("this needs gdb on x86-64 Linux")
	}
	path := filepath.Join(t.TempDir(), "program")
	if err := writeExecutable(path, Native.Build(t, p).Image); err != nil {
		t.Fatal(err)
	}
	args, pattern := []string{"-nx", "-batch", path}, "(?s)"
	for pair := range slices.Chunk(dialogue, 2) {
		args, pattern = append(args, "-ex", pair[0]), pattern+pair[1]+".*"
	}
	ctx, cancel := context.WithTimeout(t.Context(), timeout)
	defer cancel()
	output, err := exec.CommandContext(ctx, "gdb", args...).CombinedOutput()
	if err != nil || !regexp.MustCompile(pattern).Match(output) {
		t.Errorf("gdb ended with %v, and said:\n%s", err, output)
	}
}

// ExpectErrors fails the test unless err is one message for each of want, in
// order. Each is a place such as "2:5", a space, and part of the message.
func ExpectErrors(t testing.TB, err error, want ...string) {
	t.Helper()
	var all *multierror.Error
	if !errors.As(err, &all) || len(all.Errors) != len(want) {
		t.Fatalf("got %v\nwant %q", err, want)
	}
	for i, w := range want {
		place, message, _ := strings.Cut(w, " ")
		first, _, _ := strings.Cut(all.Errors[i].Error(), "\n")
		if !strings.Contains(first, ":"+place+": ") || !strings.Contains(first, message) {
			t.Errorf("got %s\nwant %s", first, w)
		}
	}
}

func excerpt(text string) string {
	const longest = 2000
	return text[:min(len(text), longest)]
}
