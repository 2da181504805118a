package images

import (
	"fmt"
	"io"
	"slices"

	"example.com/bootlab/images/internal/fat"
	"example.com/bootlab/images/internal/filesys"
)

// WholeDisk is the number of a partition that stands for the disk itself. The number 0 is the first partition with a FAT volume.
const WholeDisk = -1

// Volume reads a FAT12, FAT16, FAT32 or ISO 9660 file system.
type Volume struct {
	reader filesys.Reader
}

// Entry describes a file or folder of a Volume.
type Entry struct {
	Name      string `json:"name"`       // the path, of long names where there are any
	ShortName string `json:"short_name"` // the last part, as DOS shows it
	Size      int64  `json:"size"`       // in bytes
	Folder    bool   `json:"folder"`     // it is no file
}

// OpenVolume finds the file system on a floppy or CD, or else in the active or first
// partition of a hard disk that has one. It keeps disk, and never changes it.
func OpenVolume(disk []byte) (*Volume, error) {
	s, err := newSurvey(wholeImage(disk))
	if err != nil {
		return nil, err
	}
	return s.open(s.activeOrFirst())
}

// OpenPartition opens the file system in a partition of a disk that need not be in memory.
// The number 0 takes the first that there is, on a disk with or without partitions.
func OpenPartition(disk *io.SectionReader, number int) (*Volume, error) {
	s, err := newSurvey(disk)
	if err != nil {
		return nil, err
	}
	a, err := s.choose(number)
	if err != nil {
		return nil, err
	}
	return s.open(a)
}

func (s *survey) open(a *area) (*Volume, error) {
	if s.isCD(a) {
		return &Volume{reader: s.cd}, nil
	}
	if !a.hasFAT() {
		return nil, s.noVolume(a)
	}
	v, err := fat.Open(a.image, a.parameters)
	if err != nil {
		return nil, err
	}
	return &Volume{reader: v}, nil
}

// Files lists every file and folder, each folder before what it holds. On a
// damaged disk it returns what can be read, beside the error.
func (v *Volume) Files() ([]Entry, error) {
	entries, err := filesys.Walk(v.reader, v.reader.Root(), filesys.Blocks{})
	return appendEntries(nil, entries), err
}

func appendEntries(list []Entry, entries []filesys.Entry) []Entry {
	for _, e := range entries {
		list = append(list, Entry{Name: e.Path, ShortName: e.ShortName, Size: e.Size, Folder: e.Folder})
	}
	return list
}

// ReadFile returns a file's contents. The path may use long or short names, in
// any case. If there is no such file, the error matches fs.ErrNotExist.
func (v *Volume) ReadFile(name string) ([]byte, error) {
	e, err := filesys.Find(v.reader, name)
	if err != nil {
		return nil, err
	}
	if e.Folder {
		return nil, fmt.Errorf("%q is a folder", name)
	}
	return filesys.Read(v.reader, e, filesys.Blocks{})
}

// Contents reads every file and folder, as a Layout takes them. It leaves out a CD's symbolic links.
func (v *Volume) Contents() ([]File, error) {
	entries, err := filesys.Walk(v.reader, v.reader.Root(), filesys.Blocks{})
	if err != nil {
		return nil, err
	}
	return v.readAll(entries)
}

func (v *Volume) readAll(entries []filesys.Entry) ([]File, error) {
	if len(entries) > 1 {
		entries = slices.DeleteFunc(entries, func(e filesys.Entry) bool { return e.Link })
	}
	var total int64
	used := filesys.Blocks{}
	for _, e := range entries {
		if e.Unsafe {
			return nil, fmt.Errorf("the disk has a file called %q, which is not a safe name", e.Path)
		}
		if err := filesys.Verify(v.reader, e, used); err != nil {
			return nil, err
		}
		total += e.Size
	}
	if total > MaxSize {
		return nil, fmt.Errorf("the files have %d MiB, over the limit of %d for reading at once; name fewer", total>>20, MaxSize>>20)
	}
	files := make([]File, len(entries))
	for i, e := range entries {
		files[i] = File{Name: e.Path, Folder: e.Folder}
		if e.Folder {
			continue
		}
		var err error
		files[i].Data, err = filesys.Read(v.reader, e, filesys.Blocks{})
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}
