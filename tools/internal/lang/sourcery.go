package lang

import "example.com/bootlab/tools/internal/lang/sourcery"

func lowerSourcery(in *Input, options Options) (*lowered, error) {
	program, err := sourcery.Assemble(in.Text())
	if err != nil {
		return nil, err
	}
	return &lowered{program.Lower(options.KeepLoops), program.Warnings}, nil
}
