package images

import (
	"bytes"
	"fmt"
	"io"

	"example.com/bootlab/asm/medium"
	"example.com/bootlab/images/internal/fat"
	"example.com/bootlab/images/internal/filesys"
	"example.com/bootlab/images/internal/iso"
	"example.com/bootlab/images/internal/partition"
)

// Report explains a disk image.
type Report struct {
	Format   Format   `json:"format"`   // the kind of disk; a rare floppy is named by its size, as in 1680k
	Size     int64    `json:"size"`     // of the image, in bytes
	Geometry Geometry `json:"geometry"` // its shape; a CD has none
	// Signature tells whether the first sector ends in 55AA, so that a PC boots it.
	Signature bool `json:"signature"`
	// FreeBytes counts the zeros before the signature or the partition table.
	FreeBytes  int         `json:"free_bytes"`
	Partitions []Partition `json:"partitions,omitempty"`  // of a hard disk
	FileSystem *FileSystem `json:"file_system,omitempty"` // nil if there is none
	Files      []Entry     `json:"files"`                 // as Volume.Files lists them
	// Notes say what is unusual or damaged.
	Notes []string `json:"notes"`

	OtherVolumes  []FileSystem `json:"other_volumes,omitempty"`  // those of the other partitions
	BootCatalogue []BootEntry  `json:"boot_catalogue,omitempty"` // of a CD, the default entry first
}

// FileSystem describes a volume. For ISO 9660, the clusters are its blocks.
type FileSystem struct {
	Type            string `json:"type"`             // FAT12, FAT16, FAT32 or ISO 9660
	Label           string `json:"label"`            // the volume's name
	StartSector     int    `json:"start_sector"`     // on the disk, counted from 0
	Media           uint8  `json:"media"`            // the media descriptor byte
	ReservedSectors int    `json:"reserved_sectors"` // before the first FAT
	FATs            int    `json:"fats"`             // copies of the table
	FATSectors      int    `json:"fat_sectors"`      // in each copy
	RootEntries     int    `json:"root_entries"`     // room in the root folder
	Clusters        int    `json:"clusters"`         // for data, used or not
	ClusterBytes    int    `json:"cluster_bytes"`    // the size of each
	FreeBytes       int64  `json:"free_bytes"`       // in unused clusters

	Partition int    `json:"partition,omitempty"`  // the number of the one that holds it
	LongNames string `json:"long_names,omitempty"` // of a CD: Rock Ridge or Joliet
}

// BootEntry is an entry of a CD's El Torito catalogue.
type BootEntry struct {
	Platform  string `json:"platform"`  // BIOS, UEFI, PowerPC, Mac or a number
	Bootable  bool   `json:"bootable"`  // it is marked so
	Emulation string `json:"emulation"` // none, 1200k, 1440k, 2880k or hd
	Block     int64  `json:"block"`     // of 2,048 bytes, where its image starts
	Sectors   int    `json:"sectors"`   // of 512 bytes, that are loaded
	Segment   uint16 `json:"segment"`   // where to; 0 means 07C0h
}

// Inspect explains any bytes as a disk image, with the files that OpenVolume finds.
func Inspect(disk []byte) *Report {
	s, _ := newSurvey(wholeImage(disk)) // reading memory cannot fail
	return s.report(s.activeOrFirst())
}

// InspectPartition explains a disk that need not be in memory, with the files that OpenPartition finds.
func InspectPartition(disk *io.SectionReader, number int) (*Report, error) {
	s, err := newSurvey(disk)
	if err != nil {
		return nil, err
	}
	a, err := s.choose(number)
	if err != nil {
		return nil, err
	}
	return s.report(a), nil
}

func (s *survey) report(chosen *area) *Report {
	r := &Report{Size: s.image.Size(), Signature: partition.HasSignature(s.start), Files: []Entry{}, Notes: []string{}}
	for _, p := range s.table.Entries {
		r.Partitions = append(r.Partitions, Partition(p))
	}
	r.describeShape(s)
	r.describeSector(s)
	r.note(s.table.Damage)
	r.note(s.cdErr)
	for _, a := range s.areas {
		r.noteMistakes(s, a)
		if a.hasFAT() {
			r.describeFAT(a, a == chosen)
		}
	}
	if s.cd != nil {
		r.describeCD(s.cd, s.isCD(chosen))
	}
	return r
}

func (r *Report) notef(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

func (r *Report) note(err error) {
	if err != nil {
		r.Notes = append(r.Notes, err.Error())
	}
}

func (r *Report) describeShape(s *survey) {
	kind, shape := medium.IdentifyStart(s.start, r.Size, medium.Unknown)
	r.Geometry = Geometry(shape)
	switch {
	case r.Size == SectorSize:
		r.Format = BareSector
		r.Geometry = Geometry{1, 1, 1}
	case kind == medium.CD:
		r.Format = CD
	case kind == medium.HardDisk:
		r.Format = HardDisk
	default:
		r.describeFloppy(s.areas[0])
	}
	odd := int(r.Size % SectorSize)
	if odd != 0 {
		r.notef("its size is not a whole number of sectors: the last has %s of 512", byteCount(odd))
	}
}

func (r *Report) describeFloppy(whole *area) {
	size := int64(r.Geometry.totalSectors()) * SectorSize
	r.Format = Format(fmt.Sprintf("%dk", size>>10))
	if r.Size < size {
		r.notef("the image has no floppy's size; it is taken as the start of a %s disk, padded with zeros", r.Format)
	}
	if r.Partitions != nil {
		r.notef("it has a partition table but the size of a floppy; run it with --drive hd")
	}
	p := &whole.parameters
	if whole.invalid == nil && (int(p.Heads) != r.Geometry.Heads || int(p.TrackSectors) != r.Geometry.Sectors) {
		r.notef("its parameter block gives another geometry: %d heads, %d sectors a track", p.Heads, p.TrackSectors)
	}
}

func (r *Report) describeSector(s *survey) {
	if r.Format == CD && !r.Signature {
		return
	}
	start := s.start
	if r.Size > int64(len(start)) { // its end is not at hand, so say nothing of that
		start = start[:SectorSize]
	}
	if err := checkBootCode(start); err != nil {
		r.notef("it will not boot: %v", err)
	}
	end := signatureOffset
	if r.Partitions != nil {
		end = partition.CodeEnd
	}
	var sector [SectorSize]byte
	copy(sector[:], start)
	r.FreeBytes = freeBytes(sector[:], end)
}

// freeBytes counts the zeros with which a boot sector is padded, up to end.
func freeBytes(sector []byte, end int) int {
	return end - len(bytes.TrimRight(sector[:end], "\x00"))
}

// noteMistakes compares an area with its parameter block.
func (r *Report) noteMistakes(s *survey, a *area) {
	p := &a.parameters
	switch {
	case (a.Start+a.Sectors)*SectorSize > r.Size:
		r.notef("%s runs past the end of the image", a)
	case a.Number != 0 && a.invalid == nil && p.Size() > a.image.Size():
		r.notef("the volume in %s is %d sectors longer than the partition", a, (p.Size()-a.image.Size())/SectorSize)
	}
	switch {
	case a.guessed:
		r.notef("its parameter block is invalid (%v), so the layout is a guess from the size and the FAT's first byte, and other tools may not read it; "+
			"`bootlab edit --boot-sector` replaces boot code and keeps the block", a.invalid)
	case a.invalid != nil:
		if len(a.bootSector) == SectorSize && (a.ClaimsFAT() || fat.ClaimsParameters(a.bootSector) && a.Number == 0 && len(s.areas) == 1) {
			r.note(s.noVolume(a))
		}
	case a.Number != 0 && int64(p.HiddenSectors)*int64(p.SectorBytes) != a.Start*SectorSize:
		r.notef("%s starts at sector %d, but its parameter block gives %d hidden sectors; boot code that adds them reads the wrong sectors "+
			"(`mkfs.fat -h %[2]d` sets them)", a, a.Start, p.HiddenSectors)
	}
}

func (r *Report) describeFAT(a *area, chosen bool) {
	p := &a.parameters
	if a.image.Size() <= p.RootOffset() {
		r.notef("it has a FAT parameter block, but ends before the root folder")
		return
	}
	v, err := fat.Open(a.image, *p)
	if err != nil {
		r.note(err)
		return
	}
	r.addVolume(v, chosen, FileSystem{
		Type: p.Type().String(), Label: v.Name(), StartSector: int(a.Start), Partition: a.Number, Media: p.Media,
		ReservedSectors: int(p.ReservedSectors), FATs: int(p.FATs), FATSectors: int(p.FATSectors()),
		RootEntries: int(p.RootEntries), Clusters: int(p.Clusters()), ClusterBytes: int(p.ClusterSize()), FreeBytes: v.FreeBytes(),
	})
}

func (r *Report) addVolume(reader filesys.Reader, chosen bool, description FileSystem) {
	if !chosen {
		r.OtherVolumes = append(r.OtherVolumes, description)
		return
	}
	r.FileSystem = &description
	used := filesys.Blocks{}
	entries, err := filesys.Walk(reader, reader.Root(), used)
	r.Files = appendEntries(r.Files, entries)
	for _, e := range entries {
		if err == nil {
			err = filesys.Verify(reader, e, used)
		}
	}
	r.note(err)
}

func (r *Report) describeCD(cd *iso.Volume, chosen bool) {
	entries, err := cd.Catalogue()
	r.note(err)
	if err == nil && entries == nil {
		r.notef("it will not boot as a CD: it has no El Torito boot catalogue")
	}
	for _, e := range entries {
		r.BootCatalogue = append(r.BootCatalogue, BootEntry{
			Platform: platformName(e.Platform), Bootable: e.Bootable, Emulation: emulationName(e.Emulation),
			Block: e.Block, Sectors: int(e.Sectors), Segment: e.Segment,
		})
		if e.Block*iso.BlockSize >= r.Size {
			r.notef("its boot image, at block %d, lies past the end of the image", e.Block)
		}
	}
	r.addVolume(cd, chosen, FileSystem{
		Type: "ISO 9660", Label: cd.Label, Clusters: int(cd.Blocks), ClusterBytes: iso.BlockSize, LongNames: string(cd.Naming),
	})
}

func platformName(id uint8) string {
	if name, ok := map[uint8]string{0: "BIOS", 1: "PowerPC", 2: "Mac", 0xEF: "UEFI"}[id]; ok {
		return name
	}
	return fmt.Sprintf("%02X", id)
}
