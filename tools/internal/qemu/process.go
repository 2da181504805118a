package qemu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"example.com/bootlab/emu"
)

// RunProcess runs an ELF executable in qemu-x86_64, which does not confine it. Of the options
// it uses Path, Args, Env, WorkDir, the standard files and Limits.Timeout, which is an error.
func RunProcess(ctx context.Context, executable []byte, options emu.ProcessOptions) (emu.Result, error) {
	ctx, release := withTimeLimit(ctx, options.Limits.Timeout)
	defer release()
	program, err := findUser(ctx)
	if err != nil {
		return emu.Result{}, err
	}
	dir, path, err := writeExecutable(executable)
	if err != nil {
		return emu.Result{}, err
	}
	defer os.RemoveAll(dir)
	if info, err := os.Stat(options.Path); err == nil && info.Mode()&0o100 != 0 { // for /proc/self/exe and $ORIGIN
		if path, err = filepath.Abs(options.Path); err != nil {
			return emu.Result{}, err
		}
	}
	args := options.Args
	if len(args) == 0 {
		args = []string{path}
	}
	c, err := startChild(ctx, program, func(cmd *exec.Cmd) {
		cmd.Args = slices.Concat(cmd.Args, []string{"-0", args[0], path}, args[1:])
		cmd.Env = guestEnvironment(options.Env)
		cmd.Dir = options.WorkDir
		cmd.WaitDelay = pipeDelay
		cmd.Stdin = options.Stdin
		cmd.Stdout = options.Stdout
		cmd.Stderr = options.Stderr
	})
	if err != nil {
		return emu.Result{}, cmp.Or(context.Cause(ctx), err)
	}
	forbidCoreFile(c.cmd.Process.Pid)
	<-c.ended
	c.cancel()
	wait, _ := c.cmd.ProcessState.Sys().(syscall.WaitStatus)
	switch {
	case wait.Signaled() && ctx.Err() != nil:
		return emu.Result{}, context.Cause(ctx)
	case wait.Signaled():
		cause := fmt.Sprintf("the program died in QEMU of signal %d: %v\n", wait.Signal(), wait.Signal())
		return emu.Result{Status: emu.StatusSignal + int(wait.Signal()), Report: cause}, nil
	}
	_, exited := errors.AsType[*exec.ExitError](c.err)
	if c.err != nil && !exited && !errors.Is(c.err, exec.ErrWaitDelay) {
		return emu.Result{}, cmp.Or(context.Cause(ctx), c.err)
	}
	return emu.Result{Status: c.cmd.ProcessState.ExitCode()}, nil
}

// writeExecutable puts a program in a new private folder.
func writeExecutable(executable []byte) (dir, path string, err error) {
	if dir, err = os.MkdirTemp("", "bootlab-"); err != nil {
		return "", "", err
	}
	path = filepath.Join(dir, "program")
	if err := os.WriteFile(path, executable, 0o700); err != nil {
		return "", "", errors.Join(err, os.RemoveAll(dir))
	}
	return dir, path, nil
}

// guestEnvironment leaves out what QEMU would take for its own options, such as
// QEMU_GDB. QEMU hands its environment on in reverse order.
func guestEnvironment(env []string) []string {
	kept := slices.DeleteFunc(append([]string{}, env...), func(v string) bool { return strings.HasPrefix(v, "QEMU_") })
	slices.Reverse(kept)
	return kept
}
