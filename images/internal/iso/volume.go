package iso

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf16"

	"example.com/bootlab/images/internal/filesys"
)

// Naming is the source of a volume's names.
type Naming string

// The sources, from the one that is preferred.
const (
	RockRidge Naming = "Rock Ridge"
	Joliet    Naming = "Joliet"
	Plain     Naming = ""
)

// ErrNotISO is Open's answer for an image with no primary volume descriptor.
var ErrNotISO = errors.New("there is no ISO 9660 file system")

var errCutShort = errors.New("the image is cut short before its end")

// Volume reads a file system. It is a filesys.Reader.
type Volume struct {
	Label  string
	Blocks int64
	Naming Naming

	image     *io.SectionReader
	root      int64
	catalogue int64              // its block, or 0
	skip      int                // the bytes of a record's system use area that come before Rock Ridge's
	extents   map[int64][]extent // of the files that have several, by their Start
}

type extent struct{ block, size int64 }

// Open reads the volume descriptors.
func Open(image *io.SectionReader) (*Volume, error) {
	const maxDescriptors = 64
	v := &Volume{image: image, extents: make(map[int64][]extent)}
	var jolietRoot int64
	for i := range int64(maxDescriptors) {
		d, err := filesys.ReadWithin(image, (firstDescriptor+i)*BlockSize, BlockSize)
		if err != nil {
			return nil, err
		}
		if len(d) < BlockSize || !bytes.HasPrefix(d[descriptorID:], []byte(standardID)) || d[0] == terminator {
			break
		}
		switch {
		case d[0] == bootRecord && bytes.HasPrefix(d[bootSystem:], []byte(elToritoID)):
			v.catalogue = number32(d[bootCatalogue:])
		case d[0] == supplementaryVolume && bytes.HasPrefix(d[volumeEscapes:], []byte(jolietEscape[:2])):
			jolietRoot = number32(d[volumeRoot+recordStart:])
		case d[0] == primaryVolume && v.root == 0:
			size := le.Uint16(d[volumeBlockSize:])
			if size != BlockSize {
				return nil, fmt.Errorf("its ISO 9660 file system has blocks of %d bytes, and only those of %d are read", size, BlockSize)
			}
			v.root = number32(d[volumeRoot+recordStart:])
			v.Label = strings.TrimRight(string(d[volumeLabel:][:labelSize]), " \x00")
			v.Blocks = number32(d[volumeBlocks:])
		}
	}
	switch {
	case v.root == 0:
		return nil, ErrNotISO
	case v.findRockRidge():
		v.Naming = RockRidge
	case jolietRoot != 0:
		v.Naming = Joliet
		v.root = jolietRoot
	}
	return v, nil
}

// record is a directory record whose name lies within it.
type record []byte

func cutRecord(data []byte) (record, bool) {
	if len(data) <= recordName || int(data[0]) > len(data) || recordName+max(1, int(data[recordNameSize])) > int(data[0]) {
		return nil, false
	}
	return data[:data[0]], true
}

func (r record) name() string { return string(r[recordName:][:r[recordNameSize]]) }

func (r record) extent() extent {
	return extent{number32(r[recordStart:]) + int64(r[recordAttributeBlocks]), number32(r[recordDataSize:])}
}

func (r record) systemUse() []byte {
	end := recordName + int(r[recordNameSize])
	return r[min(end+end%2, len(r)):]
}

// self returns the first record of a folder, which describes the folder itself.
func (v *Volume) self(block int64) (record, error) {
	data, err := filesys.ReadWithin(v.image, block*BlockSize, maxRecordSize+1)
	if err != nil {
		return nil, err
	}
	if len(data) == 0 {
		return nil, errCutShort
	}
	r, ok := cutRecord(data)
	if !ok || r.name() != selfName {
		return nil, fmt.Errorf("block %d is not the start of a folder", block)
	}
	return r, nil
}

func (v *Volume) Root() filesys.Entry { return filesys.Entry{Folder: true, Start: v.root} }

func (v *Volume) List(folder filesys.Entry, used filesys.Blocks) ([]filesys.Entry, error) {
	records, err := v.readFolder(folder.Start, used)
	var entries []filesys.Entry
	var parts []extent
	for _, r := range records {
		if r.name() == selfName || r.name() == parentName || r[recordFlags]&flagAssociated != 0 {
			continue
		}
		parts = append(parts, r.extent())
		if r[recordFlags]&flagMoreExtents != 0 {
			continue
		}
		e := v.entry(r, parts)
		parts = nil
		if v.Naming != RockRidge || v.applyRockRidge(&e, r) {
			entries = append(entries, e)
		}
	}
	return entries, err
}

// readFolder returns as much of a folder as it can. No record crosses the end of a block.
func (v *Volume) readFolder(start int64, used filesys.Blocks) ([]record, error) {
	self, err := v.self(start)
	if err != nil {
		return nil, err
	}
	var records []record
	for i := range filesys.DivideUp(self.extent().size, BlockSize) {
		block := start + i
		if used.Has(block) {
			return records, fmt.Errorf("block %d is used twice", block)
		}
		used.Add(block)
		data, err := filesys.ReadWithin(v.image, block*BlockSize, BlockSize)
		if err != nil {
			return records, err
		}
		if len(data) < BlockSize {
			return records, errCutShort
		}
		for len(data) > 0 && data[0] != 0 {
			r, ok := cutRecord(data)
			if !ok {
				return records, fmt.Errorf("block %d has a record of an impossible length", block)
			}
			records = append(records, r)
			data = data[len(r):]
		}
		if len(records) > filesys.MaxFiles {
			return records, fmt.Errorf("it is over the limit of %d files", filesys.MaxFiles)
		}
	}
	return records, nil
}

func (v *Volume) entry(last record, parts []extent) filesys.Entry {
	name := last.name()
	if v.Naming == Joliet {
		name = fromUCS2(name)
	}
	e := filesys.Entry{Folder: last[recordFlags]&flagFolder != 0, Start: parts[0].block}
	if !e.Folder {
		name = withoutVersion(name)
		for _, part := range parts {
			e.Size += part.size
		}
	}
	e.Name = name
	e.ShortName = name
	if len(parts) > 1 {
		v.extents[e.Start] = parts
	}
	if last[recordUnitSize] != 0 {
		e.Unreadable = "it is interleaved"
	}
	return e
}

// withoutVersion turns "README.;1" into "README".
func withoutVersion(name string) string {
	i := strings.LastIndexByte(name, ';')
	if i > 0 {
		name = name[:i]
	}
	return strings.TrimSuffix(name, ".")
}

func fromUCS2(field string) string {
	units := make([]uint16, len(field)/2)
	for i := range units {
		units[i] = be.Uint16([]byte(field[2*i:]))
	}
	return string(utf16.Decode(units))
}

// Locate marks no blocks, since files with the same contents may share theirs.
func (v *Volume) Locate(file filesys.Entry, _ filesys.Blocks) ([]*io.SectionReader, error) {
	if file.Size == 0 {
		return nil, nil
	}
	extents := v.extents[file.Start]
	if extents == nil {
		extents = []extent{{file.Start, file.Size}}
	}
	var parts []*io.SectionReader
	var total int64
	for _, e := range extents {
		total += e.size
		if max(total, e.block*BlockSize+e.size) > v.image.Size() {
			return nil, errCutShort
		}
		parts = append(parts, io.NewSectionReader(v.image, e.block*BlockSize, e.size))
	}
	if total != file.Size {
		return nil, fmt.Errorf("block %d is used twice", file.Start)
	}
	return parts, nil
}
