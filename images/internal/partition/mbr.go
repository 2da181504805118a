// Package partition reads partition tables (MBR with its logical partitions, and GPT) and writes MBR entries.
package partition

import (
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"example.com/bootlab/images/internal/filesys"
)

const (
	SectorSize = 512

	// The parts of a master boot record.
	CodeEnd         = 440 // the disk's identifier follows
	TableOffset     = 446
	SignatureOffset = 510
	Signature       = "\x55\xAA"

	primaries = 4
	entrySize = 16

	// The fields of an entry.
	entryFirstCHS = 1
	entryType     = 4
	entryLastCHS  = 5
	entryStart    = 8
	entrySectors  = 12

	activeFlag = 0x80

	// MaxPartitions bounds a table, which a damaged disk could make endless.
	MaxPartitions = 1024
)

// Type bytes.
const (
	TypeFAT12      = 0x01
	TypeSmallFAT16 = 0x04 // under 65,536 sectors
	TypeFAT16      = 0x06
	TypeFAT32      = 0x0C
	TypeISO9660    = 0xCD // as GRUB marks its hybrid CDs
	TypeRaw        = 0xDA // data with no file system
	typeProtective = 0xEE // the disk has a GPT
)

// Entry is a partition.
type Entry struct {
	Number         int // as Linux counts: logical partitions from 5
	Active         bool
	Type           uint8 // 0 in a GPT
	Start, Sectors int64
	TypeGUID, Name string // in a GPT
}

// IsExtended reports whether the partition only holds logical ones.
func (e Entry) IsExtended() bool { return e.Type == 0x05 || e.Type == 0x0F || e.Type == 0x85 }

// ClaimsFAT reports whether the type byte is one of FAT's, hidden or not.
func (e Entry) ClaimsFAT() bool {
	const hidden = 0x10
	return slices.Contains([]uint8{TypeFAT12, TypeSmallFAT16, TypeFAT16, 0x0B, TypeFAT32, 0x0E}, e.Type&^hidden)
}

// Span is a run of sectors.
type Span struct{ Start, Sectors int64 }

// Overlaps reports whether two spans have a sector in common.
func (s Span) Overlaps(other Span) bool {
	return s.Start < other.Start+other.Sectors && other.Start < s.Start+s.Sectors
}

// Span returns the partition's sectors.
func (e Entry) Span() Span { return Span{e.Start, e.Sectors} }

// Table is a disk's partitions.
type Table struct {
	GPT     bool
	Entries []Entry
	Own     []Span // the sectors that hold the table itself
	Damage  error  // Entries has what could be read
}

// HasSignature reports whether a sector ends in 55AA.
func HasSignature(sector []byte) bool {
	return len(sector) >= SectorSize && string(sector[SignatureOffset:SectorSize]) == Signature
}

// Primaries returns the entries in one sector, or nil if the bytes there cannot be a table.
// Boot code may run through the same bytes, so a partition that starts after lastStart is taken for code.
func Primaries(sector []byte, lastStart int64) []Entry {
	if !HasSignature(sector) {
		return nil
	}
	var entries []Entry
	for i := range primaries {
		field := sector[TableOffset+i*entrySize:]
		e := Entry{
			Number:  i + 1,
			Active:  field[0] == activeFlag,
			Type:    field[entryType],
			Start:   int64(binary.LittleEndian.Uint32(field[entryStart:])),
			Sectors: int64(binary.LittleEndian.Uint32(field[entrySectors:])),
		}
		switch {
		case field[0]&^activeFlag != 0:
			return nil
		case e.Type == 0:
		case e.Sectors == 0 || e.Start > lastStart:
			return nil
		default:
			entries = append(entries, e)
		}
	}
	return entries
}

// Read returns a disk's table, which has no entries if there is none.
func Read(disk *io.SectionReader) Table {
	const plausibleStart = 2 << 30 / SectorSize // even if the image is cut short before it
	sector, err := filesys.ReadWithin(disk, 0, SectorSize)
	if err != nil {
		return Table{Damage: err}
	}
	entries := Primaries(sector, max(plausibleStart, disk.Size()/SectorSize))
	if len(entries) == 0 {
		return Table{}
	}
	t := Table{Entries: entries, Own: []Span{{0, 1}}}
	if slices.ContainsFunc(entries, func(e Entry) bool { return e.Type == typeProtective }) {
		t.Damage = t.readGPT(disk)
		return t
	}
	i := slices.IndexFunc(entries, Entry.IsExtended)
	if i >= 0 {
		t.Damage = t.readLogical(disk, entries[i].Start)
	}
	return t
}

// readLogical follows the chain of extended boot records. Each gives a partition, counted from
// the record itself, and the next record, counted from the first.
func (t *Table) readLogical(disk *io.SectionReader, first int64) error {
	const anyStart = 1 << 32
	number := primaries + 1
	for at := first; ; {
		if slices.Contains(t.Own, Span{at, 1}) {
			return fmt.Errorf("the chain of logical partitions comes back to sector %d", at)
		}
		if len(t.Own) > MaxPartitions {
			return fmt.Errorf("the disk is over the limit of %d partitions", MaxPartitions)
		}
		t.Own = append(t.Own, Span{at, 1})
		sector, err := filesys.ReadWithin(disk, at*SectorSize, SectorSize)
		if err != nil {
			return err
		}
		if !HasSignature(sector) && at != first {
			return fmt.Errorf("the chain of logical partitions leads to sector %d, which has no table", at)
		}
		entries := Primaries(sector, anyStart)
		for _, e := range entries {
			if !e.IsExtended() {
				e.Number = number
				e.Start += at
				t.Entries = append(t.Entries, e)
				number++
			}
		}
		link := slices.IndexFunc(entries, Entry.IsExtended)
		if link < 0 {
			return nil
		}
		at = first + entries[link].Start
	}
}

// Put writes e as the first entry of a master boot record, for a disk of that geometry.
func (e Entry) Put(sector []byte, heads, trackSectors int) {
	field := sector[TableOffset:]
	if e.Active {
		field[0] = activeFlag
	}
	field[entryType] = e.Type
	putCHS(field[entryFirstCHS:], e.Start, int64(heads), int64(trackSectors))
	putCHS(field[entryLastCHS:], e.Start+e.Sectors-1, int64(heads), int64(trackSectors))
	binary.LittleEndian.PutUint32(field[entryStart:], uint32(e.Start))
	binary.LittleEndian.PutUint32(field[entrySectors:], uint32(e.Sectors))
	copy(sector[SignatureOffset:], Signature)
}

// putCHS stores a sector's address as INT 13h takes it in DH, CL and CH.
func putCHS(field []byte, sector, heads, trackSectors int64) {
	const cylinders = 1024
	sector = min(sector, cylinders*heads*trackSectors-1)
	cylinder := sector / (heads * trackSectors)
	field[0] = byte(sector / trackSectors % heads)
	field[1] = byte(sector%trackSectors+1) | byte(cylinder>>8)<<6
	field[2] = byte(cylinder)
}
