package runner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/console"
	"example.com/bootlab/tools/internal/debug"
	"example.com/bootlab/tools/internal/machine"
)

// pcRun is one run of a PC.
type pcRun struct {
	*machine.Config
	pc          *emu.PC
	console     *console.Console
	repeats     *console.Repeats
	interactive *console.Interactive // nil unless a person is at the terminal
}

func runPC(ctx context.Context, c *machine.Config) (emu.Result, error) {
	r := &pcRun{Config: c, console: console.New(c.Stdout, c.Stderr)}
	r.repeats = console.NewRepeats(r.console.Stdout(), console.IsTerminal(c.Stdout))
	host := emu.PCOptions{
		Teletype: r.channel("teletype"), Serial: r.channel("serial"), Debugcon: r.channel("debugcon"), Log: r.console.Stderr(),
	}
	r.connectStdin(&host)
	if c.SerialFile() != "" {
		file, err := openSerialInput(c.SerialFile())
		if err != nil {
			return emu.Result{}, err
		}
		defer file.Close()
		host.SerialIn = file
	}
	pc, err := c.NewPC(host)
	if err != nil {
		return emu.Result{}, fmt.Errorf("%s: %w", cmp.Or(c.ROM, c.Program.Name), err)
	}
	defer pc.Close()
	r.pc = pc
	c.StartCapture(pc)
	stop, err := r.run(ctx)
	// What the guest has made is kept however the run ended.
	return stop.Result, cmp.Or(r.finish(ctx, stop), err)
}

func (r *pcRun) channel(name string) io.Writer {
	switch {
	case !r.Prints(name):
		return nil
	case len(r.Print) > 0:
		return r.console.Stdout()
	}
	return r.repeats.Channel(name)
}

// connectStdin makes the run interactive, or has the PC read a pipe.
func (r *pcRun) connectStdin(host *emu.PCOptions) {
	terminal := console.TerminalOf(r.Stdin)
	if terminal != nil && !console.InBackground(terminal) {
		r.interactive = console.NewInteractive(r.Config, r.console, r.repeats, terminal, host)
		return
	}
	if terminal == nil {
		r.ConnectStdin(host, r.Stdin)
	}
	r.UseDefaultTimeout()
	if r.Program.EndsInputWithCtrlD() {
		keys := cmp.Or[io.Reader](host.Keyboard, strings.NewReader(""))
		host.Keyboard = io.MultiReader(keys, strings.NewReader(machine.CtrlD))
	}
}

func openSerialInput(path string) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, fmt.Errorf("--serial-in needs a file, and %s is a folder", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("--serial-in: %w", err)
	}
	return file, nil
}

func (r *pcRun) run(ctx context.Context) (emu.Stop, error) {
	switch {
	case r.GDB != "":
		result, err := debug.Serve(ctx, r.Config, r.pc, r.console.Flush)
		return emu.Stop{Result: result}, err
	case r.interactive != nil:
		return r.interactive.Run(ctx, r.pc)
	}
	return r.pc.Run(ctx, emu.Until{Time: r.For})
}

// endOutput prints the final screen if it is due. A terminal gets no text twice; a pipe gets all, and a hint.
func (r *pcRun) endOutput() {
	onTerminal := console.IsTerminal(r.Stdout)
	fuller, other, repeated := r.repeats.Finish()
	shown := r.interactive != nil && r.interactive.ShowedScreen()
	if slices.Contains(r.Print, "screen") || len(r.Print) == 0 && !shown && r.pc.Drew() {
		screen := r.pc.Screen().String()
		channel := r.repeats.ChannelWith(screen)
		if channel != "" {
			fuller = channel
			other = "screen"
			repeated = true
		}
		if channel == "" || !onTerminal {
			r.console.PrintLines(screen)
		}
	}
	if repeated && !onTerminal {
		fmt.Fprintf(r.console.Stderr(), "bootlab: the guest printed the same text to %s and %s; --print %[1]s shows it once\n", fuller, other)
	}
}

// finish prints the final screen and the notes, and writes the files that were asked for.
func (r *pcRun) finish(ctx context.Context, stop emu.Stop) error {
	r.endOutput()
	r.pc.LogNotes(ctx)
	if r.ROM != "" && stop.Report == "" {
		fmt.Fprintf(r.console.Stderr(), "bootlab: the last POST code was %02Xh\n", r.pc.PostCode())
	}
	errs := []error{r.console.Close(), r.SaveCapture(r.pc)}
	if r.Program.Snapshot != "" && stop.Status == 0 {
		image, _ := r.pc.Disk()
		errs = append(errs, r.Program.SaveSnapshotFromDisk(image))
	}
	if r.Write {
		errs = append(errs, r.SaveDisks(r.pc))
	}
	return errors.Join(errs...)
}
