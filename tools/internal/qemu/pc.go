package qemu

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
)

// pipeDelay is how long the pipes of a process that has ended may stay open.
const pipeDelay = time.Second

// PC is a machine in qemu-system, with the methods of emu.PC. It runs in slices of
// guest time, and is stopped between them and whenever no method is in progress.
type PC struct {
	// Expected, if not nil, tells whether the guest has said and shown what the caller expects.
	// Where rest is not certain, it is then assumed soon if so, and only after long if not.
	Expected func() bool
	// OurTime, if not 0, is how long our guest took to get there. It shortens the wait for one that does not.
	OurTime time.Duration

	failure
	started  context.Context // it ends at the time limit too
	release  context.CancelFunc
	progress *progress
	dir      string
	drives   []drive
	added    int  // the drives before those that the caller knows of
	direct   bool // it boots a kernel, and none of the drives
	child    *child
	stderr   stderrTail
	monitor  *monitor
	stub     *stub
	outputs  outputs

	entry      uint64 // the guest's first instruction
	exitPort   uint16
	firstTicks uint32 // of the BIOS's count

	processors int
	takesTurns bool // the driver shares out their time
	turns      int

	shim        *shim
	shimBase    uint64
	vectors     [0x400]byte // as the BIOS left them
	breakpoints []uint64

	guestHasIOAPIC, watchesIOAPIC bool

	clock
	beat        time.Duration // the heartbeat's period, or 0
	shared      sharedClocks
	lastShared  time.Duration // when a value was last given
	sharedOften bool          // that was soon after the one before
	seen        observation
	seenAt      time.Time // on the host's clock
	activity
	input    input
	lastBoot bootMark
	end      *emu.Stop // once the run is over for good
}

// NewPC returns the machine that c describes, with its input queued. It stands at the first instruction
// of the boot sector, with QEMU's banner wiped, and works on copies of the drives. From host it takes
// only the writers. QEMU ends with ctx, at the time limit, or at Close.
func NewPC(ctx context.Context, c *machine.Config, host emu.PCOptions) (_ *PC, err error) {
	ctx, release := withTimeLimit(ctx, c.Limits().Timeout)
	defer func() {
		if err != nil {
			release()
		}
	}()
	program, err := findSystem(ctx)
	if err != nil {
		return nil, err
	}
	if c.ROM != "" {
		return nil, errors.New("a run with --rom cannot be repeated in QEMU, which is driven through its own BIOS")
	}
	given := len(c.Drives)
	c, err = Bootable(c)
	if err != nil {
		return nil, err
	}
	p := &PC{added: len(c.Drives) - given, started: ctx, release: release, processors: max(c.Processors, 1), entry: bootAddress, exitPort: c.ExitPorts().Base}
	for i, w := range [...]io.Writer{host.Teletype, host.Serial, host.Debugcon} {
		p.outputs.writers[i] = emu.NewTextWriter(w, i == 0)
	}
	if err := c.QueueInput(p); err != nil {
		return nil, err
	}
	if p.shim, err = assembleShim(); err != nil {
		return nil, err
	}
	if p.dir, err = os.MkdirTemp("", "bootlab-"); err != nil {
		return nil, err
	}
	if err := p.start(ctx, program, c); err != nil {
		_ = p.Close()
		return nil, err
	}
	return p, nil
}

func (p *PC) start(ctx context.Context, program string, c *machine.Config) error {
	described, err := c.QEMUArguments()
	if err != nil {
		return err
	}
	drives, err := p.attachDrives(c)
	if err != nil {
		return err
	}
	if err := os.WriteFile(p.path(shimFile), p.shim.rom, 0o600); err != nil {
		return err
	}
	// Of two devices at one port the later answers, and pc-testdev must not hide the debug console.
	if err := p.launch(ctx, program, slices.Concat(drives, p.driverArguments(c.COM2), described)); err != nil {
		return err
	}
	p.fail(p.outputs.open(p.path))
	p.enter()
	return p.Err()
}

// Err returns the first failure of QEMU. After one, methods do nothing and return empty values.
func (p *PC) Err() error {
	if p.err == nil {
		return nil
	}
	if p.started.Err() != nil {
		return p.cancellation()
	}
	if p.child != nil {
		p.child.kill()
	}
	return failed(p.err, &p.stderr)
}

// cancellation tells, after the time limit, whether QEMU hung or its guest was still running.
func (p *PC) cancellation() error {
	const silent = 2 * sliceTimeout
	cause := context.Cause(p.started)
	if !TimedOut(cause) {
		return cause
	}
	deadline, _ := p.started.Deadline()
	switch {
	case p.seenAt.IsZero():
		return fmt.Errorf("%w, and had not reached the guest", cause)
	case deadline.Sub(p.seenAt) >= silent:
		return fmt.Errorf("%w, and had not answered for %v", cause, deadline.Sub(p.seenAt).Round(time.Second))
	}
	return fmt.Errorf("%w; its guest had run for %v, and was last seen at %05X", cause, p.now.Round(time.Millisecond), p.seen.registers.PC)
}

// Close ends QEMU and removes its files.
func (p *PC) Close() error {
	if p.child != nil {
		p.child.kill()
	}
	if p.monitor != nil {
		p.monitor.close()
		_ = p.stub.conn.Close()
	}
	p.outputs.close()
	defer p.release()
	return errors.Join(p.Err(), os.RemoveAll(p.dir))
}

// Type queues text to be typed literally.
func (p *PC) Type(text string) {
	_ = p.Press(strings.ReplaceAll(text, "<", "<lt>")) // with no name in it, it has no mistake
}

// Press queues keys, in the syntax of emu.PC.Press.
func (p *PC) Press(script string) error {
	moves, err := emu.KeyMoves(script)
	p.input.keys = append(p.input.keys, moves...)
	return err
}

// Send queues bytes for COM1 to receive.
func (p *PC) Send(data []byte) { p.input.serial = append(p.input.serial, data...) }

// Elapsed is the guest's time since it entered the boot sector.
func (p *PC) Elapsed() time.Duration { return p.now }

// Registers returns the processor's registers.
func (p *PC) Registers() emu.Registers { return p.seen.registers }

// ReadMemory fills data from a physical address.
func (p *PC) ReadMemory(addr uint64, data []byte) { p.stub.read(addr, data) }

// PhysicalAddress returns the place of a linear address.
func (p *PC) PhysicalAddress(addr uint64) (physical uint64, mapped bool) {
	reply := p.stub.must(humanCommand(fmt.Sprintf("gva2gpa %#x", addr)))[0]
	physical, err := strconv.ParseUint(strings.TrimSpace(strings.TrimPrefix(reply, "gpa:")), 0, 64)
	return physical, err == nil
}

// UnreadInput counts the queued keys that have yet to go down, modifiers aside, and the queued bytes.
func (p *PC) UnreadInput() (keys, bytes int) {
	for _, move := range p.input.keys {
		if move.Code != 0 && !move.Released && !move.Modifier {
			keys++
		}
	}
	return keys, len(p.input.serial)
}
