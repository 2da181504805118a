package qemu

import (
	"fmt"
	"image"
	"strings"

	"example.com/bootlab/emu"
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
	// Remarks tell what the result rests on, or what has caused the differences.
	Remarks []string `json:"remarks,omitempty"`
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
	n := len(c.Differences)
	switch {
	case c.Lockstep != nil && c.Same:
		fmt.Fprintf(&text, "same as QEMU after each of %d steps, %s\n", c.Lockstep.Steps, c.Lockstep.End)
	case c.Lockstep != nil:
	case n == 0:
		fmt.Fprintf(&text, "same as QEMU: %s\n", strings.Join(c.Compared, ", "))
	case n == 1 && len(c.Remarks) > 0:
		text.WriteString("\n1 difference from QEMU\n")
	case len(c.Remarks) > 0:
		fmt.Fprintf(&text, "\n%d differences from QEMU\n", n)
	case n == 1:
		text.WriteString("\n1 difference from QEMU; --lockstep looks for the instruction that causes it\n")
	default:
		fmt.Fprintf(&text, "\n%d differences from QEMU; --lockstep looks for the instruction that causes them\n", n)
	}
	for _, remark := range c.Remarks {
		text.WriteString(remark + "\n")
	}
	return text.String()
}

// capture keeps a channel's output.
type capture struct{ strings.Builder }

func (c *capture) Write(p []byte) (int, error) {
	if c.Len()+len(p) > MaxOutput {
		return 0, fmt.Errorf("the guest's output is over the limit of %d MiB for a comparison", MaxOutput>>20)
	}
	return c.Builder.Write(p)
}

func unfinished(result emu.Result, advice string) error {
	cause, _, _ := strings.Cut(result.Report, "\n")
	return fmt.Errorf("there is nothing to compare, since %s%s", cause, advice)
}
