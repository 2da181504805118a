package cpu

// Translator runs hot blocks as host code.
type Translator interface {
	// Run executes from the start of b for at most Budget steps, and reports
	// whether the interpreter must run the next instruction.
	Run(b *Block) (interpret bool)
	// Forget drops all that was made from a block.
	Forget(b *Block)
	// Flush drops everything.
	Flush()
	Close()
}

// SetTranslator hands t each block that the interpreter has run hotAfter times.
func (c *CPU) SetTranslator(t Translator, hotAfter int32) {
	c.dropAllBlocks()
	c.translator, c.hotAfter = t, hotAfter
}

// Budget returns how many steps the translator may run.
func (c *CPU) Budget() uint64 { return c.stepsLeft() + c.slack }

// BackOff keeps a block from being offered to the translator for its next runs.
func (b *Block) BackOff(runs int32) { b.countdown = runs }

// LikelyTarget tells where a block has mostly jumped to while it was interpreted, and
// whether it has jumped there in most of its runs.
func (c *CPU) LikelyTarget(b *Block) (target uint64, usual bool) {
	runs := c.hotAfter
	if b.countdown <= runs {
		runs -= max(b.countdown, 0)
	}
	return b.likelyTarget, b.votes > runs/2
}

// SegmentLoads grows whenever a segment register, a window or the mode may have changed.
func (c *CPU) SegmentLoads() uint64 { return c.segmentLoads }

// SSEMasked reports whether SSE is enabled with all its exceptions masked.
func (c *CPU) SSEMasked() bool {
	return c.CR0&(CR0EM|CR0TS) == 0 && c.CR4&CR4OSFXSR != 0 && c.MXCSR&initialMXCSR == initialMXCSR
}

// X87Masked is SSEMasked for x87 and MMX.
func (c *CPU) X87Masked() bool {
	return c.CR0&(CR0EM|CR0TS) == 0 && c.FPU.unmasked() == 0 && c.FPU.Status&statusPending == 0
}

// SystemFlags returns the flags that POPF changes, other than the arithmetic ones and DF.
func (c *CPU) SystemFlags() uint32 {
	if c.model == I8086 {
		return FlagTF | FlagIF
	}
	return c.poppableFlags(4) &^ (ArithmeticFlags | FlagDF)
}

// SetSimpleFlags sets only the arithmetic flags, DF and IF, on which no context
// depends. It may not set IF while an interrupt waits.
func (c *CPU) SetSimpleFlags(flags uint32) {
	c.flags = c.flags&^(FlagDF|FlagIF) | flags&(FlagDF|FlagIF)
	c.setArithmeticFlags(flags)
}

// HoldInterrupts records that an STI brought Steps to this value.
func (c *CPU) HoldInterrupts(steps uint64) { c.shadow = steps + 1 }
