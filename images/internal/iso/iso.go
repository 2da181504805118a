// Package iso reads and writes the file system of a CD: ISO 9660 (ECMA-119), with the long names
// of Rock Ridge and Joliet, and El Torito's boot catalogue.
package iso

import "encoding/binary"

const (
	BlockSize = 2048
	// SystemAreaSize is the start of a CD, which the file system leaves alone.
	SystemAreaSize = firstDescriptor * BlockSize

	firstDescriptor = 16
	standardID      = "CD001"
	elToritoID      = "EL TORITO SPECIFICATION"
	jolietEscape    = "%/E" // UCS-2, level 3
)

// The types of volume descriptor.
const (
	bootRecord          = 0
	primaryVolume       = 1
	supplementaryVolume = 2
	terminator          = 255
)

// Offsets in a volume descriptor.
const (
	descriptorID       = 1
	descriptorVersion  = 6
	bootSystem         = 7
	bootCatalogue      = 71
	volumeSystem       = 8
	volumeLabel        = 40
	volumeBlocks       = 80
	volumeEscapes      = 88
	volumeSetSize      = 120
	volumeSequence     = 124
	volumeBlockSize    = 128
	volumePathSize     = 132
	volumeLittlePaths  = 140
	volumeBigPaths     = 148
	volumeRoot         = 156
	volumeSetName      = 190
	volumeApplication  = 574
	volumeFileNames    = 702 // of the copyright, abstract and bibliography
	volumeDates        = 813
	volumeFormatNumber = 881

	labelSize = 32
)

// Offsets in a directory record.
const (
	recordAttributeBlocks = 1
	recordStart           = 2
	recordDataSize        = 10
	recordDate            = 18
	recordFlags           = 25
	recordUnitSize        = 26
	recordSequence        = 28
	recordNameSize        = 32
	recordName            = 33

	maxRecordSize = 254

	flagFolder      = 0x02
	flagAssociated  = 0x04
	flagMoreExtents = 0x80

	// The names of a folder's first two records.
	selfName   = "\x00"
	parentName = "\x01"
)

var (
	le = binary.LittleEndian
	be = binary.BigEndian
)

// both16 and both32 encode a number in both byte orders.
func both16(n int) []byte { return be.AppendUint16(le.AppendUint16(nil, uint16(n)), uint16(n)) }

func both32(n int64) []byte { return be.AppendUint32(le.AppendUint32(nil, uint32(n)), uint32(n)) }

func number32(field []byte) int64 { return int64(le.Uint32(field)) }
