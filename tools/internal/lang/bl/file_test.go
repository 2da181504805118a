package bl_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/lang/lower/guest"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/qemu"
)

// writer replaces one file with a shorter text, and appends to another over many clusters.
const writer = `<main|mov r0 "note.txt"|mov r1 "a first text, longer than the second"|f r0 w r1|f r0 w $2.5|f r0 a "\n"|` +
	`mov m0 "A long name.log"|@more|add r3 r2 " and a few more words\n"|f m0 a r3|add r2 r2 $1|blt r2 $100 @more|f "empty" w ""`

func writtenFiles() map[string]string {
	var log strings.Builder
	for i := range 100 {
		fmt.Fprintln(&log, i, "and a few more words")
	}
	return map[string]string{"note.txt": "2.5\n", "A long name.log": log.String(), "empty": ""}
}

func TestFilesOnLinux(t *testing.T) {
	p := program(writer)
	p.Dir = t.TempDir()
	guest.Linux.Expect(t, p, guest.Result{})
	for name, want := range writtenFiles() {
		got, err := os.ReadFile(filepath.Join(p.Dir, name))
		if err != nil || string(got) != want {
			t.Errorf("%s holds %q (%v), want %q", name, got, err, want)
		}
	}
}

func TestFullFloppy(t *testing.T) {
	p := program(`<main|mov r0 "0123456789abcdef"|@double|add r0 r0 r0|add r1 r1 $1|blt r1 $11 @double|@more|f "big" a r0|jmp @more`)
	p.Options.Format = "160k"
	guest.PC.Expect(t, p, guest.Result{Output: "t.basm:8: error: cannot write the file \"big\"\n", Status: 1})
}

func TestMtoolsReadsFilesWrittenInQEMU(t *testing.T) {
	for _, tool := range []string{"qemu-system-x86_64", "mtype", "fsck.fat"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skip(tool, "is not installed")
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	pc, err := qemu.NewPC(ctx, machine.ForDisk(guest.PC.Build(t, program(writer)).Image), emu.PCOptions{})
	if err != nil {
		t.Fatal(err)
	}
	defer pc.Close()
	stop, err := pc.Run(ctx, emu.Until{})
	if err != nil || stop.Reason != emu.Exited || stop.Status != 0 {
		t.Fatalf("QEMU ended with %+v, %v", stop, err)
	}
	disk, _ := pc.Disk()
	image := filepath.Join(t.TempDir(), "disk.img")
	if err := os.WriteFile(image, disk, 0o600); err != nil {
		t.Fatal(err)
	}
	for name, want := range writtenFiles() {
		got, err := exec.CommandContext(ctx, "mtype", "-i", image, "::"+name).CombinedOutput()
		if err != nil || string(got) != want {
			t.Errorf("mtools reads %q (%v) from %s, want %q", got, err, name, want)
		}
	}
	report, err := exec.CommandContext(ctx, "fsck.fat", "-n", image).CombinedOutput()
	if err != nil || strings.Count(string(report), "\n") > 2 {
		t.Errorf("fsck.fat: %v\n%s", err, report)
	}
}
