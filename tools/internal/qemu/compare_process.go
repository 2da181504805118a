package qemu

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"
	"sync"

	"example.com/bootlab/emu"
)

// Process is a run of a Linux program that is to be compared.
type Process struct {
	Executable []byte
	// Options are for both runs. Their standard files are not used.
	Options emu.ProcessOptions
	// Stdin, if not nil, returns the input. It is called when our run first reads, if it ever does.
	Stdin func() ([]byte, error)

	tamper func(leader) leader // lets a test plant a fault in our machine
}

// lazyInput is our run's standard input.
type lazyInput struct {
	fetch  func() ([]byte, error)
	unread bytes.Reader

	mu   sync.Mutex // a read may be left behind when a run ends
	data []byte
	err  error
}

func (l *lazyInput) Read(p []byte) (int, error) {
	if l.fetch != nil {
		data, err := l.fetch()
		l.fetch = nil
		l.unread.Reset(data)
		l.mu.Lock()
		l.data, l.err = data, err
		l.mu.Unlock()
	}
	return l.unread.Read(p)
}

func (l *lazyInput) fetched() ([]byte, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.data, l.err
}

func (p *Process) options(stdin io.Reader, stdout, stderr io.Writer) emu.ProcessOptions {
	options := p.Options
	options.Stdin = stdin
	options.Stdout = stdout
	options.Stderr = stderr
	return options
}

// Compare runs the program here and then in qemu-x86_64, and compares their output and status.
func (p *Process) Compare(ctx context.Context) (*Comparison, error) {
	if err := findWithin(ctx, p.Options.Limits.Timeout, findUser); err != nil {
		return nil, err
	}
	progress := startProgress(p.Options.Log)
	defer progress.stop()
	progress.setf("in bootlab")
	var stdout, stderr [2]capture
	input := &lazyInput{fetch: p.Stdin}
	options := p.options(input, &stdout[0], &stderr[0])
	options.Log = progress.above(options.Log)
	process, err := emu.NewProcess(p.Executable, options)
	if err != nil {
		return nil, err
	}
	ours, err := process.Run(ctx)
	stdin, inputErr := input.fetched()
	if err := cmp.Or(err, inputErr, process.Close()); err != nil {
		return nil, err
	}
	if ours.Status == emu.StatusLimit && ours.Report != "" {
		return nil, unfinished(ours, "")
	}
	progress.setf("in QEMU")
	theirs, err := RunProcess(ctx, p.Executable, p.options(bytes.NewReader(stdin), &stdout[1], &stderr[1]))
	if err != nil {
		return nil, err
	}
	if err := ownFailure(ours, theirs, stderr[1].String()); err != nil {
		return nil, err
	}
	var differences []Difference
	if ours.Status != theirs.Status {
		differences = []Difference{{What: "status", Ours: statusOf(ours), QEMU: statusOf(theirs)}}
	}
	said := stderr[1].String()
	if theirs.Report != "" {
		said, _, _ = strings.Cut(said, "qemu: uncaught target signal")
	}
	differences = append(differences, textDifference("stdout", stdout[0].String(), stdout[1].String())...)
	differences = append(differences, textDifference("stderr", stderr[0].String(), said)...)
	return (&Comparison{Compared: []string{"status", "stdout", "stderr"}}).conclude(differences), nil
}

// ownFailure tells an ending that is qemu-x86_64's own from one of the program's.
func ownFailure(ours, theirs emu.Result, stderr string) error {
	const killed, terminated = emu.StatusSignal + 9, emu.StatusSignal + 15
	lines := strings.Split(strings.TrimSpace(stderr), "\n")
	last := lines[len(lines)-1]
	switch {
	case theirs.Status == ours.Status || theirs.Status == 0:
	case theirs.Report != "" && (theirs.Status == killed || theirs.Status == terminated):
		return fmt.Errorf("QEMU failed: it was ended from outside, by signal %d", theirs.Status-emu.StatusSignal)
	case strings.HasPrefix(last, "qemu-x86_64"), strings.HasPrefix(last, "Bail out!"): // the latter follows a failed assertion
		return fmt.Errorf("QEMU failed; it said:\n  %s", last)
	}
	return nil
}

func statusOf(result emu.Result) string {
	cause, _, _ := strings.Cut(result.Report, "\n")
	return strings.TrimSuffix(fmt.Sprintf("%d: %s", result.Status, cause), ": ")
}
