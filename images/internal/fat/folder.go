package fat

import (
	"strings"
)

// folder is the entries of one folder, held in memory while they are changed.
type folder struct {
	kind     Type
	chain    []int64 // nil for a root folder that has an area of its own
	isRoot   bool
	data     []byte
	byName   map[string]*record // by long and by short name, in upper case
	label    *record
	namer    *shortNamer
	firstGap int // no entry before this offset is free
	changed  bool
}

func newFolder(kind Type, chain []int64, data []byte) *folder {
	f := &folder{kind: kind, chain: chain, data: data, byName: make(map[string]*record), namer: newShortNamer()}
	for offset := 0; offset < len(data); offset += entrySize {
		if data[offset] == endOfFolder {
			clear(data[offset:]) // or a new entry here would bring what follows it to life
			break
		}
	}
	for r := range records(data, kind) {
		f.index(&r)
	}
	return f
}

func (f *folder) index(r *record) {
	switch {
	case r.label && f.label == nil:
		f.label = r
	case !r.label && !r.isDot():
		f.byName[strings.ToUpper(r.ShortName)] = r
		f.byName[strings.ToUpper(r.Name)] = r
		f.namer.taken[r.short] = true
		f.namer.reserve(r.Name)
	}
}

func (f *folder) find(name string) *record { return f.byName[strings.ToUpper(name)] }

func (f *folder) isFree(offset int) bool {
	return f.data[offset] == endOfFolder || f.data[offset] == deletedEntry
}

// findGap returns the offset of the first free entries that hold size bytes. They may run past the end of the data.
func (f *folder) findGap(size int) int {
	for f.firstGap < len(f.data) && !f.isFree(f.firstGap) {
		f.firstGap += entrySize
	}
	start := f.firstGap
	for offset := start; offset < len(f.data) && offset < start+size; offset += entrySize {
		if !f.isFree(offset) {
			start = offset + entrySize
		}
	}
	return start
}

// put stores the entries of one record at offset.
func (f *folder) put(offset int, entries []byte) *record {
	copy(f.data[offset:], entries)
	f.changed = true
	var added record
	for r := range records(entries, f.kind) {
		added = r
	}
	added.first += offset
	added.offset += offset
	f.index(&added)
	return &added
}

func (f *folder) remove(r *record) {
	for offset := r.first; offset <= r.offset; offset += entrySize {
		f.data[offset] = deletedEntry
	}
	f.firstGap = min(f.firstGap, r.first)
	f.changed = true
	if r.label {
		f.label = nil
		return
	}
	delete(f.byName, strings.ToUpper(r.Name))
	delete(f.byName, strings.ToUpper(r.ShortName))
	delete(f.namer.taken, r.short)
}

// setContents changes where a record's data lies, and keeps its name, attributes and dates.
func (f *folder) setContents(r *record, cluster, size int64) {
	r.Start = cluster
	r.Size = size
	putContents(f.data[r.offset:], f.kind, cluster, size)
	f.changed = true
}
