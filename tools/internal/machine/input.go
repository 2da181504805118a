package machine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/usage"
)

// maxRepeatedInput bounds the input of a PC that runs more than once.
const maxRepeatedInput = 1 << 20

// CtrlD ends the input of a terminal, and of a program for which program.EndsInputWithCtrlD holds.
const CtrlD = "\x04"

// InputQueue is a PC, ours or QEMU's, as far as it takes input.
type InputQueue interface {
	Press(keys string) error
	Type(text string)
	Send(data []byte)
}

// QueueInput gives a PC the input that is known before it starts.
func (c *Config) QueueInput(pc InputQueue) error {
	if err := pc.Press(c.Keys); err != nil {
		return usage.Errorf("--keys: %w", err)
	}
	pc.Type(c.Typed)
	pc.Send(c.Sent)
	return nil
}

// WithoutInput returns a copy that queues nothing.
func (c *Config) WithoutInput() *Config {
	clone := c.Clone()
	clone.Keys = ""
	clone.Typed = ""
	clone.Sent = nil
	return clone
}

// StdinIsSerial reports whether standard input goes to COM1, and not to the keyboard.
func (c *Config) StdinIsSerial() bool { return c.SerialIn == "-" }

// SerialFile names the file whose bytes go to COM1, or is empty.
func (c *Config) SerialFile() string {
	if c.StdinIsSerial() {
		return ""
	}
	return c.SerialIn
}

// ConnectStdin has a PC read stdin, as keys or on COM1.
func (c *Config) ConnectStdin(host *emu.PCOptions, stdin io.Reader) {
	if c.StdinIsSerial() {
		host.SerialIn = stdin
	} else {
		host.Keyboard = stdin
	}
}

// ReadSerialFile fills Sent from the file of --serial-in, if there is one.
func (c *Config) ReadSerialFile(limit int64) error {
	if c.SerialFile() == "" {
		return nil
	}
	sent, err := source.ReadBytes(c.SerialFile(), limit)
	if err != nil {
		return fmt.Errorf("--serial-in: %w", err)
	}
	c.Sent = sent
	return nil
}

// SetStdin makes data the whole of a PC's standard input, to be queued at the start.
func (c *Config) SetStdin(data []byte) {
	if c.StdinIsSerial() {
		c.Sent = data
	} else {
		c.Typed = string(data)
	}
	if c.Program.EndsInputWithCtrlD() {
		c.Typed += CtrlD
	}
}

// ReadInput reads the input that a PC wants before until, so that more than one run can have it.
func (c *Config) ReadInput(ctx context.Context, until emu.Until) error {
	if err := c.ReadSerialFile(maxRepeatedInput); err != nil {
		return err
	}
	if !c.hasPipedInput() || !c.wantsStdin(ctx, until) {
		c.SetStdin(nil)
		return nil
	}
	stdin, err := c.ReadStdin(ctx, maxRepeatedInput)
	c.SetStdin(stdin)
	return err
}

// hasPipedInput tells a Stdin that is neither a terminal nor the null device.
func (c *Config) hasPipedInput() bool {
	if file, ok := c.Stdin.(*os.File); ok {
		info, err := file.Stat()
		return err == nil && info.Mode()&os.ModeCharDevice == 0
	}
	return c.Stdin != nil
}

// ReadStdin returns all of a piped input.
func (c *Config) ReadStdin(ctx context.Context, limit int) ([]byte, error) {
	if !c.hasPipedInput() {
		return nil, nil
	}
	var data []byte
	done := make(chan error, 1)
	go func() {
		var err error
		data, err = io.ReadAll(io.LimitReader(c.Stdin, int64(limit)+1))
		done <- err
	}()
	var late <-chan time.Time
	timeout := c.Limits().Timeout
	if timeout > 0 {
		late = time.After(timeout)
	}
	select {
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	case <-late:
		return nil, fmt.Errorf("the guest wants input, and standard input did not end within %v; use </dev/null if there is none", timeout)
	case err := <-done:
		switch {
		case err != nil:
			return nil, fmt.Errorf("cannot read standard input: %w", err)
		case len(data) > limit:
			return nil, fmt.Errorf("standard input is over the limit of %d MiB for a guest that runs more than once", limit>>20)
		}
		return data, nil
	}
}

var errInputWanted = errors.New("input is wanted")

// failingInput ends the run when the guest reads it.
type failingInput struct{}

func (failingInput) Read([]byte) (int, error) { return 0, errInputWanted }

// wantsStdin runs a guest to see whether it does. One that does not must not wait for an open pipe, or empty it.
func (c *Config) wantsStdin(ctx context.Context, until emu.Until) bool {
	var host emu.PCOptions
	c.ConnectStdin(&host, failingInput{})
	pc, err := c.NewPC(host)
	if err != nil {
		return false // the real run reports it
	}
	defer pc.Close()
	_, err = pc.Run(ctx, until)
	return errors.Is(err, errInputWanted)
}
