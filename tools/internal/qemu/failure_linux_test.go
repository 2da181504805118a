package qemu

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/bootlab/emu"
)

const busy = "again: inc eax / adc ebx, 0 / jmp again"

func TestFailuresAreErrors(t *testing.T) {
	for name, c := range map[string]struct {
		signal syscall.Signal
		limit  time.Duration
		want   string
	}{
		"a guest that runs on": {0, time.Second, "the time limit of 1s (--timeout)"},
		"stopped":              {syscall.SIGSTOP, time.Second, "the time limit of 1s (--timeout)"},
		"terminated":           {syscall.SIGTERM, 0, "QEMU failed"},
		"killed":               {syscall.SIGKILL, 0, "QEMU failed"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := sector(t, busy)
			b.Timeout = &c.limit
			p, err := NewPC(t.Context(), b.Config, emu.PCOptions{})
			if err == nil { // on a busy host the limit may come as it starts
				defer p.Close()
				_ = p.child.cmd.Process.Signal(c.signal) // or just after
				_, err = p.Run(t.Context(), emu.Until{})
			}
			if err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("error %v", err)
			}
		})
	}
}

func TestAQEMUThatHangsAtOnce(t *testing.T) {
	b := sector(t, busy)
	b.Timeout = new(100 * time.Millisecond)
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "qemu-system-x86_64"), []byte("#!/bin/sh\nsleep 1000\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", folder+string(filepath.ListSeparator)+os.Getenv("PATH"))
	if _, err := b.Compare(t.Context()); !TimedOut(err) {
		t.Errorf("error %v", err)
	}
}
