package qemu

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"example.com/bootlab/emu"
)

func TestQEMUDoesNotOutliveAKilledParent(t *testing.T) {
	b := sector(t, "nop")
	if os.Getenv("BOOTLAB_TEST_PARENT") != "" {
		p, _ := start(t, b)
		fmt.Println(p.child.cmd.Process.Pid)
		_, _ = io.ReadAll(os.Stdin)
		return
	}
	dir, err := os.MkdirTemp("", "") //nolint:usetesting // the test's own folder is too long for a socket
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(dir)
	parent := exec.CommandContext(t.Context(), os.Args[0], "-test.run", t.Name())
	parent.Env = append(os.Environ(), "BOOTLAB_TEST_PARENT=1", "TMPDIR="+dir)
	_, _ = parent.StdinPipe() // it stays open
	output, _ := parent.StdoutPipe()
	var pid int
	if err := parent.Start(); err != nil {
		t.Fatal(err)
	}
	if _, err := fmt.Fscanln(bufio.NewReader(output), &pid); err != nil {
		t.Fatal(err)
	}
	qemu, err := unix.PidfdOpen(pid, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer unix.Close(qemu)
	_, _ = parent.Process.Kill(), parent.Wait()
	const minute = 60_000
	n, err := 0, error(unix.EINTR)
	for err == unix.EINTR { //nolint:errorlint // it is a bare errno
		n, err = unix.Poll([]unix.PollFd{{Fd: int32(qemu), Events: unix.POLLIN}}, minute)
	}
	if n != 1 {
		t.Errorf("QEMU still runs: %v", err)
		_ = unix.PidfdSendSignal(qemu, unix.SIGKILL, nil, 0)
	}
}

func TestAQEMUThatFailsToStartIsQuoted(t *testing.T) {
	b, dir := sector(t, "nop"), t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "qemu-system-x86_64"), []byte("#!/bin/sh\necho no such device >&2\nexit 1\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir)
	if _, err := NewPC(t.Context(), b.Config, emu.PCOptions{}); err == nil || !strings.Contains(err.Error(), "it did not start; it said:\n  no such device") {
		t.Errorf("error %v", err)
	}
}
