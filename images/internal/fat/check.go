package fat

import (
	"errors"
	"fmt"
	"strings"

	"example.com/bootlab/images/internal/filesys"
)

// Check returns the first damage that it finds. On a volume without any, every cluster
// that is neither free nor bad belongs to exactly one file or folder.
func (v *Volume) Check() error {
	used := filesys.Blocks{}
	entries, err := filesys.Walk(v, v.Root(), used)
	if err != nil {
		return err
	}
	if err := v.checkEntries(entries, used); err != nil {
		return err
	}
	lacking := v.Size() - v.image.Size()
	if lacking > 0 {
		return fmt.Errorf("the image is cut short %d bytes before the end of the volume", lacking)
	}
	if v.fatSize() < tableSize(&v.Parameters) {
		return fmt.Errorf("its FAT of %d sectors is too small for its %d clusters", v.FATSectors(), v.Clusters())
	}
	media := v.table.get(0)
	if media|0x0F != v.table.endMark() {
		return fmt.Errorf("its FAT begins with %X, which is no media byte", media)
	}
	if err := v.checkCopies(); err != nil {
		return err
	}
	return v.checkLostClusters(used)
}

func (v *Volume) checkEntries(entries []filesys.Entry, used filesys.Blocks) error {
	paths := make(map[string]bool, len(entries))
	for _, e := range entries {
		key := strings.ToUpper(e.Path)
		if paths[key] {
			return fmt.Errorf("two entries are called %q", e.Path)
		}
		paths[key] = true
		if e.Folder {
			if err := v.checkDots(e); err != nil {
				return fmt.Errorf("the folder %q is damaged: %w", e.Path, err)
			}
			continue
		}
		if err := filesys.Verify(v, e, used); err != nil {
			return err
		}
		if err := v.checkEnd(e); err != nil {
			return fmt.Errorf("the file %q is damaged: %w", e.Path, err)
		}
	}
	return nil
}

// checkDots finds a folder whose first cluster holds something else.
func (v *Volume) checkDots(folder filesys.Entry) error {
	if folder.Start >= v.table.end {
		return errors.New("it has no cluster")
	}
	data, err := filesys.ReadWithin(v.image, v.clusterOffset(folder.Start), v.ClusterSize())
	if err != nil {
		return err
	}
	for r := range records(data, v.Type()) {
		if r.ShortName == "." {
			return nil
		}
	}
	return errors.New(`it has no "." entry`)
}

// checkEnd checks that a file's chain, which is long enough, ends where the file does.
func (v *Volume) checkEnd(file filesys.Entry) error {
	after := file.Start
	for range v.clustersFor(file.Size) {
		after = v.table.get(after)
	}
	switch {
	case file.Size == 0 && file.Start == 0, file.Size > 0 && v.table.isEnd(after):
		return nil
	case after == freeCluster:
		return errors.New("its last cluster is marked as free")
	}
	return fmt.Errorf("its chain goes on past its %d bytes", file.Size)
}

func (v *Volume) checkCopies() error {
	for n := 1; n < int(v.FATs) && v.mirrored(); n++ {
		other, err := v.readTable(n)
		if err != nil {
			return err
		}
		for cluster := int64(firstCluster); cluster < v.table.end; cluster++ {
			if other.get(cluster) != v.table.get(cluster) {
				return fmt.Errorf("its FATs 1 and %d differ at cluster %d", n+1, cluster)
			}
		}
	}
	return nil
}

func (v *Volume) checkLostClusters(used filesys.Blocks) error {
	for cluster := int64(firstCluster); cluster < v.table.end; cluster++ {
		entry := v.table.get(cluster)
		if entry != freeCluster && entry != v.table.badMark() && !used.Has(cluster) {
			return fmt.Errorf("cluster %d is marked as used, but belongs to no file", cluster)
		}
	}
	return nil
}
