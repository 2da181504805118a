package fat

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"example.com/bootlab/images/internal/filesys"
)

// Editor changes a volume. The image is consistent only after Flush, and not at all after an error.
type Editor struct {
	*Volume
	out      io.WriterAt
	oldTable []byte
	free     int64             // clusters
	folders  map[int64]*folder // those read so far, by their Start
	written  map[*record]bool  // the files that this editor stored
	buffer   []byte
}

// Source is a file or folder to store.
type Source struct {
	Path   string
	Folder bool
	Size   int64
	Open   func() (io.ReadCloser, error)
}

// Edit refuses a damaged volume. Out writes to the place that the volume reads from.
func (v *Volume) Edit(out io.WriterAt) (*Editor, error) {
	const bufferSize = 256 << 10
	if err := v.Check(); err != nil {
		return nil, err
	}
	return &Editor{
		Volume:   v,
		out:      out,
		oldTable: slices.Clone(v.table.data),
		free:     v.table.countFree(),
		folders:  make(map[int64]*folder),
		written:  make(map[*record]bool),
		buffer:   make([]byte, bufferSize),
	}, nil
}

func (e *Editor) folder(start int64) (*folder, error) {
	if f, ok := e.folders[start]; ok {
		return f, nil
	}
	data, chain, err := e.readFolder(start, filesys.Blocks{})
	if err != nil {
		return nil, err
	}
	f := newFolder(e.Type(), chain, data)
	f.isRoot = start == e.Root().Start
	e.folders[start] = f
	return f, nil
}

// lookUp returns a path's record, which is nil if there is none, and the folder that holds it.
func (e *Editor) lookUp(parts []string) (*folder, *record, error) {
	var parent *folder
	at := &record{Entry: e.Root()}
	for _, part := range parts {
		if at == nil || !at.Folder {
			return nil, nil, nil
		}
		var err error
		parent, err = e.folder(at.Start)
		if err != nil {
			return nil, nil, err
		}
		at = parent.find(part)
	}
	return parent, at, nil
}

func (e *Editor) chain(r *record) ([]int64, error) {
	if r.Start == 0 {
		return nil, nil
	}
	return e.table.follow(r.Start, e.Clusters(), filesys.Blocks{})
}

func (e *Editor) resize(chain []int64, count int64) ([]int64, error) {
	growth := count - int64(len(chain))
	if growth > e.free {
		return nil, fmt.Errorf("the disk is full: it lacks %d bytes; make room with --remove", (growth-e.free)*e.ClusterSize())
	}
	e.free -= growth
	return e.table.resize(chain, count), nil
}

// Remove deletes a file, or a folder with all that is in it.
func (e *Editor) Remove(path string) error {
	parts := filesys.Split(path)
	if len(parts) == 0 {
		return errors.New("the root folder cannot be removed; name the files in it")
	}
	parent, r, err := e.lookUp(parts)
	if err != nil {
		return err
	}
	if r == nil {
		return filesys.NotFound(path)
	}
	parent.remove(r)
	return e.release(r)
}

// release frees the clusters of a record, and of all that is under it.
func (e *Editor) release(r *record) error {
	if r.Folder {
		f, err := e.folder(r.Start)
		if err != nil {
			return err
		}
		delete(e.folders, r.Start)
		for child := range records(f.data, e.Type()) {
			if child.label || child.isDot() {
				continue
			}
			if err := e.release(&child); err != nil {
				return err
			}
		}
	}
	chain, err := e.chain(r)
	if err != nil {
		return err
	}
	_, err = e.resize(chain, 0)
	return err
}

// Store adds files and folders, and replaces the contents of the files that are there.
func (e *Editor) Store(sources []Source) error {
	// Files that shrink go first, so that whatever fits in the end also fits on the way.
	var first, rest []Source
	for _, s := range sources {
		_, old, err := e.lookUp(filesys.Split(s.Path))
		if err != nil {
			return err
		}
		if old != nil && s.Size < old.Size {
			first = append(first, s)
		} else {
			rest = append(rest, s)
		}
	}
	for _, s := range slices.Concat(first, rest) {
		if err := e.store(s); err != nil {
			return err
		}
	}
	return nil
}

func (e *Editor) store(s Source) error {
	parts, err := splitPath(s.Path)
	if err != nil {
		return err
	}
	var parent *folder
	at := &record{Entry: e.Root()}
	for i, part := range parts {
		parent, err = e.folder(at.Start)
		if err != nil {
			return err
		}
		wantFolder := s.Folder || i < len(parts)-1
		at = parent.find(part)
		switch {
		case at == nil:
			at, err = e.create(parent, part, wantFolder)
		case e.written[at]:
			return nameClash(s.Path, at.Name)
		case at.Folder && !wantFolder:
			err = fmt.Errorf("%q is a folder; end the name in / to put the file in it", at.Name)
		case wantFolder && !at.Folder:
			err = fmt.Errorf("%q is a file; --remove it to make way for a folder", at.Name)
		}
		if err != nil {
			return fmt.Errorf("cannot store %q: %w", s.Path, err)
		}
	}
	if s.Folder {
		return nil
	}
	e.written[at] = true
	if err := e.writeFile(parent, at, s); err != nil {
		return fmt.Errorf("cannot store %q: %w", s.Path, err)
	}
	return nil
}

// create adds an empty file or folder.
func (e *Editor) create(parent *folder, name string, isFolder bool) (*record, error) {
	short := parent.namer.shortName(name)
	entries := appendLongName(nil, name, short)
	if !isFolder {
		return e.insert(parent, appendEntry(entries, short, attributeArchive, 0, 0))
	}
	chain, err := e.resize(nil, 1)
	if err != nil {
		return nil, err
	}
	parentCluster := head(parent.chain)
	if parent.isRoot {
		parentCluster = 0
	}
	data := make([]byte, e.ClusterSize())
	copy(data, dotEntries(head(chain), parentCluster))
	made := newFolder(e.Type(), chain, data)
	made.changed = true
	e.folders[head(chain)] = made
	return e.insert(parent, appendEntry(entries, short, attributeFolder, head(chain), 0))
}

// insert puts a record's entries into a folder, which grows if it must.
func (e *Editor) insert(f *folder, entries []byte) (*record, error) {
	offset := f.findGap(len(entries))
	end := int64(offset + len(entries))
	switch {
	case end <= int64(len(f.data)):
		return f.put(offset, entries), nil
	case f.chain == nil:
		return nil, fmt.Errorf("the root folder is full: it has %d entries; put files in a folder with --add FILE=FOLDER/NAME", e.RootEntries)
	case end > maxFolderSize:
		return nil, fmt.Errorf("its folder is over FAT's limit of %d entries", maxFolderSize/entrySize)
	}
	chain, err := e.resize(f.chain, e.clustersFor(end))
	if err != nil {
		return nil, err
	}
	added := int64(len(chain)-len(f.chain)) * e.ClusterSize()
	f.chain = chain
	f.data = append(f.data, make([]byte, added)...)
	return f.put(offset, entries), nil
}

// writeFile keeps the clusters that a file has, since boot code may know where they are.
func (e *Editor) writeFile(parent *folder, r *record, s Source) error {
	if s.Size > math.MaxUint32 {
		return errors.New("FAT holds no file of 4 GiB or more")
	}
	chain, err := e.chain(r)
	if err != nil {
		return err
	}
	chain, err = e.resize(chain, e.clustersFor(s.Size))
	if err != nil {
		return err
	}
	parent.setContents(r, head(chain), s.Size)
	in, err := s.Open()
	if err != nil {
		return err
	}
	defer in.Close()
	if err := e.writeChain(chain, in, s.Size); err != nil {
		return err
	}
	more, _ := in.Read(e.buffer[:1]) // the end of the file is the error that is hoped for
	if more > 0 {
		return fmt.Errorf("it holds more than the %d bytes that the host gave as its size; add a copy of it", s.Size)
	}
	return nil
}

// writeChain fills a chain with size bytes of in, and then with zeros.
func (e *Editor) writeChain(chain []int64, in io.Reader, size int64) error {
	total := int64(len(chain)) * e.ClusterSize()
	padded := io.MultiReader(io.LimitReader(in, size), bytes.NewReader(make([]byte, total-size)))
	for _, run := range e.runs(chain, total) {
		copied, err := io.CopyBuffer(io.NewOffsetWriter(e.out, run.Offset), io.LimitReader(padded, run.Size), e.buffer)
		if err != nil {
			return err
		}
		if copied < run.Size {
			return errors.New("it became shorter while it was read")
		}
	}
	return nil
}

// Flush writes the folders and the tables.
func (e *Editor) Flush() error {
	for _, f := range e.folders {
		if err := e.writeFolder(f); err != nil {
			return err
		}
	}
	if bytes.Equal(e.table.data, e.oldTable) {
		return nil
	}
	// The first two entries hold flags, in which the copies may differ.
	skipped := firstCluster * int64(e.Type()) / 8
	for n := range int(e.FATs) {
		if !e.mirrored() && n != e.activeFAT() {
			continue
		}
		if _, err := e.out.WriteAt(e.table.data[skipped:], e.fatOffset(n)+skipped); err != nil {
			return err
		}
	}
	return e.changeReserved(e.InfoSector, func(sector []byte) {
		if isInfoSector(sector) {
			e.table.putInfo(sector)
		}
	})
}

func (e *Editor) writeFolder(f *folder) error {
	switch {
	case !f.changed:
		return nil
	case f.chain == nil:
		_, err := e.out.WriteAt(f.data, e.RootOffset())
		return err
	}
	return e.writeChain(f.chain, bytes.NewReader(f.data), int64(len(f.data)))
}
