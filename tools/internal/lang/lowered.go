package lang

import (
	"fmt"
	"slices"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

// lowered is a program of a small language as stage-4 text.
type lowered struct {
	text     string
	warnings []*source.Diagnostic
}

// lowering is the front end of a language that reaches both targets through stage 4.
type lowering func(*Input, Options) (*lowered, error)

func (lower lowering) stage4(in *Input, options Options) (*source.File, []*source.Diagnostic, error) {
	l, err := lower(in, options)
	if err != nil {
		return nil, nil, err
	}
	lines := strings.Count(l.text, "\n")
	if lines > syntax.MaxLines || len(l.text) > syntax.MaxText {
		return nil, nil, fmt.Errorf("%s is too large: it becomes %d lines and %d MiB of stage-4 text, and the limits are %d and %d",
			in.Name, lines, len(l.text)>>20, syntax.MaxLines, syntax.MaxText>>20)
	}
	return source.New(in.Name+".s4", []byte(l.text)), l.warnings, nil
}

func (lower lowering) compile(in *Input, options Options) (*Output, error) {
	file, warnings, err := lower.stage4(in, options)
	if err != nil {
		return nil, err
	}
	out, err := compileStage4(file, options)
	if err != nil {
		return nil, err
	}
	out.Warnings = slices.Concat(warnings, out.Warnings)
	return out, nil
}

func (lower lowering) forms() map[string]Emitter {
	return map[string]Emitter{"s4": lower.emitStage4, "asm": lower.emitAssembly}
}

func (lower lowering) emitStage4(in *Input, options Options) ([]byte, error) {
	file, _, err := lower.stage4(in, options)
	if err != nil {
		return nil, err
	}
	return []byte(file.Text()), nil
}

func (lower lowering) emitAssembly(in *Input, options Options) ([]byte, error) {
	file, _, err := lower.stage4(in, options)
	if err != nil {
		return nil, err
	}
	return stage4Assembly(file, options)
}
