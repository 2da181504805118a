package lang

import (
	"fmt"
	"slices"

	"example.com/bootlab/asm"
	"example.com/bootlab/boot"
	"example.com/bootlab/images"
)

const (
	BootAddress   = 0x7C00 // where the BIOS loads a sector
	lowestFreeRAM = 0x500
)

func assembleSector(in *Input, options Options) (*Output, error) {
	program, err := AssembleAt(BootAddress, in, options)
	// Such an origin, as an MBR's 0x600, is where the code moves itself to.
	if err == nil && program.Origin >= lowestFreeRAM && program.Origin < BootAddress {
		program, err = AssembleAt(program.Origin, in, options)
	}
	if err != nil {
		return nil, err
	}
	warnings := slices.Concat(program.Warnings, forgottenOrigin(in, program, options.assembler(BootAddress)))
	return &Output{Sector: program.Code, Debug: program.Debug, Includes: program.Includes, Warnings: warnings}, nil
}

// AssembleKernel assembles code that the built-in loader starts.
func AssembleKernel(in *Input, options Options) (*Output, error) {
	program, err := AssembleAt(boot.KernelAddress, in, options)
	if err != nil {
		return nil, err
	}
	warnings := slices.Concat(program.Warnings, wrongKernelOrigin(in, program))
	return &Output{Kernel: program.Code, Debug: program.Debug, Includes: program.Includes, Warnings: warnings}, nil
}

func (o Options) assembler(loadAddress uint64) asm.Options {
	return asm.Options{IncludeDirs: o.IncludeDirs, Defines: o.Defines, LoadAddress: loadAddress}
}

// AssembleAt assembles code that is loaded at an address.
func AssembleAt(address uint64, in *Input, options Options) (*asm.Program, error) {
	program, err := asm.Assemble(in.Text(), options.assembler(address))
	if err == nil && len(program.Code) == 0 {
		return nil, fmt.Errorf("%s assembles to no bytes at all", in.Name)
	}
	return program, err
}

// HasBootSignature reports whether the first sector ends in 55 AA.
func HasBootSignature(data []byte) bool {
	return len(data) >= images.SectorSize && string(data[510:512]) == "\x55\xAA"
}
