// Package check finds what boot code assumes that real machines do not promise. It boots
// the image again on machines that break each assumption, and sees whether its behaviour changes.
package check

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
)

// A guest that does not come to rest is checked this far, unless it is told otherwise.
const (
	DefaultTime  = 5 * time.Second
	DefaultSteps = 10_000_000
)

// Rules returns the names of the rules.
func Rules() (names []string) {
	for _, r := range rules() {
		names = append(names, r.name)
	}
	return names
}

// checker holds what all rules need.
type checker struct {
	*machine.Config
	ctx   context.Context
	until emu.Until
	// baseline is the run on the machine that breaks no assumption.
	baseline *behaviour
	// hard and cd tell how the image is attached there, if it is no floppy.
	hard, cd bool
	// unloaded is the memory that a kernel's loader has left alone.
	unloaded []span
	// loaded is the memory that the BIOS has read the boot code into.
	loaded span
	processor
	// slots bounds the machines that exist at once.
	slots chan struct{}

	mu  sync.Mutex
	err error
}

func (c *checker) fail(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.err = cmp.Or(c.err, err)
}

// Check tries every rule but those named in skip, on a PC whose input has been read.
func Check(ctx context.Context, config *machine.Config, skip []string) (*Report, error) {
	c := newChecker(ctx, config)
	c.runBaseline()
	if c.err != nil {
		return nil, c.err
	}
	chosen := slices.DeleteFunc(c.applicableRules(), func(r rule) bool { return slices.Contains(skip, r.name) || !c.worthTrying(r) })
	found := make([][]Finding, len(chosen))
	var group sync.WaitGroup
	for i, r := range chosen {
		group.Go(func() {
			found[i] = r.check(c)
			for j := range found[i] {
				found[i][j].Rule = r.name
				found[i][j].Machines = r.machines
			}
		})
	}
	group.Wait()
	if c.err != nil {
		return nil, c.err
	}
	report := &Report{Findings: append([]Finding{}, slices.Concat(found...)...), CPU: c.oldest.String(), Steps: c.baseline.stop.Steps, End: c.end()}
	report.Notes = c.notes(report.Findings, skip)
	report.Failing = c.baseline.fails()
	if c.baseline.stop.Reason == emu.Crashed {
		report.Crash = c.baseline.stop.Report
	}
	if c.needs.Instruction != "" {
		report.Needs = &c.needs
	}
	return report, nil
}

// end words how far the baseline run went.
func (c *checker) end() string {
	stop := c.baseline.stop
	switch {
	case stop.Reason == emu.Waiting:
		return "until the guest waited for input"
	case stop.Reason == emu.Resting:
		return "until the guest came to rest"
	case stop.Reason == emu.Exited:
		return "until the guest exited"
	case stop.Reason == emu.Crashed:
		return "until the guest crashed"
	case stop.Steps >= c.until.Steps:
		return "as far as --max-steps"
	}
	return fmt.Sprintf("for %v of guest time (--for)", c.until.Time)
}

// Bounds tells how far the guest is run. It gives the input time to be typed, on top of the default.
func Bounds(c *machine.Config) emu.Until {
	const firstKey, perKeyMove, stepsPerByte = 10 * time.Second, 50 * time.Millisecond, 50_000 // a guest that polls gets its first key late
	moves, _ := emu.KeyMoves(c.Keys + strings.ReplaceAll(c.Typed, "<", "<lt>"))                // a mistake shows when they are pressed
	span := DefaultTime + time.Duration(len(c.Sent))*time.Millisecond
	if len(moves) > 0 {
		span += firstKey
	}
	for _, move := range moves {
		span += move.Wait + perKeyMove
	}
	steps := DefaultSteps + stepsPerByte*uint64(len(moves)+len(c.Sent))
	if c.For != 0 {
		steps = max(steps, uint64(c.For/(10*time.Nanosecond)))
	}
	return emu.Until{Time: cmp.Or(c.For, span), Steps: cmp.Or(c.MaxSteps, steps), Rest: true}
}
