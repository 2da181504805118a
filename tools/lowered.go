package tools

import (
	"fmt"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

// lowered is a program of a small language as stage-4 text.
type lowered struct {
	text     string
	warnings []*source.Diagnostic
}

func (l *lowered) file(in *input) (*source.File, error) {
	if lines := strings.Count(l.text, "\n"); lines > syntax.MaxLines || len(l.text) > syntax.MaxText {
		return nil, fmt.Errorf("%s is too large: it becomes %d lines and %d MiB of stage-4 text, and the limits are %d and %d",
			in.name, lines, len(l.text)>>20, syntax.MaxLines, syntax.MaxText>>20)
	}
	return source.New(in.name+".s4", []byte(l.text)), nil
}

// loweredLanguage describes a language that reaches both targets through stage 4.
func loweredLanguage(name, extension string, lower func(*input, *Options) (*lowered, error)) *language {
	text := func(in *input, options *Options) (*source.File, []*source.Diagnostic, error) {
		l, err := lower(in, options)
		if err != nil {
			return nil, nil, err
		}
		file, err := l.file(in)
		return file, l.warnings, err
	}
	return &language{
		name: name, extension: extension, targets: []Target{TargetELF, TargetBoot},
		compile: func(in *input, options *Options) (*compiled, error) {
			file, warnings, err := text(in, options)
			if err != nil {
				return nil, err
			}
			out, err := compileStage4(file, options)
			if err != nil {
				return nil, err
			}
			out.warnings = append(warnings, out.warnings...)
			return out, nil
		},
		emit: map[string]func(*input, *Options) ([]byte, error){
			"s4": func(in *input, options *Options) ([]byte, error) {
				file, _, err := text(in, options)
				if err != nil {
					return nil, err
				}
				return []byte(file.Text()), nil
			},
			"asm": func(in *input, options *Options) ([]byte, error) {
				file, _, err := text(in, options)
				if err != nil {
					return nil, err
				}
				return stage4Assembly(file, options)
			},
		},
	}
}
