// Command bench times whole runs of bootlab beside QEMU, on the workloads in
// tools/testdata/bench. Run it from the top of the repository, on an idle machine.
package main

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
)

// settings are the flags, and the places of what has been built.
type settings struct {
	runs         int
	chosen       *regexp.Regexp
	interpreter  bool
	linux, xv6   string
	dir, bootlab string
}

func main() {
	var s settings
	flag.IntVar(&s.runs, "runs", 5, "how many runs each median is taken from")
	only := flag.String("run", "", "only the workloads that match this `pattern`")
	flag.BoolVar(&s.interpreter, "interp", false, "time the interpreter too")
	flag.StringVar(&s.linux, "linux", os.Getenv("BOOTLAB_LINUX"), "the `folder` of an unpacked linux-image package of Debian")
	flag.StringVar(&s.xv6, "xv6", "", "the `folder` in which xv6-public has been built")
	flag.StringVar(&s.bootlab, "bootlab", "", "time this `program` instead of building one")
	flag.Parse()
	s.runs = max(s.runs, 1)
	if err := bench(&s, *only); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func bench(s *settings, only string) (err error) {
	s.chosen, err = regexp.Compile(only)
	if err != nil {
		return err
	}
	s.dir, err = os.MkdirTemp("", "bootlab-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(s.dir)
	if s.bootlab == "" {
		s.bootlab = filepath.Join(s.dir, "bootlab")
		if err := prepare("go", "build", "-o", s.bootlab, "./cmd/bootlab"); err != nil {
			return err
		}
	}
	races, err := raceAll(s)
	if err != nil {
		return err
	}
	if len(races) == 0 {
		return fmt.Errorf("no workload that can run here matches %q", only)
	}
	return report(races)
}

func raceAll(s *settings) (all []*race, _ error) {
	type job struct {
		names []string
		races func(*settings) ([]*race, error)
	}
	var jobs []job
	for _, w := range workloads {
		jobs = append(jobs, job{[]string{w.name}, w.races})
	}
	for _, sys := range systems {
		jobs = append(jobs, job{sys.names(), sys.races})
	}
	for _, j := range jobs {
		if !slices.ContainsFunc(j.names, s.chosen.MatchString) {
			continue
		}
		name := strings.Join(j.names, ", ")
		fmt.Fprintln(os.Stderr, "timing", name)
		races, err := j.races(s)
		if errors.Is(err, errLeftOut) {
			fmt.Fprintln(os.Stderr, "that", err)
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		all = append(all, races...)
	}
	return all, nil
}

// report comes after all runs, since counting steps makes this process large, and its children inherit that.
func report(races []*race) error {
	fmt.Println("| Workload | Prints | Instructions | bootlab | Memory | QEMU | Its memory | Times QEMU | Native | Interpreter |")
	fmt.Println("| --- | --- | --- | --- | --- | --- | --- | --- | --- | --- |")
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
	var gain, steps string
	interpreted := r.interpreter.String()
	if r.qemu != nil {
		gain = fmt.Sprintf("%.1f", r.gain())
	}
	if r.steps > 0 {
		steps = fmt.Sprintf("%.1f million", float64(r.steps)/1e6)
	}
	if r.steps > 0 && r.interpreter != nil && r.interpreter.median() > 50*time.Millisecond { // or it would time the start
		interpreted += fmt.Sprintf(", %.0f million/s", float64(r.steps)/1e6/r.interpreter.median().Seconds())
	}
	fmt.Printf("| %s | %s | %s | %v | %s | %v | %s | %s | %v | %s |\n",
		r.name, r.output, steps, r.bootlab, r.bootlab.memory(), r.qemu, r.qemu.memory(), gain, r.native, interpreted)
}
