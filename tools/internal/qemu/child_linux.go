package qemu

import (
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

// startTethered has the kernel kill the child when its parent dies. In a process
// group of its own it does not get the terminal's Ctrl-C before we do.
func startTethered(cmd *exec.Cmd) (release func(), err error) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) } // it may be a script that has started QEMU
	return func() {}, cmd.Start()
}

// forbidCoreFile keeps a guest that dies of a signal from leaving files in the user's folder.
func forbidCoreFile(pid int) { _ = unix.Prlimit(pid, unix.RLIMIT_CORE, &unix.Rlimit{}, nil) }
