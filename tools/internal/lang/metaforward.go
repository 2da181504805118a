package lang

import (
	"example.com/bootlab/asm/source"
	"example.com/bootlab/boot"
	"example.com/bootlab/tools/internal/usage"
)

const (
	metaForwardBare = "metaforward"
	metaForwardFull = "metaforward-full"
)

// compileMetaForward only puts text behind the sector: the guest compiles it.
func compileMetaForward(in *Input, options Options) (*Output, error) {
	if options.FileSystem {
		return nil, usage.Errorf("the MetaForward sector reads the text right behind it, so %s leaves no room for a file system; "+
			"--at places data on the disk without one", in.Name)
	}
	if in.BuiltIn && in.Name == metaForwardBare {
		sector, err := boot.MetaForwardSector()
		return &Output{Sector: sector}, err
	}
	var program *source.File
	if !in.BuiltIn {
		program = in.Text()
	}
	disk, err := boot.MetaForward(program)
	if err != nil {
		return nil, err
	}
	return &Output{Sector: disk}, nil
}
