package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"

	"example.com/bootlab/emu"
)

const sources = "tools/testdata/bench"

type workload struct {
	name   string
	inMean bool
}

var workloads = []workload{
	{"start.asm", false},
	{"crc.asm", true}, {"sieve.asm", true}, {"calls.asm", true}, {"threaded.asm", true},
	{"beside.asm", false}, {"patch.asm", false}, {"paged.asm", false},
	{"work.s4", false}, {"work.c", false},
}

// race is the runs of one workload. A runner that this host lacks is nil.
type race struct {
	workload
	bootlab, interpreter, qemu, native *runner
	program, output                    string
	boots                              bool
	steps                              uint64
}

// race builds a workload and has each runner take turns at it. It returns nil if this host cannot build it.
func (w workload) race(bootlab, dir string, runs int, interpreter bool) (*race, error) {
	const hostRunsELF = runtime.GOOS == "linux" && runtime.GOARCH == "amd64"
	source, program := filepath.Join(sources, w.name), filepath.Join(dir, w.name+".bin")
	build, boots := []string{bootlab, "build", source, "-o", program}, filepath.Ext(w.name) == ".asm"
	if filepath.Ext(w.name) == ".c" {
		build = []string{"gcc", "-O2", "-static", source, "-o", program}
		if !hostRunsELF || !installed("gcc") {
			fmt.Fprintln(os.Stderr, w.name, "is left out: it needs gcc for x86-64 Linux")
			return nil, nil
		}
	}
	if err := prepare(build...); err != nil {
		return nil, err
	}
	r := &race{workload: w}
	ours := []string{bootlab, "run", program}
	peer := []string{"qemu-x86_64", program}
	if boots {
		ours = append(ours, "--print", "debugcon", "--timeout", "0")
		peer = []string{
			"qemu-system-i386", "-nic", "none", "-display", "none", "-no-reboot", "-boot", "a",
			"-drive", "file=" + program + ",if=floppy,format=raw", "-debugcon", "stdio", "-device", "isa-debug-exit,iobase=0xf4,iosize=1",
		}
	} else if hostRunsELF {
		r.native = &runner{command: []string{program}}
	}
	r.bootlab = (&runner{command: ours})
	if interpreter {
		r.interpreter = &runner{command: append(ours[:len(ours):len(ours)], "--engine", "interp")}
	}
	if installed(peer[0]) {
		r.qemu = (&runner{command: peer})
		if boots {
			r.qemu.status = 1 // what QEMU makes of a 0 at its exit port
		}
	} else {
		fmt.Fprintln(os.Stderr, w.name, "has no peer: install", peer[0])
	}
	r.program, r.boots = program, boots
	return r, r.takeTurns(runs)
}

func (r *race) takeTurns(runs int) error {
	for range runs {
		for _, each := range []*runner{r.bootlab, r.qemu, r.native, r.interpreter} {
			if each == nil {
				continue
			}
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
