package vga

import "github.com/cespare/xxhash/v2"

// Fingerprint is a hash of what makes the picture, far cheaper than the picture.
func (c *Card) Fingerprint() uint64 {
	var hash xxhash.Digest
	hash.Reset()
	add := func(parts ...[]uint8) {
		for _, part := range parts {
			_, _ = hash.Write(part) // it cannot fail
		}
	}
	r := &c.regs
	base, size := r.decoded()
	add(c.mem.View(uint64(base), uint64(size)))
	add([]uint8{r.Misc, r.AttrIndex & attrDisplayOn}, r.Seq[:], r.CRTC[:], r.Attr[:], r.Gfx[:])
	for i := range r.DAC {
		add(r.DAC[i][:])
	}
	for i, page := range c.vram.pages {
		if page != nil {
			add([]uint8{uint8(i)}, page[:])
		}
	}
	return hash.Sum64()
}
