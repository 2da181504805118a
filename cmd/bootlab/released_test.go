package main

import (
	"archive/zip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// TestReleasedFiles holds today's command to files that the release wrote or accepted.
func TestReleasedFiles(t *testing.T) {
	const stored = "testdata/released"
	folder := t.TempDir()
	disks, err := zip.OpenReader(filepath.Join(stored, "images.zip"))
	if err != nil {
		t.Fatal(err)
	}
	defer disks.Close()
	if err := os.CopyFS(folder, disks); err != nil {
		t.Fatal(err)
	}
	if err := os.CopyFS(folder, os.DirFS(stored)); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ command, want string }{
		{"test .", "29 passed, 0 failed\n"},
		{"inspect floppy.img", "360k floppy"},
		{"inspect floppy.img --extract DOCS/ALONGN~1.TXT -o -", "buy milk\r\n"},
		{"inspect disk.img", "DOCS/A long name.txt"},
		{"disasm snapshot-1.1.sbc", "x2 <- 334"},
		{"disasm snapshot-2.0.sbc", "x2 <- 334"},
		{"disasm snapshot-3.0.sbc", "x2 <- 334"},
	} {
		cmd := exec.CommandContext(t.Context(), "bootlab", strings.Fields(c.command)...)
		cmd.Dir = folder
		output, err := cmd.CombinedOutput()
		if err != nil || !strings.Contains(string(output), c.want) {
			t.Errorf("bootlab %s: %v; want %q in:\n%s", c.command, err, c.want, output)
		}
	}
}
