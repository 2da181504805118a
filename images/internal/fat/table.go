package fat

import (
	"encoding/binary"
	"fmt"

	"example.com/bootlab/images/internal/filesys"
)

const freeCluster = 0

// table is one copy of the file allocation table.
type table struct {
	kind Type
	data []byte // may be cut short; the missing entries read as free
	end  int64  // one past the last cluster
	next int64  // no cluster below it is free
}

func newTable(p *Parameters, data []byte) *table {
	return &table{kind: p.Type(), data: data, end: firstCluster + p.Clusters(), next: firstCluster}
}

// tableSize is the number of bytes that the entries of a volume's clusters take.
func tableSize(p *Parameters) int64 {
	return filesys.DivideUp((firstCluster+p.Clusters())*int64(p.Type()), 8)
}

// endMark ends a chain. It is also the mask of an entry: FAT32 reserves the top four bits.
func (t *table) endMark() int64 { return 1<<min(t.kind, 28) - 1 }

func (t *table) isEnd(entry int64) bool { return entry >= t.endMark()-7 }

func (t *table) badMark() int64 { return t.endMark() - 8 }

// field returns the bytes from the one in which a cluster's entry begins, and the bit at which it does.
func (t *table) field(cluster int64) (data []byte, shift int64) {
	bit := cluster * int64(t.kind)
	return t.data[min(bit/8, int64(len(t.data))):], bit % 8
}

func (t *table) get(cluster int64) int64 {
	var word [4]byte
	data, shift := t.field(cluster)
	copy(word[:], data)
	return int64(binary.LittleEndian.Uint32(word[:])) >> shift & t.endMark()
}

func (t *table) set(cluster, entry int64) {
	var word [4]byte
	data, shift := t.field(cluster)
	copy(word[:], data)
	kept := binary.LittleEndian.Uint32(word[:]) &^ uint32(t.endMark()<<shift)
	binary.LittleEndian.PutUint32(word[:], kept|uint32(entry<<shift))
	copy(data, word[:])
}

func (t *table) countFree() int64 {
	free := t.end - firstCluster
	present := min(t.end, int64(len(t.data))*8/int64(t.kind))
	for cluster := int64(firstCluster); cluster < present; cluster++ {
		if t.get(cluster) != freeCluster {
			free--
		}
	}
	return free
}

// follow returns up to limit clusters of a chain, and marks them in used.
func (t *table) follow(first, limit int64, used filesys.Blocks) ([]int64, error) {
	var chain []int64
	for cluster := first; !t.isEnd(cluster) && int64(len(chain)) < limit; cluster = t.get(cluster) {
		if cluster < firstCluster || cluster >= t.end {
			return chain, fmt.Errorf("its chain leads to cluster %d, which the disk does not have", cluster)
		}
		if used.Has(cluster) {
			return chain, fmt.Errorf("cluster %d is used twice", cluster)
		}
		used.Add(cluster)
		chain = append(chain, cluster)
	}
	return chain, nil
}

// resize cuts a chain to count clusters, or adds the lowest free ones to it. There must be enough.
func (t *table) resize(chain []int64, count int64) []int64 {
	if count < int64(len(chain)) {
		for _, cluster := range chain[count:] {
			t.set(cluster, freeCluster)
			t.next = min(t.next, cluster)
		}
		if count > 0 {
			t.set(chain[count-1], t.endMark())
		}
		return chain[:count]
	}
	for int64(len(chain)) < count {
		for t.get(t.next) != freeCluster {
			t.next++
		}
		t.set(t.next, t.endMark())
		if len(chain) > 0 {
			t.set(chain[len(chain)-1], t.next)
		}
		chain = append(chain, t.next)
	}
	return chain
}

// head is the cluster that a directory entry gives for a chain.
func head(chain []int64) int64 {
	if len(chain) == 0 {
		return 0
	}
	return chain[0]
}

// Offsets and values in FAT32's FSInfo sector, which holds hints for allocating.
const (
	infoLeadSignature   = "RRaA"
	infoMiddleSignature = "rrAa"
	infoMiddle          = 484
	infoFreeCount       = 488
	infoNextFree        = 492
)

func isInfoSector(sector []byte) bool {
	return len(sector) >= SectorSize && string(sector[:4]) == infoLeadSignature && string(sector[infoMiddle:][:4]) == infoMiddleSignature
}

func (t *table) putInfo(sector []byte) {
	copy(sector, infoLeadSignature)
	copy(sector[infoMiddle:], infoMiddleSignature)
	binary.LittleEndian.PutUint32(sector[infoFreeCount:], uint32(t.countFree()))
	binary.LittleEndian.PutUint32(sector[infoNextFree:], uint32(t.next))
	copy(sector[SectorSize-len(bootSignature):], bootSignature)
}
