package tools

import "example.com/bootlab/tools/internal/lang/bl"

func init() { registerLanguage(loweredLanguage("bl", ".basm", lowerBL)) }

func lowerBL(in *input, options *Options) (*lowered, error) {
	program, err := bl.Parse(in.text())
	if err != nil {
		return nil, err
	}
	return &lowered{program.Lower(options.Target == TargetBoot), program.Warnings}, nil
}
