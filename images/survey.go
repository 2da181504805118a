package images

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"example.com/bootlab/asm/medium"
	"example.com/bootlab/images/internal/fat"
	"example.com/bootlab/images/internal/filesys"
	"example.com/bootlab/images/internal/iso"
	"example.com/bootlab/images/internal/partition"
)

var errNoFileSystem = errors.New("there is no FAT or ISO 9660 file system")

// survey is where the partitions and file systems of an image lie.
type survey struct {
	image *io.SectionReader
	start []byte // its first sectors
	table partition.Table
	areas []*area // the whole disk, and then each partition
	cd    *iso.Volume
	cdErr error // why a CD cannot be read
}

// area is a place for a FAT volume: a partition, or the whole disk as number 0.
type area struct {
	partition.Entry
	image      *io.SectionReader
	bootSector []byte
	parameters fat.Parameters
	invalid    error // why bootSector has no parameter block
	guessed    bool  // the parameters are those that DOS gives a floppy of this size
}

func (a *area) hasFAT() bool { return a.invalid == nil || a.guessed }

func (a *area) String() string {
	if a.Number == 0 {
		return "the disk"
	}
	return fmt.Sprint("partition ", a.Number)
}

func wholeImage(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}

func newSurvey(image *io.SectionReader) (*survey, error) {
	start, err := filesys.ReadWithin(image, 0, medium.StartSize)
	if err != nil {
		return nil, err
	}
	s := &survey{image: image, start: start, table: partition.Read(image)}
	whole := &area{Entry: partition.Entry{Sectors: image.Size() / SectorSize}, image: image, bootSector: start[:min(len(start), SectorSize)]}
	whole.parameters, whole.invalid = fat.ParseParameters(start)
	s.areas = []*area{whole}
	for _, entry := range s.table.Entries {
		a, err := readArea(image, entry)
		if err != nil {
			return nil, err
		}
		s.areas = append(s.areas, a)
	}
	// A table may be written over a volume's first sector and leave its block; mformat puts a table in a floppy's.
	if whole.invalid == nil {
		if s.table.GPT || slices.ContainsFunc(s.areas[1:], func(a *area) bool { return a.Start > 0 && a.hasFAT() }) {
			whole.invalid = errors.New("the disk has partitions")
		} else {
			s.table = partition.Table{}
			s.areas = s.areas[:1]
			return s, nil
		}
	}
	s.cd, s.cdErr = iso.Open(image)
	if errors.Is(s.cdErr, iso.ErrNotISO) {
		s.cdErr = nil
	}
	// DOS 1 wrote no parameter block: the start of the FAT tells the format.
	if f, ok := floppyOfSize(int(image.Size())); ok && bytes.HasPrefix(start[SectorSize:], []byte{f.media, 0xFF, 0xFF}) {
		whole.parameters = f.parameters(1)
		whole.parameters.Signature = 0
		whole.guessed = true
	}
	return s, nil
}

func readArea(disk *io.SectionReader, entry partition.Entry) (*area, error) {
	offset := min(entry.Start*SectorSize, disk.Size())
	a := &area{Entry: entry, image: io.NewSectionReader(disk, offset, min(entry.Sectors*SectorSize, disk.Size()-offset))}
	var err error
	a.bootSector, err = filesys.ReadWithin(a.image, 0, SectorSize)
	a.parameters, a.invalid = fat.ParseParameters(a.bootSector)
	if entry.IsExtended() {
		a.invalid = errors.New("it only holds logical partitions, which count from 5")
	}
	return a, err
}

// choose returns a partition by its number. For 0 it returns the first area with a FAT volume, or else the whole disk.
func (s *survey) choose(number int) (*area, error) {
	switch number {
	case WholeDisk:
		return s.areas[0], nil
	case 0:
		i := slices.IndexFunc(s.areas, (*area).hasFAT)
		if i >= 0 && s.cd == nil {
			return s.areas[i], nil
		}
		return s.areas[0], nil
	}
	var numbers []string
	for _, a := range s.areas[1:] {
		if a.Number == number {
			return a, nil
		}
		numbers = append(numbers, strconv.Itoa(a.Number))
	}
	if numbers == nil {
		return nil, fmt.Errorf("there is no partition %d: the disk has no partition table; leave out --partition", number)
	}
	return nil, fmt.Errorf("there is no partition %d; the disk has %s", number, strings.Join(numbers, ", "))
}

// activeOrFirst returns the active partition if that has a FAT volume.
func (s *survey) activeOrFirst() *area {
	a, _ := s.choose(0) // 0 is always there
	i := slices.IndexFunc(s.areas, func(a *area) bool { return a.Active && a.hasFAT() })
	if i >= 0 && a.Number != 0 {
		return s.areas[i]
	}
	return a
}

// isCD reports whether an area stands for the disk's ISO 9660 file system.
func (s *survey) isCD(a *area) bool {
	return s.cd != nil && !a.hasFAT() && (a.Start == 0 || a.Type == partition.TypeISO9660)
}

// noVolume explains an area that has no FAT volume.
func (s *survey) noVolume(a *area) error {
	switch {
	case a.Number == 0 && s.cdErr != nil:
		return s.cdErr
	case a.IsExtended():
		return fmt.Errorf("%s has no file system: %w", a, a.invalid)
	case fat.ClaimsParameters(a.bootSector) && (a.Number != 0 || len(s.areas) == 1) || a.ClaimsFAT():
		return fmt.Errorf("the parameter block of %s is invalid: %w", a, a.invalid)
	case a.Number != 0:
		return fmt.Errorf("%s has no FAT file system", a)
	}
	return errNoFileSystem
}
