package tables

import (
	"bytes"
	"encoding/binary"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func acpiTable(all []byte, signature string) []byte {
	table := all
	for !bytes.HasPrefix(table, []byte(signature)) {
		table = table[16:]
	}
	return table[:binary.LittleEndian.Uint32(table[4:])]
}

// TestACPICAReadsTheTables has the reference implementation take each table apart, and compile it again.
func TestACPICAReadsTheTables(t *testing.T) {
	if _, err := exec.LookPath("iasl"); err != nil {
		t.Skip("iasl is not installed")
	}
	folder := t.TempDir()
	iasl := func(args ...string) string {
		cmd := exec.CommandContext(t.Context(), "iasl", args...)
		cmd.Dir = folder
		output, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("iasl %s: %v\n%s", args, err, output)
		}
		return string(output)
	}
	complaint := regexp.MustCompile(`(?i)incorrect|invalid|unknown|firmware (warning|error)`)
	all := Build(Machine{Processors: 8, Memory: 3 << 30, FACS: 0x9FFC0}, 0xF5A00)
	for signature, perProcessor := range map[string]string{"DSDT": "Processor (CPU", "APIC": "[Processor Local APIC]", "FACP": "", "HPET": "", "RSDT": ""} {
		if err := os.WriteFile(filepath.Join(folder, signature+".dat"), acpiTable(all, signature), 0o666); err != nil {
			t.Fatal(err)
		}
		log := iasl("-d", signature+".dat")
		text, err := os.ReadFile(filepath.Join(folder, signature+".dsl"))
		if err != nil {
			t.Fatal(err)
		}
		if complaint.MatchString(log+string(text)) || perProcessor != "" && strings.Count(string(text), perProcessor) != 8 {
			t.Errorf("%s%s", log, text)
		}
	}
	const processorKeywordIsOld = "3168" // the tables are of ACPI 1.0
	if log := iasl("-vw", processorKeywordIsOld, "DSDT.dsl"); !strings.Contains(log, "0 Errors, 0 Warnings") {
		t.Error(log)
	}
}

func TestMPTableListsEachProcessor(t *testing.T) {
	const headerSize, processorSize, processors = 44, 20, 3
	all := Build(Machine{Processors: processors, Memory: 1 << 20}, 0xF5A00)
	entries := all[bytes.Index(all, []byte("PCMP"))+headerSize:]
	for id, want := range [processors + 1]string{"\x00\x00\x14\x03", "\x00\x01\x14\x01", "\x00\x02\x14\x01", "\x01\x00PC"} {
		if got := string(entries[id*processorSize:][:4]); got != want {
			t.Errorf("entry %d starts with %q, not %q", id, got, want)
		}
	}
}
