package bios

import (
	"encoding/binary"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/kernel"
)

const (
	megabyte = 1 << 20
	// reservedTop is the end of RAM that SeaBIOS keeps. It is kept here too, so
	// that programs print the same sizes.
	reservedTop = 128 << 10
)

// moveBlock copies CX words between the bases of two descriptors.
func (b *BIOS) moveBlock(r *Regs) {
	var table [32]byte
	b.read(linear(r.ES, r.SI), table[:])
	base := func(descriptor []byte) uint64 {
		return uint64(binary.LittleEndian.Uint32(descriptor[2:])&0xFFFFFF | uint32(descriptor[7])<<24)
	}
	a20 := b.mem.A20()
	b.mem.SetA20(b.cpu.Model() != cpu.I8086)
	block := make([]byte, 2*int(r.C.X()))
	b.mem.Read(base(table[16:]), block)
	b.mem.Write(base(table[24:]), block)
	b.mem.SetA20(a20)
	r.finish(0)
}

func (b *BIOS) usableTop() uint64 { return max(b.mem.Size()-reservedTop, megabyte) }

func (b *BIOS) memoryQuery(r *Regs) {
	top := b.usableTop()
	switch r.A.L() {
	case 0x01:
		below := uint16((min(top, 16*megabyte) - megabyte) >> 10)    // in KiB
		above := uint16((max(top, 16*megabyte) - 16*megabyte) >> 16) // in blocks of 64 KiB
		r.A.setX(below)
		r.C.setX(below)
		r.B.setX(above)
		r.D.setX(above)
		r.succeed()
	case 0x20:
		b.memoryMapEntry(r)
	default:
		b.unsupportedSubfunction()
		r.finish(systemUnsupported)
	}
}

func (b *BIOS) memoryMap() []kernel.Region {
	region := func(start, end uint64, kind uint32) kernel.Region {
		return kernel.Region{Start: start, Size: end - start, Kind: kind}
	}
	regions := []kernel.Region{
		region(0, extendedArea, kernel.Usable),
		region(extendedArea, conventionalLimit, kernel.Reserved),
		region(romBase, megabyte, kernel.Reserved),
	}
	top := b.usableTop()
	if top > megabyte {
		regions = append(regions, region(megabyte, top, kernel.Usable), region(top, b.mem.Size(), kernel.Reserved))
	}
	return append(regions, region(1<<32-256<<10, 1<<32, kernel.Reserved))
}

func (b *BIOS) memoryMapEntry(r *Regs) {
	const signature, entrySize = 0x534D4150, 20 // "SMAP"
	regions := b.memoryMap()
	index := int(r.B.X())
	if r.D != signature || r.C < entrySize || index >= len(regions) {
		r.finish(systemUnsupported)
		return
	}
	le, entry := binary.LittleEndian, regions[index]
	b.write(linear(r.ES, r.DI), le.AppendUint32(le.AppendUint64(le.AppendUint64(nil, entry.Start), entry.Size), entry.Kind))
	r.A, r.B, r.C = signature, Reg((index+1)%len(regions)), entrySize
	r.succeed()
}
