package cpu

import (
	"iter"
	"math/bits"
)

// blockTable is a hash table of blocks, chained through the blocks themselves.
// It is several times quicker than a map with the same key.
type blockTable struct {
	buckets []*Block
	shift   uint8 // takes a hash to a bucket
	count   int
}

func newBlockTable(buckets int) blockTable {
	return blockTable{buckets: make([]*Block, buckets), shift: uint8(bits.LeadingZeros64(uint64(buckets - 1)))}
}

func (t *blockTable) bucket(ip uint64, x Context, key uint64) **Block {
	const goldenRatio = 0x9E3779B97F4A7C15
	hash := (ip + uint64(x) + key<<8) * goldenRatio
	return &t.buckets[hash>>(t.shift&63)]
}

func (t *blockTable) find(ip uint64, x Context, key uint64) *Block {
	b := *t.bucket(ip, x, key)
	for b != nil && (b.IP != ip || b.Context != x || b.Guard.Key != key) {
		b = b.sameBucket
	}
	return b
}

func (t *blockTable) add(b *Block) {
	if t.count >= len(t.buckets)/2 {
		larger := newBlockTable(4 * len(t.buckets))
		for old := range t.all() {
			larger.add(old)
		}
		*t = larger
	}
	first := t.bucket(b.IP, b.Context, b.Guard.Key)
	b.sameBucket = *first
	*first = b
	t.count++
}

func (t *blockTable) remove(b *Block) {
	link := t.bucket(b.IP, b.Context, b.Guard.Key)
	for *link != b {
		link = &(*link).sameBucket
	}
	*link = b.sameBucket
	b.sameBucket = nil
	t.count--
}

// all yields every block. The one that it has yielded may be removed.
func (t *blockTable) all() iter.Seq[*Block] {
	return func(yield func(*Block) bool) {
		for _, b := range t.buckets {
			for b != nil {
				next := b.sameBucket
				if !yield(b) {
					return
				}
				b = next
			}
		}
	}
}
