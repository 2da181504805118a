package fat

import (
	"errors"
	"fmt"
	"io"

	"example.com/bootlab/images/internal/filesys"
)

var errCutShort = errors.New("the image is cut short before its end")

// Volume reads a file system. It is a filesys.Reader.
type Volume struct {
	Parameters
	image *io.SectionReader // from the boot sector; it may end before the volume does
	table *table
}

// Open reads the FAT of the volume that p describes.
func Open(image *io.SectionReader, p Parameters) (*Volume, error) {
	v := &Volume{Parameters: p, image: image}
	var err error
	v.table, err = v.readTable(p.activeFAT())
	return v, err
}

func (v *Volume) readTable(n int) (*table, error) {
	data, err := filesys.ReadWithin(v.image, v.fatOffset(n), min(v.fatSize(), tableSize(&v.Parameters)))
	return newTable(&v.Parameters, data), err
}

// FreeBytes is the size of the unused clusters.
func (v *Volume) FreeBytes() int64 { return v.table.countFree() * v.ClusterSize() }

// fixedRoot is the Start of a root folder that is no chain of clusters.
const fixedRoot = -1

func (v *Volume) Root() filesys.Entry {
	if v.Type() == FAT32 {
		return filesys.Entry{Folder: true, Start: int64(v.RootCluster)}
	}
	return filesys.Entry{Folder: true, Start: fixedRoot}
}

// readFolder returns as much of a folder as it can.
func (v *Volume) readFolder(start int64, used filesys.Blocks) (data []byte, chain []int64, err error) {
	if start == fixedRoot {
		data, err = filesys.ReadWithin(v.image, v.RootOffset(), v.rootSize())
		return data, nil, err
	}
	chain, chainErr := v.table.follow(start, v.clustersFor(maxFolderSize), used)
	for _, cluster := range chain {
		part, err := filesys.ReadWithin(v.image, v.clusterOffset(cluster), v.ClusterSize())
		data = append(data, part...)
		if err != nil {
			return data, chain, err
		}
		if int64(len(part)) < v.ClusterSize() {
			return data, chain, errCutShort
		}
	}
	return data, chain, chainErr
}

func (v *Volume) List(folder filesys.Entry, used filesys.Blocks) ([]filesys.Entry, error) {
	data, _, err := v.readFolder(folder.Start, used)
	var entries []filesys.Entry
	for r := range records(data, v.Type()) {
		if !r.label && !r.isDot() {
			entries = append(entries, r.Entry)
		}
	}
	return entries, err
}

func (v *Volume) Locate(file filesys.Entry, used filesys.Blocks) ([]*io.SectionReader, error) {
	chain, err := v.table.follow(file.Start, v.clustersFor(file.Size), used)
	if err != nil {
		return nil, err
	}
	have := int64(len(chain)) * v.ClusterSize()
	if have < file.Size {
		return nil, fmt.Errorf("its chain ends after %d of %d bytes", have, file.Size)
	}
	var parts []*io.SectionReader
	for _, run := range v.runs(chain, file.Size) {
		if run.Offset+run.Size > v.image.Size() {
			return nil, errCutShort
		}
		parts = append(parts, io.NewSectionReader(v.image, run.Offset, run.Size))
	}
	return parts, nil
}

// runs returns the ranges that hold the first size bytes of a chain, with neighbouring clusters joined.
func (v *Volume) runs(chain []int64, size int64) []Range {
	var runs []Range
	for i, cluster := range chain {
		if i == 0 || cluster != chain[i-1]+1 {
			runs = append(runs, Range{Offset: v.clusterOffset(cluster)})
		}
		part := min(size, v.ClusterSize())
		runs[len(runs)-1].Size += part
		size -= part
	}
	return runs
}

// Name is the volume's label: the root folder's, else the parameter block's.
func (v *Volume) Name() string {
	data, _, _ := v.readFolder(v.Root().Start, filesys.Blocks{}) // a listing reports any damage
	for r := range records(data, v.Type()) {
		if r.label {
			return r.Name
		}
	}
	if v.Signature == extendedSignature && v.Label != noLabel() {
		return fromCodePage437(v.Label[:])
	}
	return ""
}
