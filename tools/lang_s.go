package tools

import (
	"bytes"
	"path/filepath"
	"strings"

	"example.com/bootlab/tools/internal/lang/s"
)

func init() {
	l := loweredLanguage("s", ".s", lowerS)
	l.magic = s.Magic
	l.emit["sbc"], l.emit["sbc1"] = emitBytecode(s.Version3), emitBytecode(s.Version1)
	l.emit["s"] = disassembleS
	registerLanguage(l)
}

func readS(in *input) (*s.Program, error) {
	if bytes.HasPrefix(in.data, []byte(s.Magic)) || strings.EqualFold(filepath.Ext(in.name), ".sbc") {
		return s.Decode(in.name, in.data)
	}
	return s.Parse(in.text())
}

func lowerS(in *input, options *Options) (*lowered, error) {
	program, err := readS(in)
	if err != nil {
		return nil, err
	}
	args, err := s.ParseArgs(options.Args)
	if err != nil {
		return nil, optionError{err}
	}
	how := s.Options{Boot: options.Target == TargetBoot, Args: args, Steps: options.Steps, KeepLoops: options.KeepLoops}
	if options.Snapshot != "" {
		if !bytes.HasPrefix(in.data, []byte(s.Magic)) && sameFile(options.Snapshot, in.name) {
			return nil, optionErrorf("--snapshot would overwrite the source %s", in.name)
		}
		how.Snapshot = guestSnapshot
	}
	return &lowered{program.Lower(how), program.Warnings}, nil
}

func emitBytecode(version s.Version) func(*input, *Options) ([]byte, error) {
	return func(in *input, options *Options) ([]byte, error) {
		if len(options.Args) > 0 {
			return nil, optionErrorf("bytecode does not store arguments; give them when you run it")
		}
		program, err := readS(in)
		if err != nil {
			return nil, err
		}
		return program.Encode(version)
	}
}

func disassembleS(in *input, _ *Options) ([]byte, error) {
	program, err := readS(in)
	if err != nil {
		return nil, err
	}
	return []byte(program.Disassemble()), nil
}
