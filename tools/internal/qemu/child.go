// Package qemu runs guests in the real QEMU, with the interface of package emu,
// and compares them with their runs here.
package qemu

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"

	"example.com/bootlab/tools/internal/machine"
)

// ErrMissing matches the error that says what to install.
var ErrMissing = errors.New("QEMU is not installed")

// FindSystem returns the path of the QEMU that emulates a PC.
func FindSystem() (string, error) { return findSystem(context.Background()) }

func findSystem(ctx context.Context) (string, error) {
	return find(ctx, "qemu-system-x86_64", "install qemu-system-x86 (apt, dnf or pacman), or qemu (brew or scoop)")
}

// FindUser returns the path of the QEMU that runs Linux programs.
func FindUser() (string, error) { return findUser(context.Background()) }

func findUser(ctx context.Context) (string, error) {
	if runtime.GOOS != "linux" {
		return find(ctx, "qemu-x86_64", "it exists only for Linux; a source can be compared with --target boot")
	}
	return find(ctx, "qemu-x86_64", "install qemu-user (apt, dnf or pacman)")
}

func find(ctx context.Context, name, advice string) (string, error) {
	link := ""
	for _, folder := range filepath.SplitList(os.Getenv("PATH")) {
		path, err := exec.LookPath(filepath.Join(folder, name))
		switch {
		case err != nil || !filepath.IsAbs(path): // as in os/exec, the current folder is not trusted
		case isBootlab(ctx, path):
			link = path
		default:
			return path, context.Cause(ctx)
		}
	}
	if link != "" {
		return "", fmt.Errorf("%w: %s is bootlab itself, and no other is on the PATH; %s", ErrMissing, link, advice)
	}
	return "", fmt.Errorf("%w: there is no %s on the PATH; %s", ErrMissing, name, advice)
}

// asked holds the answers of isBootlab, by path.
var asked sync.Map

// isBootlab asks a program for its version, since it may be a link, a copy or a script that runs `bootlab qemu`.
func isBootlab(ctx context.Context, path string) bool {
	answer, known := asked.Load(path)
	if known {
		return answer.(bool)
	}
	ctx, cancel := context.WithTimeout(ctx, replyTimeout)
	defer cancel()
	var version bytes.Buffer
	c, err := startChild(ctx, path, func(cmd *exec.Cmd) {
		cmd.Args = append(cmd.Args, "-version")
		cmd.Stdout = &version
		cmd.WaitDelay = pipeDelay
	})
	if err != nil {
		return false // a QEMU that fails here will say why when it is started
	}
	<-c.ended
	c.cancel()
	is := bytes.Contains(version.Bytes(), []byte(machine.VersionMark))
	if ctx.Err() == nil {
		asked.Store(path, is)
	}
	return is
}

// child is a QEMU process. It ends with its context, and with this process however that ends.
type child struct {
	cmd    *exec.Cmd
	cancel context.CancelFunc
	ended  chan struct{}
	err    error // of Wait
}

// startChild runs a program, once prepare has set its arguments and files.
func startChild(ctx context.Context, path string, prepare func(*exec.Cmd)) (*child, error) {
	ctx, cancel := context.WithCancel(ctx)
	c := &child{cmd: exec.CommandContext(ctx, path), cancel: cancel, ended: make(chan struct{})}
	prepare(c.cmd)
	started := make(chan error)
	go func() {
		// Linux ties the child to the thread that starts it.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		release, err := startTethered(c.cmd)
		started <- err
		if err == nil {
			c.err = c.cmd.Wait()
			release()
		}
		close(c.ended)
	}()
	if err := <-started; err != nil {
		cancel()
		return nil, fmt.Errorf("cannot start %s: %w", path, err)
	}
	return c, nil
}

// kill ends the process, and waits until it is gone.
func (c *child) kill() {
	c.cancel()
	<-c.ended
}

// stderrTail keeps the end of what QEMU prints.
type stderrTail struct{ text []byte }

func (w *stderrTail) Write(p []byte) (int, error) {
	const kept = 2048
	w.text = append(w.text, p...)
	w.text = w.text[max(len(w.text)-kept, 0):]
	return len(p), nil
}

// String leaves out the warning that every start with a virtual clock gives.
func (w *stderrTail) String() string {
	var lines []string
	for line := range strings.Lines(string(w.text)) {
		if !strings.Contains(line, "icount sleep disabled") {
			lines = append(lines, strings.TrimSpace(line))
		}
	}
	return strings.Join(lines, "\n  ")
}

// failed words a failure of a QEMU that has ended.
func failed(err error, stderr *stderrTail) error {
	said := stderr.String()
	if said != "" {
		return fmt.Errorf("QEMU failed: %w; it said:\n  %s", err, said)
	}
	return fmt.Errorf("QEMU failed: %w", err)
}
