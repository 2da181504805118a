package console

import (
	"bytes"
	"io"
	"slices"
	"strings"
)

const (
	// maxLine cuts a line that never ends, and keptLines is how far one channel may lag behind another.
	maxLine   = 4096
	keptLines = 64
	// minRepeat is the fewest visible characters that count as said twice.
	minRepeat = 3
)

// Repeats finds the text that a guest prints on more than one channel, as kernels do with the screen and COM1.
type Repeats struct {
	out io.Writer
	// hide leaves the second copy out. Otherwise all goes through as it comes.
	hide     bool
	channels []*channel
}

// channel is the output of one source.
type channel struct {
	*Repeats
	name  string
	bit   uint8
	line  []byte
	fresh bool // the line is not the start of one that another channel has printed
	lines []printedLine

	// printed counts the visible characters of its lines, and repeated those of the lines that were copies.
	printed, repeated int
	original          *channel
}

type printedLine struct {
	text       []byte
	repeatedBy uint8 // the bits of channels
}

// NewRepeats merges channels into out.
func NewRepeats(out io.Writer, hide bool) *Repeats { return &Repeats{out: out, hide: hide} }

// Channel returns the writer of the channel that --print knows by a name.
func (r *Repeats) Channel(name string) io.Writer {
	c := &channel{Repeats: r, name: name, bit: 1 << len(r.channels)}
	r.channels = append(r.channels, c)
	return c
}

func (c *channel) Write(p []byte) (int, error) {
	shown := p
	if c.hide {
		shown = nil
	}
	for _, b := range p {
		unseen := c.take(b)
		if c.hide {
			shown = append(shown, unseen...)
		}
	}
	_, err := c.out.Write(shown)
	return len(p), err
}

// take adds a byte to the line, and returns what is now known to be no copy.
func (c *channel) take(b byte) (unseen []byte) {
	endsCopy := b == '\n' && c.repeatsOpenLine()
	c.line = append(c.line, b)
	ends := b == '\n' || len(c.line) >= maxLine
	switch {
	case c.fresh:
		unseen = c.line[len(c.line)-1:]
	case endsCopy: // only this channel has the line's end
		unseen = c.line[len(c.line)-1:]
		c.original.endLine()
	case !c.findOriginal(ends):
		c.fresh = true
		unseen = c.line
	}
	if ends {
		c.endLine()
	}
	return unseen
}

// findOriginal reports whether another channel has printed what this one's line has so far.
func (c *channel) findOriginal(claim bool) bool {
	for _, other := range c.channels {
		if other == c {
			continue
		}
		i := slices.IndexFunc(other.lines, func(l printedLine) bool { return l.repeatedBy&c.bit == 0 && bytes.HasPrefix(l.text, c.line) })
		if i >= 0 && claim {
			other.lines[i].repeatedBy |= c.bit
		}
		if i >= 0 || other.fresh && bytes.HasPrefix(other.line, c.line) {
			c.original = other
			return true
		}
	}
	return false
}

// repeatsOpenLine reports whether the line is all of one that another channel has not ended, as a prompt is.
func (c *channel) repeatsOpenLine() bool {
	return !c.fresh && len(c.line) > 0 && bytes.Equal(c.line, c.original.line)
}

func (c *channel) endLine() {
	size := len(bytes.TrimSpace(c.line))
	c.printed += size
	if c.fresh {
		c.lines = append(c.lines[max(len(c.lines)+1-keptLines, 0):], printedLine{text: c.line})
	} else {
		c.repeated += size
	}
	c.line = nil
	c.fresh = false
}

// Settle shows the text that only began like a copy. It is for when the guest has stopped printing.
func (r *Repeats) Settle() {
	for _, c := range r.channels {
		if c.fresh || len(c.line) == 0 || c.repeatsOpenLine() {
			continue
		}
		c.fresh = true
		if r.hide {
			_, _ = r.out.Write(c.line) // the console keeps the error
		}
	}
}

// Finish ends the output. If most of one channel's repeated another's, it returns the name of that other first.
func (r *Repeats) Finish() (original, copied string, found bool) {
	r.Settle()
	for _, c := range r.channels {
		c.endLine()
		if c.repeated >= minRepeat && 2*c.repeated > c.printed {
			original = c.original.name
			copied = c.name
			found = true
		}
	}
	return original, copied, found
}

// ChannelWith names the port that has printed all the rows of a screen, or is empty.
func (r *Repeats) ChannelWith(screen string) string {
	for _, c := range r.channels {
		text := slices.Clone(c.line)
		for _, line := range slices.Backward(c.lines) {
			text = slices.Concat(line.text, text)
		}
		if c.name != "teletype" && hasRows(string(text), screen) {
			return c.name
		}
	}
	return ""
}

// hasRows reports whether each line of rows is somewhere in text. Spaces do not count, since a screen wraps lines and fills tabs.
func hasRows(text, rows string) bool {
	squeeze := func(s string) string { return strings.Join(strings.Fields(s), "") }
	text = squeeze(text)
	for row := range strings.Lines(rows) {
		if !strings.Contains(text, squeeze(row)) {
			return false
		}
	}
	return len(squeeze(rows)) >= minRepeat
}
