package iso

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"

	"example.com/bootlab/images/internal/filesys"
)

// CD is what a new CD holds.
type CD struct {
	Label     string
	Files     []filesys.File
	BootImage filesys.File // stored after Files
	Boot      BootEntry    // Write fills in its Block

	// The size in bytes is a multiple of Unit, and at most MaxSize.
	Unit, MaxSize int64
}

// The blocks that come first. El Torito fixes that of the boot record.
const (
	primaryBlock = firstDescriptor + iota
	bootRecordBlock
	jolietBlock
	terminatorBlock
	catalogueBlock
	firstFreeBlock
)

// writer lays a CD out. After the descriptors come the path tables, the folders, what
// continues their records, and the files: the order that a reader of a stream needs.
type writer struct {
	root    *node
	folders [hierarchies][]*node
	next    int64 // the first free block

	littlePaths, bigPaths [hierarchies]extent
	continuationBlock     int64
	continuations         []byte
}

// Write returns the image of a CD, with an empty system area. Every date is 1 January 1980.
func Write(cd CD) ([]byte, error) {
	if err := checkLabel(cd.Label); err != nil {
		return nil, err
	}
	root, err := newTree(cd.Files)
	if err != nil {
		return nil, err
	}
	bootImage, err := root.add(cd.BootImage)
	if err != nil {
		return nil, fmt.Errorf("cannot store the boot image: %w", err)
	}
	w := &writer{root: root, next: firstFreeBlock}
	if err := w.layOut(); err != nil {
		return nil, err
	}
	size := filesys.DivideUp(w.next*BlockSize, cd.Unit) * cd.Unit
	if size > cd.MaxSize {
		return nil, fmt.Errorf("the CD would have %d MiB, over the limit of %d", filesys.DivideUp(size, 1<<20), cd.MaxSize>>20)
	}
	image := make([]byte, size)
	put := func(block int64, data []byte) { copy(image[block*BlockSize:], data) }
	cd.Boot.Block = bootImage.extent[primary].block
	put(primaryBlock, w.volumeDescriptor(primary, cd.Label, size/BlockSize))
	put(bootRecordBlock, bootDescriptor())
	put(jolietBlock, w.volumeDescriptor(joliet, cd.Label, size/BlockSize))
	put(terminatorBlock, newDescriptor(terminator))
	put(catalogueBlock, encodeCatalogue(cd.Boot))
	w.continuations = nil
	for h := range hierarchies {
		put(w.littlePaths[h].block, w.pathTable(h, le))
		put(w.bigPaths[h].block, w.pathTable(h, be))
		for _, folder := range w.folders[h] {
			put(folder.extent[h].block, w.folderRecords(h, folder))
		}
	}
	put(w.continuationBlock, w.continuations)
	for _, file := range w.files() {
		put(file.extent[primary].block, file.data)
	}
	return image, nil
}

func checkLabel(label string) error {
	if strings.ContainsFunc(label, func(r rune) bool { return r < ' ' || r > '~' }) || len(label) > labelSize {
		return fmt.Errorf("the label %q does not suit a CD, which takes up to %d characters of ASCII", label, labelSize)
	}
	return nil
}

func (w *writer) allocate(size int) extent {
	e := extent{w.next, int64(size)}
	w.next += filesys.DivideUp(e.size, BlockSize)
	return e
}

// layOut encodes everything once for its size, which no address changes.
func (w *writer) layOut() error {
	for h := range hierarchies {
		w.root.nameChildren(h)
		w.folders[h] = w.root.folders(h)
		if len(w.folders[h]) > math.MaxUint16 {
			return fmt.Errorf("a CD is limited to %d folders", math.MaxUint16)
		}
		size := len(w.pathTable(h, le))
		w.littlePaths[h] = w.allocate(size)
		w.bigPaths[h] = w.allocate(size)
	}
	for h := range hierarchies {
		for _, folder := range w.folders[h] {
			folder.extent[h] = w.allocate(len(w.folderRecords(h, folder)))
		}
	}
	w.continuationBlock = w.allocate(len(w.continuations)).block
	for _, file := range w.files() {
		file.extent[primary] = w.allocate(len(file.data))
		file.extent[joliet] = file.extent[primary]
	}
	return nil
}

func (w *writer) files() (files []*node) {
	for _, folder := range w.folders[primary] {
		for _, child := range folder.children {
			if !child.folder {
				files = append(files, child)
			}
		}
	}
	return files
}

func (w *writer) pathTable(h hierarchy, order binary.AppendByteOrder) (table []byte) {
	numbers := make(map[*node]uint16)
	for i, folder := range w.folders[h] {
		numbers[folder] = uint16(i + 1)
		name := h.storedName(folder)
		table = append(table, byte(len(name)), 0)
		table = order.AppendUint32(table, uint32(folder.extent[h].block))
		table = order.AppendUint16(table, numbers[folder.parent])
		table = padTo(append(table, name...), 2)
	}
	return table
}

func padTo(data []byte, unit int) []byte {
	return append(data, make([]byte, (unit-len(data)%unit)%unit)...)
}

// appendWithinBlock starts a new block if part would cross the end of this one.
func appendWithinBlock(data, part []byte) []byte {
	if len(data)%BlockSize+len(part) > BlockSize {
		data = padTo(data, BlockSize)
	}
	return append(data, part...)
}

func (w *writer) folderRecords(h hierarchy, folder *node) (data []byte) {
	add := func(n *node, name, before, after []byte) {
		r := newRecord(h, n, name)
		if h == primary {
			r = w.appendFields(slices.Concat(r, before, modeField(n)), after)
		}
		r = padTo(r, 2)
		r[0] = byte(len(r))
		data = appendWithinBlock(data, r)
	}
	if folder == w.root {
		add(folder, []byte(selfName), field("SP", []byte(sharingCheck), []byte{0}), extensionField())
	} else {
		add(folder, []byte(selfName), nil, nil)
	}
	add(folder.parent, []byte(parentName), nil, nil)
	for _, child := range folder.sorted(h) {
		add(child, h.storedName(child), nil, nameFields(child.name))
	}
	return padTo(data, BlockSize)
}

// appendFields puts Rock Ridge fields in a record, or in a continuation area if they do not fit.
func (w *writer) appendFields(r, fields []byte) []byte {
	if len(r)+len(fields) <= maxRecordSize {
		return append(r, fields...)
	}
	w.continuations = appendWithinBlock(w.continuations, fields)
	offset := int64(len(w.continuations) - len(fields))
	return append(r, field("CE", both32(w.continuationBlock+offset/BlockSize), both32(offset%BlockSize), both32(int64(len(fields))))...)
}

func newRecord(h hierarchy, n *node, name []byte) []byte {
	r := padTo(append(make([]byte, recordName), name...), 2)
	r[0] = byte(len(r))
	copy(r[recordStart:], both32(n.extent[h].block))
	copy(r[recordDataSize:], both32(n.extent[h].size))
	copy(r[recordDate:], []byte{1980 - 1900, 1, 1})
	if n.folder {
		r[recordFlags] = flagFolder
	}
	copy(r[recordSequence:], both16(1))
	r[recordNameSize] = byte(len(name))
	return r
}

func newDescriptor(kind byte) []byte {
	d := make([]byte, BlockSize)
	d[0] = kind
	copy(d[descriptorID:], standardID)
	d[descriptorVersion] = 1
	return d
}

func bootDescriptor() []byte {
	d := newDescriptor(bootRecord)
	copy(d[bootSystem:], elToritoID)
	le.PutUint32(d[bootCatalogue:], catalogueBlock)
	return d
}

func (w *writer) volumeDescriptor(h hierarchy, label string, blocks int64) []byte {
	const date, noDate = "1980010100000000\x00", "0000000000000000\x00"
	d := newDescriptor(primaryVolume)
	if h == joliet {
		d[0] = supplementaryVolume
		copy(d[volumeEscapes:], jolietEscape)
	}
	putText := func(start, end int, text string) {
		copy(d[start:end], bytes.Repeat(h.encode(" "), end-start))
		copy(d[start:end], h.encode(text))
	}
	putText(volumeSystem, volumeLabel, "")
	putText(volumeLabel, volumeLabel+labelSize, label)
	putText(volumeSetName, volumeApplication, "")
	putText(volumeApplication, volumeFileNames, "BOOTLAB")
	const fileNameSize = 37
	for start := volumeFileNames; start < volumeDates; start += fileNameSize {
		putText(start, start+fileNameSize, "")
	}
	copy(d[volumeBlocks:], both32(blocks))
	copy(d[volumeSetSize:], both16(1))
	copy(d[volumeSequence:], both16(1))
	copy(d[volumeBlockSize:], both16(BlockSize))
	copy(d[volumePathSize:], both32(w.littlePaths[h].size))
	le.PutUint32(d[volumeLittlePaths:], uint32(w.littlePaths[h].block))
	be.PutUint32(d[volumeBigPaths:], uint32(w.bigPaths[h].block))
	copy(d[volumeRoot:], newRecord(h, w.root, []byte(selfName)))
	copy(d[volumeDates:], date+date+noDate+noDate) // created, changed, expires, takes effect
	d[volumeFormatNumber] = 1
	return d
}
