package emu_test

import (
	"bytes"
	"os"
	"os/exec"
	"slices"
	"sync"
	"testing"
)

// changedSinceQEMU7 has the labels of the lines in each probe's report on which later versions
// of QEMU answer otherwise. The expectations follow 7.2, which for the instructions is also Intel's manual.
var changedSinceQEMU7 = map[string][]string{
	"chips":  {"drives and memory:"}, // CMOS byte 14h no longer has the bit for a floppy drive
	"pci":    {"host bridge:"},       // a later BIOS leaves more of its shadow RAM writable
	"faults": {"mov to cs:"},         // #GP in place of #UD
	"rings":  {"wbinvd:"},            // it is not privileged there
	"long":   {"gone: into:"},        // it is valid there in 64-bit code
}

var isQEMU7 = sync.OnceValue(func() bool {
	version, _ := exec.Command("qemu-system-x86_64", "-version").Output() //nolint:noctx // it is shared by all tests
	return bytes.Contains(version, []byte("version 7."))
})

// excuseLaterQEMU puts the expected lines in place of those that are known to have changed.
func (p probe) excuseLaterQEMU(t *testing.T, report []byte) []byte {
	t.Helper()
	if isQEMU7() || changedSinceQEMU7[p.name] == nil {
		return report
	}
	expected, err := os.ReadFile(p.expectation())
	if err != nil {
		t.Fatal(err)
	}
	got, want := bytes.Split(report, []byte("\n")), bytes.Split(expected, []byte("\n"))
	for _, label := range changedSinceQEMU7[p.name] {
		labelled := func(line []byte) bool { return bytes.HasPrefix(line, []byte(label)) }
		i, j := slices.IndexFunc(got, labelled), slices.IndexFunc(want, labelled)
		if i < 0 || j < 0 {
			t.Fatalf("a report has no line %q", label)
		}
		got[i] = want[j]
	}
	return bytes.Join(got, []byte("\n"))
}
