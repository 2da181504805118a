// Command bench times whole runs of bootlab beside QEMU, on the workloads in
// tools/testdata/bench. Run it from the top of the repository, on an idle machine.
package main

import (
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"time"
)

func main() {
	runs := flag.Int("runs", 5, "how many runs each median is taken from")
	only := flag.String("run", "", "only the workloads that match this `pattern`")
	interpreter := flag.Bool("interp", false, "time the interpreter too")
	flag.Parse()
	if err := bench(max(*runs, 1), *only, *interpreter); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func bench(runs int, only string, interpreter bool) error {
	chosen, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "bootlab-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	bootlab := filepath.Join(dir, "bootlab")
	if err := prepare("go", "build", "-o", bootlab, "./cmd/bootlab"); err != nil {
		return err
	}
	var races []*race
	for _, w := range workloads {
		if !chosen.MatchString(w.name) {
			continue
		}
		fmt.Fprintln(os.Stderr, "timing", w.name)
		r, err := w.race(bootlab, dir, runs, interpreter)
		if err != nil {
			return fmt.Errorf("%s: %w", w.name, err)
		}
		if r != nil {
			races = append(races, r)
		}
	}
	return report(races)
}

// report comes after all runs, since counting steps makes this process large, and its children inherit that.
func report(races []*race) error {
	fmt.Println("| Workload | Prints | Instructions | bootlab | Memory | QEMU | Times QEMU | Native | Interpreter |")
	fmt.Println("| --- | --- | --- | --- | --- | --- | --- | --- | --- |")
	product, count := 1.0, 0
	for _, r := range races {
		if err := r.countSteps(); err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
		r.print()
		if r.inMean && r.qemu != nil {
			product, count = product*r.gain(), count+1
		}
	}
	if count > 1 {
		fmt.Printf("\nGeometric mean of the %d real-mode loops: %.1f times QEMU\n", count, math.Pow(product, 1/float64(count)))
	}
	return nil
}

func (r *race) gain() float64 { return r.qemu.median().Seconds() / r.bootlab.median().Seconds() }

func (r *race) print() {
	gain := ""
	memory := ""
	interpreted := r.interpreter.String()
	if r.qemu != nil {
		gain = fmt.Sprintf("%.1f", r.gain())
	}
	if r.bootlab.peak > 0 {
		memory = fmt.Sprintf("%.0f MB", float64(r.bootlab.peak)/1e6)
	}
	if r.interpreter != nil && r.interpreter.median() > 50*time.Millisecond { // or it would time the start
		interpreted += fmt.Sprintf(", %.0f million/s", float64(r.steps)/1e6/r.interpreter.median().Seconds())
	}
	fmt.Printf("| %s | %s | %.1f million | %v | %s | %v | %s | %v | %s |\n",
		r.name, r.output, float64(r.steps)/1e6, r.bootlab, memory, r.qemu, gain, r.native, interpreted)
}
