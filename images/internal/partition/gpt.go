package partition

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"unicode/utf16"

	"example.com/bootlab/images/internal/filesys"
)

// gptHeader and gptEntry are laid out as in chapter 5 of the UEFI specification.
type gptHeader struct {
	Signature       [8]byte
	Revision        uint32
	Size            uint32
	Checksum        uint32
	_               uint32
	Self, Other     uint64
	FirstUsable     uint64
	LastUsable      uint64
	Disk            guid
	EntriesStart    uint64
	EntryCount      uint32
	EntrySize       uint32
	EntriesChecksum uint32
}

type gptEntry struct {
	Type, Unique guid
	First, Last  uint64
	Attributes   uint64
	Name         [36]uint16
}

type guid [16]byte

func (g guid) String() string {
	le := binary.LittleEndian
	return fmt.Sprintf("%08X-%04X-%04X-%X-%X", le.Uint32(g[:]), le.Uint16(g[4:]), le.Uint16(g[6:]), g[8:10], g[10:])
}

const (
	gptSignature   = "EFI PART"
	headerChecksum = 16 // its offset
	legacyBootable = 1 << 2
	maxSector      = 1 << 48
	maxEntriesSize = 1 << 20
)

// readGPT replaces the entries of the protective MBR, from the backup if the first copy is damaged.
func (t *Table) readGPT(disk *io.SectionReader) error {
	backup := disk.Size()/SectorSize - 1
	header, array, damage := readGPTCopy(disk, 1)
	if damage != nil {
		var err error
		header, array, err = readGPTCopy(disk, backup)
		if err != nil {
			return fmt.Errorf("the GPT and its backup are damaged: %w", damage)
		}
		damage = fmt.Errorf("the GPT is damaged, so its backup is shown: %w", damage)
	} else if header.Other < maxSector {
		backup = int64(header.Other)
	}
	arraySectors := filesys.DivideUp(int64(len(array)), SectorSize)
	t.GPT = true
	t.Entries = nil
	t.Own = append(t.Own, Span{1, 1}, Span{int64(header.EntriesStart), arraySectors}, Span{backup - arraySectors, arraySectors + 1})
	for i := range int(header.EntryCount) {
		var e gptEntry
		if _, err := binary.Decode(array[i*int(header.EntrySize):], binary.LittleEndian, &e); err != nil {
			return err
		}
		if e.Type == (guid{}) {
			continue
		}
		if e.Last < e.First || e.Last >= maxSector {
			return fmt.Errorf("the GPT gives partition %d the sectors %d to %d", i+1, e.First, e.Last)
		}
		if len(t.Entries) == MaxPartitions {
			return fmt.Errorf("the disk is over the limit of %d partitions", MaxPartitions)
		}
		t.Entries = append(t.Entries, e.entry(i+1))
	}
	return damage
}

func (e *gptEntry) entry(number int) Entry {
	name := e.Name[:]
	end := slices.Index(name, 0)
	if end >= 0 {
		name = name[:end]
	}
	return Entry{
		Number:   number,
		Active:   e.Attributes&legacyBootable != 0,
		Start:    int64(e.First),
		Sectors:  int64(e.Last - e.First + 1),
		TypeGUID: e.Type.String(),
		Name:     string(utf16.Decode(name)),
	}
}

// readGPTCopy returns the header in a sector and its array of entries.
func readGPTCopy(disk *io.SectionReader, at int64) (header gptHeader, array []byte, err error) {
	sector, err := filesys.ReadWithin(disk, at*SectorSize, SectorSize)
	if err != nil {
		return header, nil, err
	}
	least, err := binary.Decode(sector, binary.LittleEndian, &header)
	if err != nil || string(header.Signature[:]) != gptSignature || int(header.Size) < least || int(header.Size) > len(sector) {
		return header, nil, fmt.Errorf("sector %d has no header", at)
	}
	binary.LittleEndian.PutUint32(sector[headerChecksum:], 0)
	if crc32.ChecksumIEEE(sector[:header.Size]) != header.Checksum {
		return header, nil, errors.New("its header has a wrong checksum")
	}
	size := uint64(header.EntryCount) * uint64(header.EntrySize)
	if int(header.EntrySize) < binary.Size(gptEntry{}) || size > maxEntriesSize || header.EntriesStart >= maxSector {
		return header, nil, fmt.Errorf("its header gives %d entries of %d bytes at sector %d", header.EntryCount, header.EntrySize, header.EntriesStart)
	}
	array, err = filesys.ReadWithin(disk, int64(header.EntriesStart)*SectorSize, int64(size))
	if err != nil {
		return header, nil, err
	}
	if uint64(len(array)) < size || crc32.ChecksumIEEE(array) != header.EntriesChecksum {
		return header, nil, errors.New("its entries have a wrong checksum")
	}
	return header, array, nil
}
