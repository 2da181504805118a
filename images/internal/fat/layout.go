package fat

import (
	"fmt"

	"example.com/bootlab/images/internal/filesys"
)

const (
	firstHardDisk       = 0x80
	hardDiskRootEntries = 512

	// Drivers disagree about where one type ends and the next begins, so the specification says to stay clear.
	clusterMargin = 16
)

// Shape says where a new volume lies.
type Shape struct {
	Start, Sectors      int64
	Heads, TrackSectors int
	CodeSectors         int // the boot sector and the code after it
}

// FloppyLayout is what DOS chooses for a size of floppy.
type FloppyLayout struct {
	Media          uint8
	ClusterSectors uint8
	RootEntries    uint16
	FATSectors     uint16
}

func newParameters(t Type, shape Shape) Parameters {
	var p Parameters
	copy(p.OEM[:], "BOOTLAB ")
	p.SectorBytes = SectorSize
	p.ReservedSectors = uint16(shape.CodeSectors)
	p.FATs = 2
	p.setTotalSectors(shape.Sectors)
	p.TrackSectors = uint16(shape.TrackSectors)
	p.Heads = uint16(shape.Heads)
	p.HiddenSectors = uint32(shape.Start)
	p.Signature = extendedSignature
	p.Label = noLabel()
	copy(p.System[:], t.String()+"   ")
	return p
}

// Floppy returns the parameters of a floppy.
func Floppy(shape Shape, layout FloppyLayout) Parameters {
	p := newParameters(FAT12, shape)
	p.Media = layout.Media
	p.ClusterSectors = layout.ClusterSectors
	p.RootEntries = layout.RootEntries
	p.FATSectors16 = layout.FATSectors
	return p
}

// Partition returns the parameters of a volume on a hard disk. The error is for a shape that is too small.
func Partition(t Type, shape Shape) (Parameters, error) {
	const maxCodeSectors = 32000 // FAT32 reserves twice as many, and counts them in 16 bits
	if t != FAT12 && shape.CodeSectors > maxCodeSectors {
		return Parameters{}, fmt.Errorf("the program's %d sectors are over the limit of %d before a FAT", shape.CodeSectors, maxCodeSectors)
	}
	p := newParameters(t, shape)
	p.Media = hardDiskMedia
	p.Drive = firstHardDisk
	switch t {
	case FAT12:
		p.layOutFAT12()
		return p, nil
	case FAT16:
		p.layOutFAT16()
		if p.Clusters() <= maxFAT12Clusters+clusterMargin {
			return p, fmt.Errorf("a partition of %d KiB is too small for FAT16; give a --size of 3M or more, or use --fat12", p.Size()>>10)
		}
	case FAT32:
		p.layOutFAT32()
		if p.Clusters() <= maxFAT16Clusters+clusterMargin {
			return p, fmt.Errorf("a partition of %d KiB is too small for FAT32; give a --size of 34M or more, or use --fat16", p.Size()>>10)
		}
	}
	return p, nil
}

func (p *Parameters) layOutFAT12() {
	const (
		fullTableSectors  = 12
		maxClusterSectors = 16
		mostClusters      = maxFAT12Clusters - clusterMargin
	)
	p.RootEntries = hardDiskRootEntries
	p.FATSectors16 = fullTableSectors
	p.ClusterSectors = 1
	for p.Clusters() > mostClusters && p.ClusterSectors < maxClusterSectors {
		p.ClusterSectors *= 2
	}
	p.shrinkTo(mostClusters)
}

func (p *Parameters) layOutFAT16() {
	const (
		maxClusterSectors = 64
		mostClusters      = maxFAT16Clusters - clusterMargin
	)
	p.RootEntries = hardDiskRootEntries
	for p.ClusterSectors = 1; ; p.ClusterSectors *= 2 {
		p.FATSectors16 = uint16(p.tableSectors(FAT16))
		if p.Clusters() <= mostClusters || p.ClusterSectors == maxClusterSectors {
			break
		}
	}
	p.shrinkTo(mostClusters)
}

// layOutFAT32 puts the FSInfo sector after the code, and then a backup of both.
func (p *Parameters) layOutFAT32() {
	const (
		usualBackupSector   = 6
		usualReserved       = 32
		usualClusterSectors = 8
	)
	p.RootCluster = firstCluster
	p.InfoSector = p.ReservedSectors
	p.BackupSector = max(usualBackupSector, p.InfoSector+1)
	p.ReservedSectors = max(usualReserved, p.BackupSector+p.InfoSector+1)
	for p.ClusterSectors = usualClusterSectors; ; p.ClusterSectors /= 2 {
		p.FATSectors32 = uint32(p.tableSectors(FAT32))
		if p.Clusters() > maxFAT16Clusters+clusterMargin || p.ClusterSectors == 1 {
			break
		}
	}
}

// tableSectors is the size of a FAT that would do even if the whole volume were clusters.
func (p *Parameters) tableSectors(t Type) int64 {
	entries := firstCluster + p.totalSectors()/int64(p.ClusterSectors)
	return filesys.DivideUp(entries*int64(t)/8, SectorSize)
}

func (p *Parameters) shrinkTo(clusters int64) {
	over := p.Clusters() - clusters
	if over > 0 {
		p.setTotalSectors(p.totalSectors() - over*int64(p.ClusterSectors))
	}
}
