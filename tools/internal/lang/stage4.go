package lang

import (
	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang/stage4"
)

func compileStage4Source(in *Input, options Options) (*Output, error) {
	return compileStage4(in.Text(), options)
}

func formsOfStage4() map[string]Emitter {
	return map[string]Emitter{
		"asm": func(in *Input, options Options) ([]byte, error) { return stage4Assembly(in.Text(), options) },
	}
}

func stage4Target(options Options) stage4.Target {
	if options.Target == TargetBoot {
		return stage4.Boot
	}
	return stage4.Linux
}

// compileStage4 compiles stage-4 text, written or lowered from another language.
func compileStage4(text *source.File, options Options) (*Output, error) {
	program, err := stage4.Compile(text, stage4Target(options))
	if err != nil {
		return nil, err
	}
	result := &Output{Debug: program.Debug, Includes: program.Includes, Warnings: program.Warnings}
	if options.Target == TargetBoot {
		result.Kernel = program.Code
	} else {
		result.ELF = program.Code
	}
	return result, nil
}

// stage4Assembly is the form "asm" of stage-4 text.
func stage4Assembly(text *source.File, options Options) ([]byte, error) {
	program, err := stage4.Compile(text, stage4Target(options))
	if err != nil {
		return nil, err
	}
	return []byte(program.Assembly()), nil
}
