package vga

import (
	"encoding/binary"

	"github.com/cespare/xxhash/v2"

	"example.com/bootlab/emu/internal/mem"
)

const (
	blockSize  = mem.VideoBlockSize
	blockCount = MemorySize / blockSize
	// zeroBlockHash is subtracted from the hash of each block, so that one that was never written needs none.
	zeroBlockHash = 0xEA19780EF5C43DF9
)

// Fingerprint is a hash of what makes the picture. It reads only the window, and the video memory that has been written since the last call.
func (c *Card) Fingerprint() uint64 {
	var hash xxhash.Digest
	hash.Reset()
	add := func(value uint64) {
		var bytes [8]uint8
		binary.LittleEndian.PutUint64(bytes[:], value)
		_, _ = hash.Write(bytes[:]) // it cannot fail
	}
	add(c.regs.fingerprint())
	if c.window.addressing == oddEven {
		add(xxhash.Sum64(c.windowRAM()))
	}
	first, end := c.regs.shownBlocks()
	for block := first; block < end; block++ {
		add(c.blockHash(block))
	}
	return hash.Sum64()
}

// shownBlocks returns the range of blocks that the display may read.
func (r *Registers) shownBlocks() (first, end int) {
	if !r.Extended() {
		return 0, vgaMemory / blockSize
	}
	return r.lineStart(0) / blockSize, (r.lineStart(0) + r.displaySize() + blockSize - 1) / blockSize
}

// blockHash is the same whether or not the block is lent as a bank.
func (c *Card) blockHash(block int) uint64 {
	offset, lent := c.window.offsetOf(block * blockSize)
	if lent && c.window.addressing == chained {
		return xxhash.Sum64(c.windowRAM()[offset:][:blockSize]) - zeroBlockHash
	}
	if c.mem.TakeVideoDirty(block) {
		c.blockHashes[block] = xxhash.Sum64(c.mem.VideoRAM()[block*blockSize:][:blockSize]) - zeroBlockHash
	}
	return c.blockHashes[block]
}

// fingerprint is a hash of the registers that shape the picture.
func (r *Registers) fingerprint() uint64 {
	var buffer [1024]uint8
	bytes := append(buffer[:0], r.Misc, r.AttrIndex&attrDisplayOn)
	for _, part := range [...][]uint8{r.Seq[:], r.CRTC[:], r.Attr[:], r.Gfx[:]} {
		bytes = append(bytes, part...)
	}
	for i := range r.DAC {
		bytes = append(bytes, r.DAC[i][:]...)
	}
	for index, value := range r.dispi {
		if index != DispiBank {
			bytes = binary.LittleEndian.AppendUint16(bytes, value)
		}
	}
	if r.bigEndian {
		bytes = append(bytes, 1)
	}
	return xxhash.Sum64(bytes)
}
