package vga

import "encoding/binary"

const (
	planeSize = 64 << 10
	vramSize  = 4 * planeSize
	pageSize  = 4 << 10
)

// vram is the four planes, interleaved: byte n of plane p is at 4n+p. Pages are made when first
// written and copied when a checkpoint shares them, which makes a new card and a checkpoint cheap.
type vram struct {
	pages [vramSize / pageSize]*[pageSize]uint8
	owned uint64 // a bit for each page that no checkpoint shares
}

func (v *vram) byteAt(i int) uint8 {
	if page := v.pages[i/pageSize]; page != nil {
		return page[i%pageSize]
	}
	return 0
}

func (v *vram) setByte(i int, b uint8) {
	if v.byteAt(i) != b {
		v.writable(i / pageSize)[i%pageSize] = b
	}
}

// planes returns the byte at offset of each plane, plane 0 lowest.
func (v *vram) planes(offset int) uint32 {
	if page := v.pages[4*offset/pageSize]; page != nil {
		return binary.LittleEndian.Uint32(page[4*offset%pageSize:])
	}
	return 0
}

func (v *vram) setPlanes(offset int, bytes uint32) {
	if v.planes(offset) != bytes {
		binary.LittleEndian.PutUint32(v.writable(4 * offset / pageSize)[4*offset%pageSize:], bytes)
	}
}

func (v *vram) writable(n int) *[pageSize]uint8 {
	if v.owned>>n&1 == 0 {
		page := new([pageSize]uint8)
		if shared := v.pages[n]; shared != nil {
			*page = *shared
		}
		v.pages[n] = page
		v.owned |= 1 << n
	}
	return v.pages[n]
}
