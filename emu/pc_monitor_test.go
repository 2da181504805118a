package emu_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
)

// haltedIn runs testdata/monitor/NAME.asm to its end.
func haltedIn(t testing.TB, name string) *emu.PC {
	text, err := os.ReadFile(filepath.Join("testdata", "monitor", name+".asm"))
	if err != nil {
		t.Fatal(err)
	}
	program, err := asm.Assemble(source.New(name+".asm", text), asm.Options{})
	if err != nil {
		t.Fatal(err)
	}
	pc, err := emu.NewPC(program.Code, emu.PCOptions{Debug: program.Debug})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { pc.Close() })
	if stop, err := pc.Run(t.Context(), emu.Until{}); err != nil || stop.Reason != emu.Resting {
		t.Fatal(stop, err)
	}
	return pc
}

// TestMonitor plays testdata/monitor/NAME.txt. The answers before the first `walk` were recorded from QEMU 7.2.
func TestMonitor(t *testing.T) {
	for _, name := range []string{"paged", "long"} {
		pc := haltedIn(t, name)
		dialogue, err := os.ReadFile(filepath.Join("testdata", "monitor", name+".txt"))
		if err != nil {
			t.Fatal(err)
		}
		for _, exchange := range strings.Split(string(dialogue), "> ")[1:] {
			command, want, _ := strings.Cut(exchange, "\n")
			got, err := pc.Monitor(command)
			if err != nil {
				got = "error: " + err.Error() + "\n"
			}
			if got != want {
				t.Errorf("%s: %s gave\n%s\nand not\n%s", name, command, got, want)
			}
		}
	}
}

func FuzzMonitor(f *testing.F) {
	for _, seed := range []string{"x /3gx -($rsp&~15)*2", "xp /2i gdt|1", "walk 0x7c00", "info idt", "x /4c $cs.base"} {
		f.Add(seed)
	}
	pc := haltedIn(f, "long")
	before := pc.Registers()
	f.Fuzz(func(t *testing.T, line string) {
		text, err := pc.Monitor(line)
		if pc.Registers() != before || err != nil && text != "" {
			t.Errorf("%q changed the registers, or gave both %q and %v", line, text, err)
		}
	})
}
