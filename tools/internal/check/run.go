package check

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"runtime"
	"slices"
	"strings"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
)

const (
	// maxOutput is how much of each channel is compared, and maxDiskCalls how many calls are looked at.
	maxOutput    = 16 << 20
	maxDiskCalls = 1 << 20
	// extraSteps is what a run may take beyond twice the baseline. It covers a loop on any CX.
	extraSteps = 200_000
)

// variant is a PC that breaks an assumption.
type variant struct {
	// about completes "With …".
	about  string
	drive  emu.Drive
	quirks emu.Quirks
	date   time.Time // unless it is zero
	// registers and memory change the state at entry.
	registers func(*emu.Registers)
	memory    func(*emu.PC)
	// detectable tells that sound code may notice the difference and take longer, so that
	// a guest that is stopped in full flight shows another picture.
	detectable bool
}

// errDiffers ends a run at the first output that the baseline does not have.
var errDiffers = errors.New("the output differs")

// channel keeps output.
type channel struct {
	text     []byte
	baseline *channel // if not nil, the run ends soon after text stops being the start of this
}

func (c *channel) Write(p []byte) (int, error) {
	const shownAfter = 20
	if len(c.text) >= maxOutput {
		return len(p), nil
	}
	c.text = append(c.text, p...)
	at := len(c.text) - shownAfter
	if c.baseline != nil && at >= 0 && at < len(c.baseline.text) && c.text[at] != c.baseline.text[at] {
		return 0, errDiffers
	}
	return len(p), nil
}

// behaviour is what can be seen of a run.
type behaviour struct {
	stop    emu.Stop
	output  [3]channel
	calls   []emu.DiskCall
	screen  emu.Screen
	picture uint32     // in a graphics mode
	disk    []byte     // if it was changed
	notes   []emu.Note // of the baseline
	// spins tells that it rests in a loop of several instructions, and not at one that is there to stop it.
	spins bool
}

func newChecker(ctx context.Context, config *machine.Config) *checker {
	return &checker{Config: config, ctx: ctx, until: Bounds(config), slots: make(chan struct{}, runtime.GOMAXPROCS(0))}
}

// start switches a machine on. What it does goes to seen.
func (c *checker) start(m *variant, seen *behaviour, options emu.PCOptions) (*emu.PC, error) {
	options.Quirks = m.quirks
	options.Teletype = &seen.output[0]
	options.Serial = &seen.output[1]
	options.Debugcon = &seen.output[2]
	options.OnDisk = func(call emu.DiskCall) {
		if len(seen.calls) < maxDiskCalls {
			seen.calls = append(seen.calls, call)
		}
	}
	config := c.Clone()
	config.MaxSteps = 0  // until has it
	config.NoNotes = nil // a note that is not shown still tells of a failure
	if !m.date.IsZero() {
		config.Date = m.date
	}
	if m.drive != emu.DriveAuto {
		config.Drives[0].Drive = m.drive
	}
	pc, err := config.NewPC(options)
	if err != nil {
		return nil, err
	}
	if m.registers != nil {
		r := pc.Registers()
		m.registers(&r)
		pc.SetRegisters(r)
	}
	if m.memory != nil {
		m.memory(pc)
	}
	return pc, nil
}

func (c *checker) finish(pc *emu.PC, seen *behaviour, until emu.Until) {
	defer pc.Close()
	var err error
	seen.stop, err = pc.Run(c.ctx, until)
	switch {
	case errors.Is(err, errDiffers):
		return
	case err != nil:
		c.fail(err)
	case seen.stop.Reason == emu.Limited:
		cause, _, _ := strings.Cut(seen.stop.Report, "\n")
		c.fail(fmt.Errorf("the check is not complete, since %s", cause))
	}
	seen.screen, seen.picture = captureScreen(pc)
	seen.disk = diskWrites(pc)
	if seen == c.baseline {
		seen.notes = pc.Notes(c.ctx)
	}
	seen.spins = seen.stop.Reason == emu.Resting && spins(pc)
}

// diskWrites lists the sectors that the guest has written, on all its drives.
func diskWrites(pc *emu.PC) (list []byte) {
	for i, disk := range pc.Disks() {
		_, sectors := disk.Changes()
		for offset, data := range sectors {
			list = append(fmt.Appendf(list, "%d %d ", i, offset), data...)
		}
	}
	return list
}

// captureScreen returns the text screen or, in a graphics mode, a sum of the picture.
func captureScreen(pc *emu.PC) (screen emu.Screen, sum uint32) {
	screen = pc.Screen()
	if screen.Rows != nil {
		return screen, 0
	}
	var buffer emu.ScreenBuffer
	pc.Refresh(&buffer)
	return screen, crc32.ChecksumIEEE(buffer.Picture().Pix)
}

func (c *checker) runBaseline() {
	var pc *emu.PC
	options := emu.PCOptions{
		Log:           c.Stderr, // only this machine's warnings mean anything
		OnInstruction: func(addr uint64) { c.observe(pc, addr, c.Program.Debug) },
	}
	c.baseline = new(behaviour)
	pc, err := c.start(&variant{}, c.baseline, options)
	c.fail(err)
	if err == nil {
		drive, _ := pc.Drive()
		c.hard = drive == emu.DriveHardDisk
		c.cd = drive == emu.DriveCD
		if c.Program.Kernel != nil {
			c.unloaded = unloadedMemory(pc)
		}
		c.finish(pc, c.baseline, c.until)
	}
}

// try runs a machine. It returns what the guest did there, and in words how that differs from the baseline run.
func (c *checker) try(m *variant) (seen *behaviour, effect string) {
	c.slots <- struct{}{}
	defer func() { <-c.slots }()
	seen = new(behaviour)
	for i := range seen.output {
		seen.output[i].baseline = &c.baseline.output[i]
	}
	pc, err := c.start(m, seen, emu.PCOptions{})
	c.fail(err)
	if err != nil {
		return seen, ""
	}
	until := c.until
	if c.baseline.stop.Reason != emu.Paused {
		until.Time, until.Steps = 2*until.Time, 2*c.baseline.stop.Steps+extraSteps
	}
	c.finish(pc, seen, until)
	return seen, c.baseline.effect(seen, m.detectable)
}

// effect words how another run differs from the baseline, or is empty.
func (baseline *behaviour) effect(other *behaviour, detectable bool) string {
	// Runs that were both stopped, by different ways, may have got unequally far.
	unequal := baseline.stop.Reason == emu.Paused && other.stop.Reason == emu.Paused && baseline.stop.Steps != other.stop.Steps
	if other.stop.Reason == emu.Crashed && baseline.stop.Reason != emu.Crashed {
		cause, _, _ := strings.Cut(other.stop.Report, "\n")
		return "it crashes: " + cause
	}
	if baseline.fails() {
		return "" // any other change may be for the better
	}
	for i := range baseline.output {
		a, b := baseline.output[i].text, other.output[i].text
		n := min(len(a), len(b))
		if unequal && n > 0 {
			a, b = a[:n], b[:n]
		}
		if !bytes.Equal(a, b) {
			return printedInstead(string(a), string(b))
		}
	}
	switch {
	case baseline.stop.Status != other.stop.Status:
		return fmt.Sprintf("its status is %d, not %d", other.stop.Status, baseline.stop.Status)
	case baseline.stop.Reason == emu.Exited && other.stop.Reason != emu.Exited:
		return "it does not exit"
	case baseline.stop.Reason != emu.Exited && other.stop.Reason == emu.Exited:
		return "it exits, or restarts the machine"
	case unequal && detectable:
		return ""
	case baseline.picture != other.picture || !sameText(baseline.screen, other.screen):
		return "the screen is different"
	case !bytes.Equal(baseline.disk, other.disk):
		return "it leaves other data on the disk"
	case baseline.stop.Reason == emu.Waiting && other.stop.Reason == emu.Resting:
		return "it hangs, where it waited for input"
	}
	return ""
}

func sameText(a, b emu.Screen) bool { return slices.EqualFunc(a.Rows, b.Rows, slices.Equal) }

func printedInstead(want, got string) string {
	const before, shown = 10, 30
	a := []rune(want)
	b := []rune(got)
	at := 0
	for at < min(len(a), len(b)) && a[at] == b[at] {
		at++
	}
	from := max(at-before, 0)
	excerpt := func(text []rune) string {
		if len(text) == 0 {
			return "nothing"
		}
		return fmt.Sprintf("%q", string(text[from:min(len(text), from+shown)]))
	}
	return fmt.Sprintf("it prints %s in place of %s", excerpt(b), excerpt(a))
}
