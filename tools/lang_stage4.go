package tools

import (
	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang/stage4"
)

func init() {
	registerLanguage(&language{
		name: "stage4", extension: ".s4", targets: []Target{TargetELF, TargetBoot},
		compile: func(in *input, options *Options) (*compiled, error) { return compileStage4(in.text(), options) },
		emit: map[string]func(*input, *Options) ([]byte, error){
			"asm": func(in *input, options *Options) ([]byte, error) { return stage4Assembly(in.text(), options) },
		},
	})
}

func stage4Target(options *Options) stage4.Target {
	if options.Target == TargetBoot {
		return stage4.Boot
	}
	return stage4.Linux
}

// compileStage4 compiles stage-4 text, written or lowered from another language.
func compileStage4(text *source.File, options *Options) (*compiled, error) {
	program, err := stage4.Compile(text, stage4Target(options))
	if err != nil {
		return nil, err
	}
	result := &compiled{debug: program.Debug, includes: program.Includes, warnings: program.Warnings}
	if options.Target == TargetBoot {
		result.kernel = program.Code
	} else {
		result.elf = program.Code
	}
	return result, nil
}

// stage4Assembly is the form "asm" of stage-4 text.
func stage4Assembly(text *source.File, options *Options) ([]byte, error) {
	program, err := stage4.Compile(text, stage4Target(options))
	if err != nil {
		return nil, err
	}
	return []byte(program.Assembly()), nil
}
