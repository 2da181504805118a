package lang

import (
	"bytes"
	"path/filepath"
	"strings"

	"example.com/bootlab/tools/internal/lang/s"
	"example.com/bootlab/tools/internal/usage"
)

// GuestSnapshot is the file that an S program saves its state in: on its floppy,
// or in a folder of its own. Copying it out from there means that the user's
// file appears whole or not at all, wherever it is.
const GuestSnapshot = "SNAPSHOT.SBC"

func formsOfS() map[string]Emitter {
	forms := lowering(lowerS).forms()
	forms["sbc"] = emitBytecode(s.Version3)
	forms["sbc1"] = emitBytecode(s.Version1)
	forms["s"] = disassembleS
	return forms
}

func readS(in *Input) (*s.Program, error) {
	if bytes.HasPrefix(in.Data, []byte(s.Magic)) || strings.EqualFold(filepath.Ext(in.Name), ".sbc") {
		return s.Decode(in.Name, in.Data)
	}
	return s.Parse(in.Text())
}

func lowerS(in *Input, options Options) (*lowered, error) {
	program, err := readS(in)
	if err != nil {
		return nil, err
	}
	args, err := s.ParseArgs(options.Args)
	if err != nil {
		return nil, usage.Wrap(err)
	}
	how := s.Options{Boot: options.Target == TargetBoot, Args: args, Steps: options.Steps, KeepLoops: options.KeepLoops}
	if options.Snapshot != "" {
		if !bytes.HasPrefix(in.Data, []byte(s.Magic)) && usage.SameFile(options.Snapshot, in.Name) {
			return nil, usage.Errorf("--snapshot would overwrite the source %s", in.Name)
		}
		how.Snapshot = GuestSnapshot
	}
	return &lowered{program.Lower(how), program.Warnings}, nil
}

func emitBytecode(version s.Version) Emitter {
	return func(in *Input, options Options) ([]byte, error) {
		if len(options.Args) > 0 {
			return nil, usage.Errorf("bytecode does not store arguments; give them when you run it")
		}
		program, err := readS(in)
		if err != nil {
			return nil, err
		}
		return program.Encode(version)
	}
}

func disassembleS(in *Input, _ Options) ([]byte, error) {
	program, err := readS(in)
	if err != nil {
		return nil, err
	}
	return []byte(program.Disassemble()), nil
}
