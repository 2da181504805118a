package fat

import (
	"fmt"
	"hash/crc32"
	"strings"

	"example.com/bootlab/images/internal/filesys"
)

// Tree is the contents of a volume that is yet to be made.
type Tree struct {
	root  *node
	label []byte // its directory entry, if it has one
}

// node is a file or folder of a Tree.
type node struct {
	name     string
	data     []byte
	folder   bool
	children []*node
	listSize int64            // the bytes of the children's entries
	byName   map[string]*node // upper case, as FAT compares names
}

// NewTree checks that FAT can store the names.
func NewTree(files []filesys.File, label string) (*Tree, error) {
	t := &Tree{root: &node{folder: true}}
	if label != "" {
		name, err := parseLabel(label)
		if err != nil {
			return nil, err
		}
		t.label = appendEntry(nil, name, attributeLabel, 0, 0)
	}
	for _, f := range files {
		if err := t.add(f); err != nil {
			return nil, err
		}
	}
	return t, nil
}

func (t *Tree) add(f filesys.File) error {
	parts, err := splitPath(f.Path)
	if err != nil {
		return err
	}
	at := t.root
	for i, part := range parts {
		folder := f.Folder || i < len(parts)-1
		child := at.byName[strings.ToUpper(part)]
		if child == nil {
			child = at.add(&node{name: part, folder: folder})
			if at.size() > maxFolderSize {
				return folderOverLimit(f.Path)
			}
		} else if !folder || !child.folder {
			return nameClash(f.Path, child.name)
		}
		at = child
	}
	at.data = f.Data
	return nil
}

func folderOverLimit(path string) error {
	return fmt.Errorf("cannot store %q: its folder is over FAT's limit of %d entries", path, maxFolderSize/entrySize)
}

func nameClash(path, other string) error {
	return fmt.Errorf("cannot store %q: the disk already has %q, and FAT ignores case; give it another name", path, other)
}

func (n *node) add(child *node) *node {
	if n.byName == nil {
		n.byName = make(map[string]*node)
	}
	n.byName[strings.ToUpper(child.name)] = child
	n.children = append(n.children, child)
	n.listSize += int64(entriesFor(child.name)) * entrySize
	return child
}

// size is the number of bytes that n takes in the data area.
func (n *node) size() int64 {
	if n.folder {
		return 2*entrySize + n.listSize
	}
	return int64(len(n.data))
}

func (t *Tree) rootSize() int64 { return int64(len(t.label)) + t.root.listSize }

// rootClusters is 0 where the root folder has an area of its own.
func (t *Tree) rootClusters(p *Parameters) int64 {
	if p.Type() != FAT32 {
		return 0
	}
	return max(1, p.clustersFor(t.rootSize()))
}

// Clusters counts those that the tree would take on a volume.
func (t *Tree) Clusters(p *Parameters) int64 { return t.rootClusters(p) + t.root.clustersUnder(p) }

func (n *node) clustersUnder(p *Parameters) (count int64) {
	for _, child := range n.children {
		count += p.clustersFor(child.size()) + child.clustersUnder(p)
	}
	return count
}

// FullError says that files do not fit a volume.
type FullError struct{ Room, Lacking int64 }

func (e *FullError) Error() string {
	return fmt.Sprintf("the disk is full: it has room for %d bytes of files, and these need %d more", e.Room, e.Lacking)
}

// Range is a part of a volume that holds raw data.
type Range struct {
	Name         string // for messages
	Offset, Size int64  // in bytes
}

// formatter lays a tree out on a new volume.
type formatter struct {
	Parameters
	volume []byte
	table  *table
}

// Format makes a file system in volume, which has its boot code already and is otherwise zeros.
// The clusters under raw are marked bad, so that nothing takes them.
func Format(volume []byte, p Parameters, tree *Tree, raw []Range) error {
	if p.Clusters() < 1 {
		return fmt.Errorf("the disk is full: the program's %d sectors leave no room for %s; choose a larger --format", p.ReservedSectors, p.Type())
	}
	f := &formatter{Parameters: p, volume: volume}
	f.table = newTable(&p, volume[p.fatOffset(0):][:p.fatSize()])
	f.table.set(0, f.table.endMark()&^0xFF|int64(p.Media))
	f.table.set(1, f.table.endMark())
	if err := f.reserve(raw); err != nil {
		return err
	}
	if err := f.checkRoom(tree); err != nil {
		return err
	}
	f.writeRoot(tree)
	for n := 1; n < int(p.FATs); n++ {
		copy(volume[p.fatOffset(n):], f.table.data)
	}
	f.Serial = crc32.ChecksumIEEE(volume[:p.dataOffset()])
	if tree.label != nil {
		f.Label = shortName(tree.label)
	}
	if err := putParameters(volume[:SectorSize], f.Parameters); err != nil {
		return err
	}
	if p.Type() == FAT32 {
		info := p.sectorOffset(int64(p.InfoSector))
		f.table.putInfo(volume[info:][:SectorSize])
		copy(volume[p.sectorOffset(int64(p.BackupSector)):], volume[:info+SectorSize])
	}
	return nil
}

func (f *formatter) reserve(raw []Range) error {
	for _, r := range raw {
		if r.Offset < f.dataOffset() {
			return fmt.Errorf("%s overlaps the FAT and root folder, which end at sector %d; move it, or use --add",
				r.Name, f.dataOffset()/SectorSize-1)
		}
		last := min(f.clusterAt(r.Offset+r.Size-1), f.table.end-1)
		for cluster := f.clusterAt(r.Offset); cluster <= last; cluster++ {
			f.table.set(cluster, f.table.badMark())
		}
	}
	return nil
}

func (f *formatter) checkRoom(tree *Tree) error {
	if f.Type() != FAT32 && tree.rootSize() > f.rootSize() {
		return fmt.Errorf("the root folder is full: it has %d entries, and these names need %d; put files in a folder with --add FILE=FOLDER/NAME",
			f.RootEntries, tree.rootSize()/entrySize)
	}
	free := f.table.countFree()
	over := tree.Clusters(&f.Parameters) - free
	if over > 0 {
		return &FullError{Room: free * f.ClusterSize(), Lacking: over * f.ClusterSize()}
	}
	return nil
}

func (f *formatter) writeRoot(tree *Tree) {
	chain := f.table.resize(nil, tree.rootClusters(&f.Parameters))
	list := f.writeChildren(tree.label, tree.root, 0)
	if f.Type() == FAT32 {
		f.RootCluster = uint32(head(chain))
		f.writeChain(chain, list)
	} else {
		copy(f.volume[f.RootOffset():], list)
	}
}

// writeChildren stores all that is in folder, which starts at cluster self, and appends its entries to list.
func (f *formatter) writeChildren(list []byte, folder *node, self int64) []byte {
	namer := newShortNamer()
	for _, child := range folder.children {
		namer.reserve(child.name)
	}
	for _, child := range folder.children {
		chain := f.table.resize(nil, f.clustersFor(child.size()))
		short := namer.shortName(child.name)
		list = appendLongName(list, child.name, short)
		if child.folder {
			f.writeChain(chain, f.writeChildren(dotEntries(head(chain), self), child, head(chain)))
			list = appendEntry(list, short, attributeFolder, head(chain), 0)
		} else {
			f.writeChain(chain, child.data)
			list = appendEntry(list, short, attributeArchive, head(chain), child.size())
		}
	}
	return list
}

func (f *formatter) writeChain(chain []int64, data []byte) {
	for _, cluster := range chain {
		copied := copy(f.volume[f.clusterOffset(cluster):][:f.ClusterSize()], data)
		data = data[copied:]
	}
}
