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

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
)

const (
	// maxOutput is how much of each channel is compared, and maxDiskCalls how many calls are looked at.
	maxOutput    = 16 << 20
	maxDiskCalls = 1 << 20
	// extraSteps is what a run may take beyond twice the plain one. It covers a loop on any CX.
	extraSteps = 200_000
)

// variant is a PC that breaks an assumption.
type variant struct {
	// about completes "With …".
	about  string
	drive  emu.Drive
	quirks emu.Quirks
	// registers and memory change the state at entry.
	registers func(*emu.Registers)
	memory    func(*emu.PC)
	// noticed tells that sound code may notice the difference and take longer, so that
	// a guest that is stopped in full flight shows another picture.
	noticed bool
}

// errDiffers ends a run at the first output that the plain one does not have.
var errDiffers = errors.New("the output differs")

// channel keeps output.
type channel struct {
	text  []byte
	plain *channel // if not nil, the run ends soon after text stops being the start of this
}

func (c *channel) Write(p []byte) (int, error) {
	const shownAfter = 20
	if len(c.text) >= maxOutput {
		return len(p), nil
	}
	c.text = append(c.text, p...)
	if at := len(c.text) - shownAfter; c.plain != nil && at >= 0 && at < len(c.plain.text) && c.text[at] != c.plain.text[at] {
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
	picture uint32 // in a graphics mode
	disk    []byte // if it was changed
}

func newChecker(ctx context.Context, config *machine.Config) *checker {
	return &checker{Config: config, ctx: ctx, until: Bounds(config), slots: make(chan struct{}, runtime.GOMAXPROCS(0))}
}

// start switches a machine on. What it does goes to seen.
func (c *checker) start(m *variant, seen *behaviour, options emu.PCOptions) (*emu.PC, error) {
	options.Quirks = m.quirks
	options.Teletype, options.Serial, options.Debugcon = &seen.output[0], &seen.output[1], &seen.output[2]
	options.OnDisk = func(call emu.DiskCall) {
		if len(seen.calls) < maxDiskCalls {
			seen.calls = append(seen.calls, call)
		}
	}
	config := c.Clone()
	config.MaxSteps = 0 // until has it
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
	switch seen.stop, err = pc.Run(c.ctx, until); {
	case errors.Is(err, errDiffers):
		return
	case err != nil:
		c.fail(err)
	case seen.stop.Reason == emu.Limited:
		cause, _, _ := strings.Cut(seen.stop.Report, "\n")
		c.fail(fmt.Errorf("the check is not complete, since %s", cause))
	}
	seen.screen, seen.picture = look(pc)
	seen.disk = diskWrites(pc)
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

// look returns the text screen or, in a graphics mode, a sum of the picture.
func look(pc *emu.PC) (screen emu.Screen, sum uint32) {
	if screen = pc.Screen(); screen.Rows != nil {
		return screen, 0
	}
	var buffer emu.ScreenBuffer
	pc.Refresh(&buffer)
	return screen, crc32.ChecksumIEEE(buffer.Picture().Pix)
}

func (c *checker) runPlain() {
	var pc *emu.PC
	options := emu.PCOptions{
		Log:           c.Stderr, // only this machine's warnings mean anything
		OnInstruction: func(addr uint64) { c.note(pc, addr, c.Program.Debug) },
	}
	c.plain = new(behaviour)
	pc, err := c.start(&variant{}, c.plain, options)
	if c.fail(err); err == nil {
		drive, _ := pc.Drive()
		c.hard = drive == emu.DriveHardDisk
		c.cd = drive == emu.DriveCD
		if c.Program.Kernel != nil {
			c.unloaded = unloadedMemory(pc)
		}
		c.finish(pc, c.plain, c.until)
	}
}

// try runs a machine. It returns what the guest did there, and in words how that differs from the plain run.
func (c *checker) try(m *variant) (seen *behaviour, effect string) {
	c.slots <- struct{}{}
	defer func() { <-c.slots }()
	seen = new(behaviour)
	for i := range seen.output {
		seen.output[i].plain = &c.plain.output[i]
	}
	pc, err := c.start(m, seen, emu.PCOptions{})
	if c.fail(err); err != nil {
		return seen, ""
	}
	until := c.until
	if c.plain.stop.Reason != emu.Paused {
		until.Time, until.Steps = 2*until.Time, 2*c.plain.stop.Steps+extraSteps
	}
	c.finish(pc, seen, until)
	return seen, c.plain.effect(seen, m.noticed)
}

// effect words how another run differs from the plain one, or is empty.
func (plain *behaviour) effect(other *behaviour, noticed bool) string {
	// Runs that were both stopped, by different ways, may have got unequally far.
	unequal := plain.stop.Reason == emu.Paused && other.stop.Reason == emu.Paused && plain.stop.Steps != other.stop.Steps
	if other.stop.Reason == emu.Crashed && plain.stop.Reason != emu.Crashed {
		cause, _, _ := strings.Cut(other.stop.Report, "\n")
		return "it crashes: " + cause
	}
	for i := range plain.output {
		a, b := plain.output[i].text, other.output[i].text
		if n := min(len(a), len(b)); unequal && n > 0 {
			a, b = a[:n], b[:n]
		}
		if !bytes.Equal(a, b) {
			return printedInstead(string(a), string(b))
		}
	}
	switch {
	case plain.stop.Reason == emu.Crashed && other.stop.Reason != emu.Crashed:
		return "it no longer crashes"
	case plain.stop.Status != other.stop.Status:
		return fmt.Sprintf("its status is %d, not %d", other.stop.Status, plain.stop.Status)
	case plain.stop.Reason == emu.Exited && other.stop.Reason != emu.Exited:
		return "it does not exit"
	case plain.stop.Reason != emu.Exited && other.stop.Reason == emu.Exited:
		return "it exits, or restarts the machine"
	case unequal && noticed:
		return ""
	case plain.picture != other.picture || !sameText(plain.screen, other.screen):
		return "the screen is different"
	case !bytes.Equal(plain.disk, other.disk):
		return "it leaves other data on the disk"
	case plain.stop.Reason == emu.Waiting && other.stop.Reason == emu.Resting:
		return "it hangs, where it waited for input"
	}
	return ""
}

func sameText(a, b emu.Screen) bool { return slices.EqualFunc(a.Rows, b.Rows, slices.Equal) }

func printedInstead(want, got string) string {
	const before, shown = 10, 30
	a, b, at := []rune(want), []rune(got), 0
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
