package program

import (
	"context"
	"fmt"
	"os"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/lang"
	"example.com/bootlab/tools/internal/usage"
)

// EditOptions say what Edit changes. tools.EditOptions describes the fields, and must have the same ones in the same order.
type EditOptions struct {
	Partition            int
	Add, Remove, At      []string
	Label                *string
	BootSector           string
	IncludeDirs, Defines []string
}

// EditResult is described at tools.EditResult.
type EditResult struct {
	MBR      bool
	Warnings []*source.Diagnostic
}

// Edit changes the image at path.
func Edit(ctx context.Context, path string, options EditOptions) (EditResult, error) {
	var result EditResult
	changes := images.Changes{Partition: options.Partition, Remove: options.Remove, Label: options.Label}
	var err error
	changes.Add, err = listFiles(options.Add)
	if err != nil {
		return result, err
	}
	if err := checkNotAdded(path, changes.Add); err != nil {
		return result, err
	}
	changes.Extents, err = readExtents(options.At)
	if err != nil {
		return result, err
	}
	if options.BootSector != "" {
		out, err := readBootCode(&options)
		if err != nil {
			return result, err
		}
		changes.BootCode = out.Sector
		result.Warnings = out.Warnings
	}
	done, err := images.Edit(ctx, path, changes)
	result.MBR = done.MBR
	return result, err
}

func checkNotAdded(path string, files []images.HostFile) error {
	image, err := os.Stat(path)
	for _, f := range files {
		if info, statErr := os.Stat(f.Path); err == nil && statErr == nil && os.SameFile(image, info) {
			return fmt.Errorf("cannot add %s: it is the image itself", f.Path)
		}
	}
	return nil
}

// readBootCode takes machine code, or a source in assembly.
func readBootCode(options *EditOptions) (*lang.Output, error) {
	in, l, err := identify(options.BootSector, "")
	switch {
	case err != nil:
		return nil, err
	case l == nil && IsELF(in.Data):
		return nil, fmt.Errorf("%s is an ELF file, but boot code is flat; use `objcopy -O binary`", in.Name)
	case l == nil:
		return &lang.Output{Sector: in.Data}, nil
	case l.Name != "asm":
		return nil, usage.Errorf("--boot-sector takes machine code or assembly, and %s is neither", in.Name)
	}
	out, err := l.Compile(in, lang.Options{Target: lang.TargetBoot, IncludeDirs: options.IncludeDirs, Defines: options.Defines})
	if err == nil && len(out.Sector) == 0 {
		return nil, fmt.Errorf("%s gives no code", in.Name)
	}
	return out, err
}
