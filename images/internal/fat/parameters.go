// Package fat reads, makes and changes FAT12, FAT16 and FAT32 volumes with long names.
// It follows Microsoft's "FAT32 File System Specification", version 1.03.
package fat

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"

	"example.com/bootlab/images/internal/filesys"
)

const (
	SectorSize    = 512 // of the volumes that we make
	maxSectorSize = 4096
	maxFATs       = 4

	// Where the parts of the parameter block begin and end in the boot sector.
	blockStart     = 0x03
	commonEnd      = 0x24 // the whole block, before DOS 4 extended it
	fat32FieldsEnd = 0x40
	identitySize   = 26

	entrySize     = 32 // of a directory entry
	maxFolderSize = 65536 * entrySize
	firstCluster  = 2

	maxFAT12Clusters = 4084
	maxFAT16Clusters = 65524
	maxFAT32Clusters = 0x0FFFFFF5

	floppyMedia       = 0xF0
	hardDiskMedia     = 0xF8
	extendedSignature = 0x29
	serialSignature   = 0x28 // the identity ends after the serial number

	noMirroring   = 0x80 // in FAT32's flags
	activeFATMask = 0x0F
)

// Type is the width of a FAT entry in bits.
type Type int

const (
	FAT12 Type = 12
	FAT16 Type = 16
	FAT32 Type = 32
)

func (t Type) String() string { return fmt.Sprintf("FAT%d", int(t)) }

// blockEnd is the offset in the boot sector at which code may begin.
func (t Type) blockEnd() int {
	if t == FAT32 {
		return fat32FieldsEnd + identitySize
	}
	return commonEnd + identitySize
}

// Parameters is the BIOS parameter block. Its three parts lie in this order, the second in FAT32 only.
type Parameters struct {
	commonFields
	fat32Fields
	identity
}

type commonFields struct {
	OEM             [8]byte
	SectorBytes     uint16
	ClusterSectors  uint8
	ReservedSectors uint16
	FATs            uint8
	RootEntries     uint16
	Sectors16       uint16
	Media           uint8
	FATSectors16    uint16
	TrackSectors    uint16
	Heads           uint16
	HiddenSectors   uint32
	Sectors32       uint32
}

type fat32Fields struct {
	FATSectors32 uint32
	Flags        uint16
	Version      uint16
	RootCluster  uint32
	InfoSector   uint16
	BackupSector uint16
	_            [12]byte
}

type identity struct {
	Drive     uint8
	_         uint8
	Signature uint8
	Serial    uint32
	Label     [11]byte
	System    [8]byte
}

// decodeParameters reads the fields of a whole sector, whatever they hold.
func decodeParameters(sector []byte, withFAT32Fields bool) Parameters {
	var p Parameters
	// A sector has room for each of them, so none fails.
	_, _ = binary.Decode(sector[blockStart:], binary.LittleEndian, &p.commonFields)
	rest := sector[commonEnd:]
	if withFAT32Fields {
		_, _ = binary.Decode(rest, binary.LittleEndian, &p.fat32Fields)
		rest = sector[fat32FieldsEnd:]
	}
	_, _ = binary.Decode(rest, binary.LittleEndian, &p.identity)
	return p
}

func (p *Parameters) encode(sector []byte) {
	_, _ = binary.Encode(sector[blockStart:], binary.LittleEndian, &p.commonFields)
	if p.Type() == FAT32 {
		_, _ = binary.Encode(sector[commonEnd:], binary.LittleEndian, &p.fat32Fields)
	}
	_, _ = binary.Encode(sector[p.Type().blockEnd()-identitySize:], binary.LittleEndian, &p.identity)
}

// ParseParameters returns the block of a boot sector, or an error that names the first impossible field.
func ParseParameters(sector []byte) (Parameters, error) {
	if len(sector) < SectorSize {
		return Parameters{}, errors.New("the sector is cut short")
	}
	p := decodeParameters(sector, false)
	if p.FATSectors16 == 0 {
		p = decodeParameters(sector, true)
	}
	return p, p.validate()
}

func (p *Parameters) validate() error {
	switch {
	case bits.OnesCount16(p.SectorBytes) != 1 || p.SectorBytes < SectorSize || p.SectorBytes > maxSectorSize:
		return fmt.Errorf("it gives %d bytes a sector", p.SectorBytes)
	case bits.OnesCount8(p.ClusterSectors) != 1:
		return fmt.Errorf("it gives %d sectors a cluster", p.ClusterSectors)
	case p.ReservedSectors == 0:
		return errors.New("it gives no reserved sector, though the boot sector is one")
	case p.FATs == 0 || p.FATs > maxFATs:
		return fmt.Errorf("it gives %d FATs", p.FATs)
	case p.Media != floppyMedia && p.Media < hardDiskMedia:
		return fmt.Errorf("it gives the media byte %02X", p.Media)
	case p.FATSectors() == 0 || p.Type() == FAT32 && p.RootEntries != 0:
		return errors.New("it gives no size for the FAT")
	case p.Type() != FAT32 && p.RootEntries == 0:
		return errors.New("it gives no entries for the root folder")
	case p.Clusters() < 1:
		return fmt.Errorf("its %d sectors leave no room for data", p.totalSectors())
	case p.Clusters() > maxFAT32Clusters || p.Type() == FAT16 && p.Clusters() > maxFAT16Clusters:
		return fmt.Errorf("it gives %d clusters, too many for %s", p.Clusters(), p.Type())
	case p.activeFAT() >= int(p.FATs):
		return fmt.Errorf("it makes FAT %d of %d the active one", p.activeFAT()+1, p.FATs)
	}
	return nil
}

// Type goes by the count of clusters, as the specification does. Like Linux, it also takes
// a small volume for FAT32 if that has FAT32's fields, since mkfs.fat makes such volumes.
func (p *Parameters) Type() Type {
	switch {
	case p.FATSectors16 == 0:
		return FAT32
	case p.Clusters() <= maxFAT12Clusters:
		return FAT12
	}
	return FAT16
}

func (p *Parameters) totalSectors() int64 {
	if p.Sectors16 != 0 {
		return int64(p.Sectors16)
	}
	return int64(p.Sectors32)
}

func (p *Parameters) setTotalSectors(sectors int64) {
	p.Sectors16 = 0
	p.Sectors32 = 0
	if sectors <= math.MaxUint16 {
		p.Sectors16 = uint16(sectors)
	} else {
		p.Sectors32 = uint32(sectors)
	}
}

// FATSectors is the length of each copy of the table.
func (p *Parameters) FATSectors() int64 {
	if p.FATSectors16 != 0 {
		return int64(p.FATSectors16)
	}
	return int64(p.FATSectors32)
}

func (p *Parameters) mirrored() bool { return p.Flags&noMirroring == 0 }

func (p *Parameters) activeFAT() int {
	if p.mirrored() {
		return 0
	}
	return int(p.Flags & activeFATMask)
}

// HasIdentity reports whether the block has the fields that DOS 4 added.
func (p *Parameters) HasIdentity() bool {
	return p.Signature == extendedSignature || p.Signature == serialSignature
}

// The offsets and sizes below are in bytes, from the start of the volume.

func (p *Parameters) sectorOffset(sector int64) int64 { return sector * int64(p.SectorBytes) }

func (p *Parameters) Size() int64 { return p.sectorOffset(p.totalSectors()) }

func (p *Parameters) fatSize() int64 { return p.sectorOffset(p.FATSectors()) }

func (p *Parameters) fatOffset(n int) int64 {
	return p.sectorOffset(int64(p.ReservedSectors)) + int64(n)*p.fatSize()
}

func (p *Parameters) RootOffset() int64 { return p.fatOffset(int(p.FATs)) }

func (p *Parameters) rootSize() int64 { return int64(p.RootEntries) * entrySize }

func (p *Parameters) dataOffset() int64 {
	return p.RootOffset() + p.sectorOffset(filesys.DivideUp(p.rootSize(), int64(p.SectorBytes)))
}

func (p *Parameters) ClusterSize() int64 { return p.sectorOffset(int64(p.ClusterSectors)) }

func (p *Parameters) clusterOffset(cluster int64) int64 {
	return p.dataOffset() + (cluster-firstCluster)*p.ClusterSize()
}

func (p *Parameters) clusterAt(offset int64) int64 {
	return firstCluster + (offset-p.dataOffset())/p.ClusterSize()
}

func (p *Parameters) Clusters() int64 { return (p.Size() - p.dataOffset()) / p.ClusterSize() }

func (p *Parameters) clustersFor(size int64) int64 { return filesys.DivideUp(size, p.ClusterSize()) }
