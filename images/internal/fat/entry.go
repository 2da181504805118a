package fat

import (
	"encoding/binary"
	"iter"

	"example.com/bootlab/images/internal/filesys"
)

// Offsets in a directory entry.
const (
	entryAttributes  = 11
	entryCase        = 12
	entryChecksum    = 13 // of a long-name entry
	entryCreated     = 16
	entryAccessed    = 18
	entryClusterHigh = 20 // in FAT32 only
	entryWritten     = 24
	entryCluster     = 26
	entryFileSize    = 28
)

const (
	attributeLabel    = 0x08
	attributeFolder   = 0x10
	attributeArchive  = 0x20
	attributeLongName = 0x0F
	attributeMask     = 0x3F

	// The first byte of an entry that is not in use.
	endOfFolder  = 0x00
	deletedEntry = 0xE5

	// Every new file is dated 1 January 1980, so that a build can be repeated.
	fixedDate = 1<<5 | 1
)

// record is a file, folder or label in a folder's bytes: any long-name entries, and then its own.
type record struct {
	filesys.Entry
	short  shortName
	label  bool
	first  int // the offset of its first entry
	offset int // that of its own
}

func (r *record) isDot() bool { return r.ShortName == "." || r.ShortName == ".." }

// records decodes a folder.
func records(data []byte, kind Type) iter.Seq[record] {
	return func(yield func(record) bool) {
		var long longName
		for offset := 0; offset+entrySize <= len(data) && data[offset] != endOfFolder; offset += entrySize {
			entry := data[offset:][:entrySize]
			switch {
			case entry[0] == deletedEntry:
				long = longName{}
			case entry[entryAttributes]&attributeMask == attributeLongName:
				long.add(entry)
			default:
				if !yield(decodeRecord(entry, offset, &long, kind)) {
					return
				}
			}
		}
	}
}

func decodeRecord(entry []byte, offset int, long *longName, kind Type) record {
	r := record{short: shortName(entry), label: entry[entryAttributes]&attributeLabel != 0, offset: offset}
	r.ShortName = r.short.text(0)
	r.Folder = entry[entryAttributes]&attributeFolder != 0
	r.Start = int64(binary.LittleEndian.Uint16(entry[entryCluster:]))
	if kind == FAT32 {
		r.Start |= int64(binary.LittleEndian.Uint16(entry[entryClusterHigh:])) << 16
	}
	if !r.Folder {
		r.Size = int64(binary.LittleEndian.Uint32(entry[entryFileSize:]))
	}
	name, longEntries := long.take(r.short)
	r.first = offset - longEntries*entrySize
	switch {
	case r.label:
		r.Name = fromCodePage437(r.short[:])
	case name == "":
		r.Name = r.short.text(entry[entryCase])
	default:
		r.Name = name
	}
	return r
}

func appendEntry(list []byte, name shortName, attributes uint8, cluster, size int64) []byte {
	var entry [entrySize]byte
	copy(entry[:], name[:])
	entry[entryAttributes] = attributes
	for _, field := range []int{entryCreated, entryAccessed, entryWritten} {
		binary.LittleEndian.PutUint16(entry[field:], fixedDate)
	}
	putContents(entry[:], FAT32, cluster, size) // the high half is 0 for the others
	return append(list, entry[:]...)
}

// putContents points an entry at its data.
func putContents(entry []byte, kind Type, cluster, size int64) {
	binary.LittleEndian.PutUint16(entry[entryCluster:], uint16(cluster))
	if kind == FAT32 {
		binary.LittleEndian.PutUint16(entry[entryClusterHigh:], uint16(cluster>>16))
	}
	binary.LittleEndian.PutUint32(entry[entryFileSize:], uint32(size))
}

// dotEntries begin every folder but the root, for which parent is 0.
func dotEntries(self, parent int64) []byte {
	list := appendEntry(nil, padShortName(".", ""), attributeFolder, self, 0)
	return appendEntry(list, padShortName("..", ""), attributeFolder, parent, 0)
}
