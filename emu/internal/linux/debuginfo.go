package linux

import (
	"bytes"

	"example.com/bootlab/asm/source"
)

// DebugInfo returns the program's symbols and lines. They are read when first asked for.
// Those that the process was given come first, and a compiler's own replace the file's.
func (p *Process) DebugInfo() *source.DebugInfo {
	if p.debug != nil {
		return p.debug
	}
	p.debug = &source.DebugInfo{}
	if p.config.Debug != nil {
		*p.debug = *p.config.Debug
	}
	if len(p.debug.Lines) > 0 {
		return p.debug
	}
	p.debug.Objects = append([]*source.Object(nil), p.debug.Objects...)
	for _, m := range [...]module{p.program, p.interpreter} {
		if m.image == nil {
			continue
		}
		// A program runs whatever state its sections are in.
		if object, err := source.NewObject("", bytes.NewReader(m.image.data)); err == nil {
			object.Offset = m.bias
			p.debug.Objects = append(p.debug.Objects, object)
		}
	}
	return p.debug
}
