package suite

import (
	"fmt"
	"io"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
)

// channel is a stream of a guest's text.
type channel uint8

const (
	teletype channel = iota
	serial
	debugcon
	output // the others as they came, or a Linux guest's standard output
	numChannels
)

var channelNames = [numChannels]string{"teletype", "serial", "debugcon", "output"}

// capture keeps what a guest says.
type capture [numChannels][]byte

type channelWriter struct {
	capture  *capture
	channels []channel
}

func (w channelWriter) Write(p []byte) (int, error) {
	for _, c := range w.channels {
		if len(w.capture[c])+len(p) > MaxOutput {
			return 0, fmt.Errorf("the guest's output is over the limit of %d MiB that a test keeps", MaxOutput>>20)
		}
		w.capture[c] = append(w.capture[c], p...)
	}
	return len(p), nil
}

func (c *capture) writer(channels ...channel) io.Writer { return channelWriter{c, channels} }

// listenTo returns the options of a program's PC, with its channels led into c.
func (c *capture) listenTo(config *machine.Config) emu.PCOptions {
	tap := func(ch channel) io.Writer {
		if config.Prints(channelNames[ch]) {
			return c.writer(ch, output)
		}
		return c.writer(ch)
	}
	var options emu.PCOptions
	options.Teletype = tap(teletype)
	options.Serial = tap(serial)
	options.Debugcon = tap(debugcon)
	return options
}

// tail keeps the end of what is written to it.
type tail struct{ data []byte }

func (t *tail) Write(p []byte) (int, error) {
	const kept = 16 << 10
	t.data = append(t.data, p[max(len(p)-kept, 0):]...)
	if len(t.data) > 2*kept {
		t.data = t.data[:copy(t.data, t.data[len(t.data)-kept:])]
	}
	return len(p), nil
}

func (t *tail) String() string { return string(t.data) }
