package program

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/lang"
)

// takeApart finds the boot code and files of an existing disk, to build another from them.
func takeApart(in *lang.Input, options *Options) (*lang.Output, error) {
	old := images.Inspect(in.Data)
	size := images.FormatOf(max(len(in.Data), images.SectorSize+1))
	asked := options.Format != "" || options.isLargeDisk()
	if !options.isLargeDisk() {
		options.Format = cmp.Or(options.Format, size)
	}
	addsFiles := options.hasFileSystem()
	isFAT32 := old.FileSystem != nil && old.FileSystem.Type == "FAT32"
	switch {
	case old.Format == images.CD && (options.CD || addsFiles || !old.Signature):
		return nil, fmt.Errorf("%s is a CD, which cannot be built again as another disk; build it from its sources", in.Name)
	case options.CD && old.Format != images.BareSector && (old.Format != size || size == images.HardDisk) && !asked:
		return nil, fmt.Errorf("%s is a disk of the format %s, and a CD boots only a 1200k, 1440k or 2880k floppy; choose one with --format", in.Name, old.Format)
	case len(old.Partitions) > 0 && addsFiles && len(in.Data) > images.SectorSize:
		return nil, fmt.Errorf("%s is a partitioned disk, which cannot be built again with more files; `bootlab edit` changes it in place", in.Name)
	case isFAT32 && addsFiles:
		return nil, fmt.Errorf("%s is a FAT32 volume, which cannot be built again with more files; `bootlab edit` changes it in place", in.Name)
	case len(old.Partitions) > 0 || old.FileSystem == nil || isFAT32, !addsFiles && len(options.At) == 0 && options.Format == size:
		return &lang.Output{Sector: bytes.TrimRight(in.Data, "\x00")}, nil
	}
	volume, err := images.OpenVolume(in.Data)
	if err != nil {
		return nil, err
	}
	files, err := volume.Contents()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", in.Name, err)
	}
	out := &lang.Output{Sector: in.Data[:old.FileSystem.ReservedSectors*images.SectorSize], Files: files}
	options.FAT12 = options.FAT12 || !options.isLargeDisk()
	losses := listLosses(old, options, asked)
	if len(losses) > 0 || options.Disk && addsFiles {
		losses = append(losses, "its files lose their dates and attributes")
		out.Warnings = append(out.Warnings, &source.Diagnostic{
			Pos: source.Pos{File: in.Name}, Warning: true,
			Message: "the disk is built anew: " + strings.Join(losses, ", and ") + "; `bootlab edit` changes an image and keeps all else",
		})
	}
	return out, nil
}

// listLosses names what changes in a disk that is built anew, though no option says so.
func listLosses(old *images.Report, options *Options, formatAsked bool) (losses []string) {
	if old.FileSystem.Label != "" && (options.Label == "" || options.CD) {
		losses = append(losses, fmt.Sprintf("the label %q is dropped", old.FileSystem.Label))
	}
	if old.FileSystem.Type != "FAT12" && options.FAT12 {
		losses = append(losses, old.FileSystem.Type+" becomes FAT12")
	}
	switch {
	case formatAsked:
	case options.Format == images.HardDisk:
		losses = append(losses, "the bare volume becomes a partitioned disk of another size")
	case options.Format != old.Format:
		losses = append(losses, fmt.Sprintf("the format %s becomes %s", old.Format, options.Format))
	}
	return losses
}
