package qemu

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"image"
	"io"
	"strings"
	"sync"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
)

// MaxOutput bounds what is kept of each channel for a comparison.
const MaxOutput = 64 << 20

// Comparison is the result of a run here and in QEMU. Package tools exports it,
// Difference and Lockstep, so their fields are promised.
type Comparison struct {
	// Same tells that there is no difference.
	Same bool `json:"same"`
	// Compared names what was looked at.
	Compared    []string     `json:"compared"`
	Differences []Difference `json:"differences"`
	// Lockstep is nil unless both machines were stepped.
	Lockstep *Lockstep `json:"lockstep,omitempty"`
	// Pictures are the final screens of two PCs, ours first.
	Pictures [2]image.Image `json:"-"`
}

func (c *Comparison) conclude(differences []Difference) *Comparison {
	c.Same, c.Differences = len(differences) == 0, append([]Difference{}, differences...)
	return c
}

// String is the report that `bootlab compare` prints.
func (c *Comparison) String() string {
	var text strings.Builder
	if c.Lockstep != nil && !c.Same {
		text.WriteString(c.Lockstep.place())
	}
	for _, d := range c.Differences {
		text.WriteString(d.String())
	}
	switch n := len(c.Differences); {
	case c.Lockstep != nil && c.Same:
		fmt.Fprintf(&text, "same as QEMU after each of %d steps, %s\n", c.Lockstep.Steps, c.Lockstep.End)
	case c.Lockstep != nil:
	case n == 0:
		fmt.Fprintf(&text, "same as QEMU: %s\n", strings.Join(c.Compared, ", "))
	case n == 1:
		text.WriteString("\n1 difference from QEMU; --lockstep looks for the instruction that causes it\n")
	default:
		fmt.Fprintf(&text, "\n%d differences from QEMU; --lockstep looks for the instruction that causes them\n", n)
	}
	return text.String()
}

// Boot is a run of a PC that is to be compared. Its input has been read.
type Boot struct {
	*machine.Config

	hooks  emu.PCOptions // for our machine
	tamper func(*emu.PC) // lets a test plant a fault in our machine
}

// capture keeps a channel's output.
type capture struct{ strings.Builder }

func (c *capture) Write(p []byte) (int, error) {
	if c.Len()+len(p) > MaxOutput {
		return 0, fmt.Errorf("the guest's output is over the limit of %d MiB for a comparison", MaxOutput>>20)
	}
	return c.Builder.Write(p)
}

// channels are the outputs of one PC.
type channels [numChannels]capture

func (c *channels) attach(options emu.PCOptions) emu.PCOptions {
	options.Teletype, options.Serial, options.Debugcon = &c[0], &c[1], &c[2]
	return options
}

func (c *channels) stateOf(m Machine, stop emu.Stop) *State {
	s := StateOf(m, stop)
	s.Teletype, s.Serial, s.Debugcon = c[0].String(), c[1].String(), c[2].String()
	return s
}

func (b *Boot) newOurs(output *channels) (*emu.PC, error) {
	host := output.attach(b.hooks)
	host.Log = b.Stderr
	ours, err := b.NewPC(host)
	if err == nil && b.tamper != nil {
		b.tamper(ours)
	}
	return ours, err
}

func (b *Boot) runOurs(ctx context.Context) (*State, error) {
	var output channels
	ours, err := b.newOurs(&output)
	if err != nil {
		return nil, err
	}
	defer ours.Close()
	stop, err := ours.Run(ctx, emu.Until{Time: b.For})
	if err == nil && stop.Reason == emu.Limited {
		err = unfinished(stop.Result, "; --for stops a guest that never rests")
	}
	return output.stateOf(ours, stop), err
}

func unfinished(result emu.Result, advice string) error {
	cause, _, _ := strings.Cut(result.Report, "\n")
	return fmt.Errorf("there is nothing to compare, since %s%s", cause, advice)
}

// Compare runs the image here and in QEMU, and compares how they end.
func (b *Boot) Compare(ctx context.Context) (*Comparison, error) {
	if _, err := FindSystem(); err != nil {
		return nil, err
	}
	ours, err := b.runOurs(ctx)
	if err != nil {
		return nil, err
	}
	var output channels
	p, err := NewPC(ctx, b.Config, output.attach(emu.PCOptions{}))
	if err != nil {
		return nil, err
	}
	defer p.Close()
	var until time.Duration // if ours came to an end in time, QEMU gets the time that it needs
	if ours.Stop.Reason == emu.Paused {
		until = b.For
	}
	var onTime *State // which is shown if no moment near it is the same
	stop, err := p.RunBeside(ctx, until, func() bool {
		if until != 0 && p.now >= until && onTime == nil {
			onTime = output.stateOf(p, emu.Stop{})
		}
		if ours.Stop.Reason == emu.Crashed {
			return true // there is nothing to wait for
		}
		return output[0].Len() == len(ours.Teletype) && len(Differences(ours, output.stateOf(p, emu.Stop{}))) == 0
	})
	theirs := output.stateOf(p, stop)
	if onTime != nil && stop.Reason == emu.Paused && len(Differences(ours, theirs)) > 0 {
		theirs = onTime
	}
	if err := cmp.Or(err, p.Err()); err != nil {
		return nil, err
	}
	c := &Comparison{
		Compared: []string{"status", "teletype", "serial", "debugcon", "screen", "picture", "disk"},
		Pictures: [...]image.Image{ours.picture, theirs.picture},
	}
	if comparesRegisters(ours, theirs) {
		c.Compared = append(c.Compared, "registers")
	}
	return c.conclude(Differences(ours, theirs)), nil
}

// RunBeside runs the guest to its end, or for a time, where same tells whether it looks like our run.
// No two machines keep the same time, so the moment that is most like ours is sought around that time.
func (p *PC) RunBeside(ctx context.Context, span time.Duration, same func() bool) (emu.Stop, error) {
	p.Expected = same
	if span == 0 {
		return p.Run(ctx, emu.Until{})
	}
	slack := 250*time.Millisecond + span/10
	stop, err := p.Run(ctx, emu.Until{Time: max(span-slack, 1)})
	if err != nil || stop.Reason != emu.Paused {
		return stop, err
	}
	return p.Run(ctx, emu.Until{Time: span + 2*slack, When: same})
}

// Process is a run of a Linux program that is to be compared.
type Process struct {
	Executable []byte
	// Options are for both runs. Their standard files are not used.
	Options emu.ProcessOptions
	// Stdin, if not nil, returns the input. It is called when our run first reads, if it ever does.
	Stdin func() ([]byte, error)

	tamper func(leader) leader // lets a test plant a fault in our machine
}

// lazyInput is our run's standard input.
type lazyInput struct {
	fetch  func() ([]byte, error)
	unread bytes.Reader

	mu   sync.Mutex // a read may be left behind when a run ends
	data []byte
	err  error
}

func (l *lazyInput) Read(p []byte) (int, error) {
	if l.fetch != nil {
		data, err := l.fetch()
		l.fetch = nil
		l.unread.Reset(data)
		l.mu.Lock()
		l.data, l.err = data, err
		l.mu.Unlock()
	}
	return l.unread.Read(p)
}

func (l *lazyInput) fetched() ([]byte, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.data, l.err
}

func (p *Process) options(stdin io.Reader, stdout, stderr io.Writer) emu.ProcessOptions {
	options := p.Options
	options.Stdin, options.Stdout, options.Stderr = stdin, stdout, stderr
	return options
}

// Compare runs the program here and then in qemu-x86_64, and compares their output and status.
func (p *Process) Compare(ctx context.Context) (*Comparison, error) {
	if _, err := FindUser(); err != nil {
		return nil, err
	}
	var stdout, stderr [2]capture
	input := &lazyInput{fetch: p.Stdin}
	process, err := emu.NewProcess(p.Executable, p.options(input, &stdout[0], &stderr[0]))
	if err != nil {
		return nil, err
	}
	ours, err := process.Run(ctx)
	stdin, inputErr := input.fetched()
	if err := cmp.Or(err, inputErr, process.Close()); err != nil {
		return nil, err
	}
	if ours.Status == emu.StatusLimit && ours.Report != "" {
		return nil, unfinished(ours, "")
	}
	theirs, err := RunProcess(ctx, p.Executable, p.options(bytes.NewReader(stdin), &stdout[1], &stderr[1]))
	if err != nil {
		return nil, err
	}
	var differences []Difference
	if ours.Status != theirs.Status {
		differences = []Difference{{What: "status", Ours: statusOf(ours), QEMU: statusOf(theirs)}}
	}
	said := stderr[1].String()
	if theirs.Report != "" {
		said, _, _ = strings.Cut(said, "qemu: uncaught target signal")
	}
	differences = append(differences, textDifference("stdout", stdout[0].String(), stdout[1].String())...)
	differences = append(differences, textDifference("stderr", stderr[0].String(), said)...)
	return (&Comparison{Compared: []string{"status", "stdout", "stderr"}}).conclude(differences), nil
}

func statusOf(result emu.Result) string {
	cause, _, _ := strings.Cut(result.Report, "\n")
	return strings.TrimSuffix(fmt.Sprintf("%d: %s", result.Status, cause), ": ")
}
