package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"

	"example.com/bootlab/emu"
)

const sources = "tools/testdata/bench"

// workload is a program that is timed as a whole process.
type workload struct {
	name   string
	inMean bool
	// long needs a 64-bit QEMU.
	long bool
}

var workloads = []workload{
	{name: "start.asm"},
	{name: "crc.asm", inMean: true}, {name: "sieve.asm", inMean: true}, {name: "calls.asm", inMean: true}, {name: "threaded.asm", inMean: true},
	{name: "beside.asm"}, {name: "patch.asm"}, {name: "paged.asm"},
	{name: "switch.asm"}, {name: "faults.asm"}, {name: "long.asm", long: true},
	{name: "work.s4"}, {name: "work.c"},
}

// race is the runs of one workload. A runner that this host lacks is nil.
type race struct {
	workload
	bootlab, interpreter, qemu, native *runner
	// program is empty for a phase of a system, whose steps are not counted.
	program, output string
	boots           bool
	steps           uint64
}

// enter makes the runners for bootlab and QEMU.
func (r *race) enter(s *settings, ours, peer []string) {
	r.bootlab = &runner{command: ours}
	if s.interpreter {
		r.interpreter = &runner{command: slices.Concat(ours, []string{"--engine", "interp"})}
	}
	if installed(peer[0]) {
		r.qemu = &runner{command: peer}
	} else if r.name != "" {
		fmt.Fprintln(os.Stderr, r.name, "has no peer: install", peer[0])
	}
}

func (r *race) runners() []*runner {
	return slices.DeleteFunc([]*runner{r.bootlab, r.qemu, r.native, r.interpreter}, func(each *runner) bool { return each == nil })
}

// races builds a workload and has each runner take turns at it.
func (w workload) races(s *settings) ([]*race, error) {
	const hostRunsELF = runtime.GOOS == "linux" && runtime.GOARCH == "amd64"
	source := filepath.Join(sources, w.name)
	r := &race{workload: w, program: filepath.Join(s.dir, w.name+".bin"), boots: filepath.Ext(w.name) == ".asm"}
	build := []string{s.bootlab, "build", source, "-o", r.program}
	if filepath.Ext(w.name) == ".c" {
		build = []string{"gcc", "-O2", "-static", source, "-o", r.program}
		if !hostRunsELF || !installed("gcc") {
			return nil, fmt.Errorf("%w: it needs gcc for x86-64 Linux", errLeftOut)
		}
	}
	if err := prepare(build...); err != nil {
		return nil, err
	}
	ours := []string{s.bootlab, "run", r.program}
	if r.boots {
		r.enter(s, append(ours, "--print", "debugcon", "--timeout", "0"), w.systemQEMU(r.program))
	} else {
		r.enter(s, ours, []string{"qemu-x86_64", r.program})
	}
	if r.boots && r.qemu != nil {
		r.qemu.status = 1 // what QEMU makes of a 0 at its exit port
	}
	if !r.boots && hostRunsELF {
		r.native = &runner{command: []string{r.program}}
	}
	return []*race{r}, r.takeTurns(s.runs)
}

func (w workload) systemQEMU(floppy string) []string {
	program := "qemu-system-i386"
	if w.long {
		program = "qemu-system-x86_64"
	}
	return slices.Concat([]string{program}, quietQEMU, []string{
		"-boot", "a", "-drive", "file=" + floppy + ",if=floppy,format=raw", "-debugcon", "stdio", "-device", "isa-debug-exit,iobase=0xf4,iosize=1",
	})
}

func (r *race) takeTurns(runs int) error {
	for range runs {
		for _, each := range r.runners() {
			output, err := each.run()
			if err != nil {
				return err
			}
			if r.output == "" {
				r.output = output
			}
			if output != r.output || output == "" {
				return fmt.Errorf("%v printed %q, where bootlab printed %q", each.command, output, r.output)
			}
		}
	}
	return nil
}

func (r *race) countSteps() error {
	if r.program == "" {
		return nil
	}
	code, err := os.ReadFile(r.program)
	if err != nil {
		return err
	}
	if r.boots {
		pc, err := emu.NewPC(code, emu.PCOptions{})
		if err != nil {
			return err
		}
		defer pc.Close()
		stop, err := pc.Run(context.Background(), emu.Until{})
		r.steps = stop.Steps
		return err
	}
	process, err := emu.NewProcess(code, emu.ProcessOptions{Args: []string{r.program}})
	if err != nil {
		return err
	}
	defer process.Close()
	result, err := process.Run(context.Background())
	r.steps = result.Steps
	return err
}

func installed(program string) bool {
	_, err := exec.LookPath(program)
	return err == nil
}

func prepare(command ...string) error {
	if output, err := exec.Command(command[0], command[1:]...).CombinedOutput(); err != nil {
		return fmt.Errorf("%v: %w\n%s", command, err, output)
	}
	return nil
}
