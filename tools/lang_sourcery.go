package tools

import "example.com/bootlab/tools/internal/lang/sourcery"

func init() { registerLanguage(loweredLanguage("sourcery", ".sc", lowerSourcery)) }

func lowerSourcery(in *input, options *Options) (*lowered, error) {
	program, err := sourcery.Assemble(in.text())
	if err != nil {
		return nil, err
	}
	return &lowered{program.Lower(options.KeepLoops), program.Warnings}, nil
}
