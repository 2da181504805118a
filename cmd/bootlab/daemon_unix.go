//go:build unix

package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

// Go cannot fork, so -daemonize starts this program again. The variable marks
// that second process, which says on the descriptor when it is ready.
const (
	daemonVariable  = "BOOTLAB_DAEMON"
	readyDescriptor = 3
)

func daemonizer() func() (ready func() error, status int, err error) {
	return func() (func() error, int, error) {
		if os.Getenv(daemonVariable) != "" {
			return detach, 0, nil
		}
		status, err := startDaemon()
		if err != nil {
			return nil, 0, fmt.Errorf("-daemonize: %w", err)
		}
		return nil, status, nil
	}
}

// startDaemon returns 0 once the daemon is ready, or the status with which it ended before that.
func startDaemon() (status int, err error) {
	program, err := os.Executable()
	if err != nil {
		return 0, err
	}
	heard, told, err := os.Pipe()
	if err != nil {
		return 0, err
	}
	defer heard.Close()
	daemon := &exec.Cmd{
		Path: program, Args: os.Args, Env: append(os.Environ(), daemonVariable+"=1"),
		Stderr: os.Stderr, ExtraFiles: []*os.File{told}, SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	if err := errors.Join(daemon.Start(), told.Close()); err != nil {
		return 0, err
	}
	if _, err := heard.Read(make([]byte, 1)); err == nil {
		return 0, daemon.Process.Release()
	}
	err = daemon.Wait()
	if daemon.ProcessState != nil && daemon.ProcessState.Exited() { // it has said why
		return daemon.ProcessState.ExitCode(), nil
	}
	return 0, err
}

// detach lets go of standard error, for whose end a caller may wait, and lets the first process end.
func detach() error {
	null, err := os.OpenFile(os.DevNull, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer null.Close()
	if err := unix.Dup2(int(null.Fd()), unix.Stderr); err != nil {
		return err
	}
	pipe := os.NewFile(readyDescriptor, "the pipe to the first process")
	_, err = pipe.Write([]byte{0})
	return errors.Join(err, pipe.Close())
}
