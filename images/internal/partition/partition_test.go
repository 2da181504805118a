package partition

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"strings"
	"testing"
)

func read(disk []byte) Table {
	return Read(io.NewSectionReader(bytes.NewReader(disk), 0, int64(len(disk))))
}

// logicalDisk has a chain of two records, at sectors 1 and 3.
func logicalDisk() []byte {
	disk := make([]byte, 5*SectorSize)
	Entry{Type: 0x05, Start: 1, Sectors: 4}.Put(disk, 16, 63)
	Entry{Type: 0x05, Start: 2, Sectors: 2}.Put(disk[SectorSize+entrySize:], 16, 63)
	Entry{Type: TypeFAT12, Start: 1, Sectors: 1}.Put(disk[SectorSize:], 16, 63)
	Entry{Type: TypeFAT16, Start: 1, Sectors: 1}.Put(disk[3*SectorSize:], 16, 63)
	return disk
}

// gptDisk has one header, in sector 1, and its entries in sector 2.
func gptDisk() []byte {
	disk := make([]byte, 4*SectorSize)
	Entry{Type: typeProtective, Start: 1, Sectors: 3}.Put(disk, 16, 63)
	header := gptHeader{Signature: [8]byte([]byte(gptSignature)), Size: 92, Other: 3, EntriesStart: 2, EntryCount: 4, EntrySize: 128}
	_, _ = binary.Encode(disk[SectorSize:], binary.LittleEndian, header)
	_, _ = binary.Encode(disk[2*SectorSize:], binary.LittleEndian, gptEntry{Type: guid{1}, First: 34, Last: 99})
	putChecksums(disk)
	return disk
}

func putChecksums(disk []byte) {
	header := disk[SectorSize:][:92]
	binary.LittleEndian.PutUint32(header[88:], crc32.ChecksumIEEE(disk[2*SectorSize:][:SectorSize]))
	binary.LittleEndian.PutUint32(header[headerChecksum:], 0)
	binary.LittleEndian.PutUint32(header[headerChecksum:], crc32.ChecksumIEEE(header))
}

func TestChainThatLoops(t *testing.T) {
	disk := logicalDisk()
	if table := read(disk); table.Damage != nil || len(table.Entries) != 3 || table.Entries[2] != (Entry{Number: 6, Type: TypeFAT16, Start: 4, Sectors: 1}) {
		t.Errorf("read as %+v", table)
	}
	Entry{Type: 0x05, Start: 2, Sectors: 2}.Put(disk[3*SectorSize+entrySize:], 16, 63)
	if err := read(disk).Damage; err == nil || !strings.Contains(err.Error(), "comes back to sector 3") {
		t.Errorf("error %v", err)
	}
}

func TestDamagedGPTIsReadFromItsBackup(t *testing.T) {
	disk := gptDisk()
	copy(disk[3*SectorSize:], disk[SectorSize:][:SectorSize])
	disk[SectorSize+40]++
	table := read(disk)
	if table.Damage == nil || !strings.Contains(table.Damage.Error(), "its backup is shown") || len(table.Entries) != 1 || table.Entries[0].Sectors != 66 {
		t.Errorf("read as %+v", table)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(logicalDisk(), false)
	f.Add(gptDisk(), true)
	f.Fuzz(func(t *testing.T, disk []byte, withChecksums bool) {
		if withChecksums && len(disk) >= 3*SectorSize {
			disk = bytes.Clone(disk)
			putChecksums(disk)
		}
		for _, e := range read(disk).Entries {
			if e.Start < 0 || e.Sectors <= 0 || (e.Start+e.Sectors)*SectorSize < 0 {
				t.Errorf("%+v is no range of a disk", e)
			}
		}
	})
}
