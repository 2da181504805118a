package emu_test

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/diff"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
)

var recordProbes = flag.Bool("record-probes", false, "rewrite the .out files of the probes with what QEMU prints")

const probeFolder = "testdata/probes"

// A probe is a disk that reports on port E9 what the machine does. NAME.out has the right report.
type probe struct {
	name, source string
	size         int
	hard         bool
	beyondQEMU   bool
	// arrange, if not nil, makes all the drives from the image. The first one boots.
	arrange func(image []byte) []emu.Disk
}

func probes() []probe {
	list := []probe{
		{name: "harddisk", source: "harddisk", size: 8 << 20, hard: true},
		{name: "limits", source: "limits", size: 1440 << 10, beyondQEMU: true},
		{name: "strict", source: "strict", size: 1440 << 10, beyondQEMU: true},
	}
	for _, name := range []string{"faults", "rings", "monitor", "paging", "long", "modes", "services", "chips", "i8042", "uart", "pic", "clocks", "apic", "debug", "pci", "vbe", "timers", "tables"} {
		list = append(list, probe{name: name, source: name, size: 1440 << 10})
	}
	for _, size := range []int{160, 180, 320, 360, 720, 1200, 1440, 2880} {
		list = append(list, probe{name: fmt.Sprintf("floppy-%dk", size), source: "floppy", size: size << 10})
	}
	return append(list, driveProbes()...)
}

func (p probe) code(t testing.TB) []byte {
	t.Helper()
	path := filepath.Join(probeFolder, p.source+".asm")
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	built, err := asm.Assemble(source.New(path, text), asm.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return built.Code
}

func (p probe) image(t *testing.T) []byte {
	t.Helper()
	code := p.code(t)
	return append(code, make([]byte, p.size-len(code))...)
}

func (p probe) disks(t *testing.T) []emu.Disk {
	t.Helper()
	switch {
	case p.arrange != nil:
		return p.arrange(p.image(t))
	case p.hard:
		return []emu.Disk{{Image: p.image(t), Drive: emu.DriveHardDisk, Place: emu.PrimaryMaster}}
	}
	return []emu.Disk{{Image: p.image(t), Drive: emu.DriveFloppy, Place: emu.FloppyA}}
}

func (p probe) expectation() string { return filepath.Join(probeFolder, p.name+".out") }

func (p probe) check(t *testing.T, who string, got []byte) {
	t.Helper()
	want, err := os.ReadFile(p.expectation())
	if err != nil {
		t.Fatal(err)
	}
	if difference := diff.Diff(p.expectation(), want, who, got); difference != nil {
		t.Errorf("%.4000s", difference)
	}
}

func TestProbes(t *testing.T) {
	for _, p := range probes() {
		t.Run(p.name, func(t *testing.T) {
			disks, steps := p.disks(t), map[uint64]bool{}
			for name, engine := range map[string]emu.Engine{"interpreter": emu.EngineInterpreter, "auto": emu.EngineAuto, "jit": emu.EngineJIT} {
				var report strings.Builder
				pc, err := emu.NewPC(nil, emu.PCOptions{Disks: disks, Engine: engine, Debugcon: &report, Limits: emu.Limits{MaxSteps: 5_000_000}})
				if err != nil {
					t.Fatal(err)
				}
				stop, err := pc.Run(t.Context(), emu.Until{})
				if pc.Close(); err != nil || stop.Reason != emu.Exited {
					t.Errorf("%s: reason %d, error %v\n%s", name, stop.Reason, err, stop.Report)
				}
				steps[stop.Steps] = true
				p.check(t, name, []byte(report.String()))
			}
			if len(steps) != 1 {
				t.Errorf("the engines count different steps: %v", steps)
			}
		})
	}
}

func TestProbesInQEMU(t *testing.T) {
	const qemu = "qemu-system-x86_64"
	if _, err := exec.LookPath(qemu); err != nil {
		t.Skip(qemu + " is not installed")
	}
	for _, p := range probes() {
		if p.beyondQEMU {
			continue
		}
		t.Run(p.name, func(t *testing.T) {
			t.Parallel()
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			// With -icount and that clock, QEMU's time too follows the instructions, and not the host's load.
			cmd := exec.CommandContext(ctx, qemu, "-cpu", "qemu64,+pdpe1gb", "-nic", "none", "-display", "none", "-no-reboot",
				"-icount", "shift=9,sleep=off", "-rtc", "base=2000-01-01,clock=vm",
				"-debugcon", "stdio", "-device", "isa-debug-exit,iobase=0xf4,iosize=1")
			cmd.Dir = t.TempDir()
			cmd.Args = append(cmd.Args, qemuDrives(t, cmd.Dir, p.disks(t))...)
			report, err := cmd.Output()
			report = p.excuseLaterQEMU(t, report)
			if cmd.ProcessState.ExitCode() != 1 { // twice the probe's status, plus one
				t.Errorf("%s: %v", qemu, err)
			} else if *recordProbes {
				if err := os.WriteFile(p.expectation(), report, 0o666); err != nil {
					t.Fatal(err)
				}
			}
			p.check(t, "QEMU", report)
		})
	}
}
