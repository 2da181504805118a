package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
)

func TestLargeDiskTakesLittleMemory(t *testing.T) {
	const mostKiB = 256 << 10
	source := filepath.Join(t.TempDir(), "boot.asm")
	if err := os.WriteFile(source, []byte("times 510 db 0\ndw 0xAA55\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	build := exec.CommandContext(t.Context(), "bootlab", "build", source, "--size", "512M", "-o", source+".img")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	usage, _ := build.ProcessState.SysUsage().(*syscall.Rusage)
	if usage.Maxrss > mostKiB {
		t.Errorf("building took %d KiB", usage.Maxrss)
	}
}
