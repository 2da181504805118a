package lang

import "example.com/bootlab/tools/internal/lang/bl"

func lowerBL(in *Input, options Options) (*lowered, error) {
	program, err := bl.Parse(in.Text())
	if err != nil {
		return nil, err
	}
	return &lowered{program.Lower(options.Target == TargetBoot), program.Warnings}, nil
}
