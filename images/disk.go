package images

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"example.com/bootlab/images/internal/fat"
	"example.com/bootlab/images/internal/filesys"
	"example.com/bootlab/images/internal/partition"
)

const signatureOffset = partition.SignatureOffset

// Layout says what a disk holds beside its boot code. The zero value is a
// 1440k floppy with no file system.
type Layout struct {
	Format  Format   // the kind of disk
	FAT12   bool     // give it a file system
	Files   []File   // imply a file system: FAT12, unless Size is too large for it
	Extents []Extent // raw data at fixed sectors
	MBR     []byte   // for HardDisk: the code that starts the active partition

	// FAT16, FAT32 and Size imply HardDisk.
	FAT16, FAT32 bool   // give it that file system
	Size         int64  // in bytes; 0 fits the disk to what it holds
	Label        string // the volume's name; implies a file system, as Files do
}

// fatType returns the file system that the layout asks for or implies, or 0 for none.
func (l *Layout) fatType() fat.Type {
	const leastForFAT32 = 512 << 20 // where Windows changes over
	switch {
	case l.FAT32:
		return fat.FAT32
	case l.FAT16:
		return fat.FAT16
	case l.FAT12:
		return fat.FAT12
	case len(l.Files) == 0 && l.Label == "":
		return 0
	case l.Size <= maxFAT12Size:
		return fat.FAT12
	case l.Size < leastForFAT32:
		return fat.FAT16
	}
	return fat.FAT32
}

// format returns the kind of disk that the layout asks for or implies.
func (l *Layout) format() (Format, error) {
	if l.FAT12 && (l.FAT16 || l.FAT32) || l.FAT16 && l.FAT32 {
		return "", errors.New("a volume has one file system; choose one of --fat12, --fat16 and --fat32")
	}
	if !l.FAT16 && !l.FAT32 && l.Size == 0 {
		return ParseFormat(string(cmp.Or(l.Format, Floppy1440K)))
	}
	format, err := ParseFormat(string(cmp.Or(l.Format, HardDisk)))
	if err == nil && format != HardDisk {
		err = fmt.Errorf("--fat16, --fat32 and --size are for hard disks, and the format is %s; use --format hd", format)
	}
	return format, err
}

func storedFiles(files []File) []filesys.File {
	stored := make([]filesys.File, len(files))
	for i, f := range files {
		stored[i] = filesys.File{Path: f.Name, Data: f.Data, Folder: f.Folder}
	}
	return stored
}

// formatVolume makes a file system, and adds advice to the error for a full one.
func formatVolume(volume []byte, p fat.Parameters, tree *fat.Tree, raw []fat.Range, advice string) error {
	err := fat.Format(volume, p, tree, raw)
	_, full := errors.AsType[*fat.FullError](err)
	if full {
		return fmt.Errorf("%w; %s", err, advice)
	}
	return err
}

// File is a file or folder on a volume.
type File struct {
	Name   string // a path with forward slashes; its folders are made as needed
	Data   []byte // a file's contents
	Folder bool   // it is no file
}

// Extent is raw data at a fixed place on a disk.
type Extent struct {
	Name   string // for messages
	Sector int    // counted from 0
	Data   []byte // may fill many sectors
}

func (e Extent) end() int { return e.Sector + sectorsFor(len(e.Data)) }

// within returns the extent's bytes, counted from a volume that begins at the sector start.
func (e Extent) within(start int64) fat.Range {
	return fat.Range{Name: e.String(), Offset: (int64(e.Sector) - start) * SectorSize, Size: int64(len(e.Data))}
}

// String names the extent and its sectors, as errors do.
func (e Extent) String() string {
	if e.end()-e.Sector <= 1 {
		return fmt.Sprintf("%s (sector %d)", e.Name, e.Sector)
	}
	return fmt.Sprintf("%s (sectors %d to %d)", e.Name, e.Sector, e.end()-1)
}

func sectorsFor(size int) int { return filesys.DivideUp(size, SectorSize) }

// BuildDisk returns the image of a disk that boots code: a boot sector, and
// whatever follows it in the next sectors. The same input gives the same bytes.
func BuildDisk(code []byte, layout Layout) ([]byte, error) {
	format, err := layout.format()
	if err != nil {
		return nil, err
	}
	if err := checkBootCode(code); err != nil {
		return nil, err
	}
	if _, ok := floppyOfSize(len(code)); ok {
		code = bytes.TrimRight(code, "\x00") // a source that pads itself to a whole floppy
	}
	if err := checkOverlaps(code, layout.Extents); err != nil {
		return nil, err
	}
	if f, ok := findFloppy(func(f floppy) bool { return f.format == format }); ok {
		return buildFloppy(code, f, layout)
	}
	switch {
	case format == HardDisk:
		return buildHardDisk(code, layout)
	case layout.fatType() != 0 || len(layout.Extents) > 0:
		return nil, errors.New("a bare sector has no room for files; choose another --format")
	case len(code) > SectorSize:
		return nil, fmt.Errorf("the code is %s too long for one sector; choose another --format", byteCount(len(code)-SectorSize))
	}
	return slices.Clone(code), nil
}

func buildFloppy(code []byte, f floppy, layout Layout) ([]byte, error) {
	disk := make([]byte, f.size())
	for _, extent := range append([]Extent{{Name: "the program", Data: code}}, layout.Extents...) {
		over := extent.Sector*SectorSize + len(extent.Data) - len(disk)
		if over > 0 {
			return nil, fmt.Errorf("%s runs %s past the end of a %s disk; choose a larger --format", extent, byteCount(over), f.format)
		}
		copy(disk[extent.Sector*SectorSize:], extent.Data)
	}
	if layout.fatType() == 0 {
		return disk, nil
	}
	tree, err := fat.NewTree(storedFiles(layout.Files), layout.Label)
	if err != nil {
		return nil, err
	}
	var raw []fat.Range
	for _, extent := range layout.Extents {
		if len(extent.Data) > 0 {
			raw = append(raw, extent.within(0))
		}
	}
	if err := formatVolume(disk, f.parameters(sectorsFor(len(code))), tree, raw, "choose a larger --format"); err != nil {
		return nil, err
	}
	return disk, nil
}

func checkBootCode(code []byte) error {
	const ending = "end the sector with `times 510-($-$$) db 0` and `dw 0xAA55`"
	over := len(code) - SectorSize
	switch {
	case partition.HasSignature(code):
		return nil
	case len(code) == 0:
		return errors.New("there is no code to boot: it is empty")
	case over < 0:
		return fmt.Errorf("it is %s, but a boot sector is 512 and ends in the signature 55AA; %s", byteCount(len(code)), ending)
	case code[signatureOffset] == 0xAA && code[signatureOffset+1] == 0x55:
		return errors.New("the boot signature is AA55, the wrong way round for 55AA; write `dw 0xAA55`")
	case over > 0 && over%SectorSize != 0 && partition.HasSignature(code[over:]):
		return fmt.Errorf("the boot sector is %s too long: its signature 55AA is at offset %d, not 510", byteCount(over), len(code)-2)
	case over > 0 && over < SectorSize:
		return fmt.Errorf("there is no boot signature 55AA at offset 510, and the code is %s too long to leave room for one",
			byteCount(len(code)-signatureOffset))
	}
	return fmt.Errorf("there is no boot signature 55AA: offset 510 holds %X; %s", code[signatureOffset:SectorSize], ending)
}

func checkOverlaps(code []byte, extents []Extent) error {
	last := Extent{Name: "the boot code", Data: code}
	for _, extent := range slices.SortedStableFunc(slices.Values(extents), func(a, b Extent) int { return cmp.Compare(a.Sector, b.Sector) }) {
		switch {
		case extent.Sector < 0 || extent.Sector > MaxSize/SectorSize:
			return fmt.Errorf("%s: no disk has a sector %d", extent.Name, extent.Sector)
		case len(extent.Data) == 0:
			continue
		case extent.Sector < last.end():
			return fmt.Errorf("%s overlaps %s", extent, last)
		}
		last = extent
	}
	return nil
}

func byteCount(n int) string {
	if n == 1 {
		return "1 byte"
	}
	return fmt.Sprintf("%d bytes", n)
}
