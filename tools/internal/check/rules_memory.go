package check

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"

	"example.com/bootlab/emu"
	"example.com/bootlab/images"
)

// span is a range of addresses.
type span struct{ start, end uint64 }

// freeMemory is what a BIOS need not clear. Above the first megabyte, real mode reaches 64 KiB.
func (c *checker) freeMemory() []span {
	if c.Program.Kernel != nil {
		return c.unloaded
	}
	const megabyte = 1 << 20
	conventional := []span{{0x500, c.loaded.start}, {c.loaded.end, 0x9FC00}}
	if c.CPU == "8086" { // whose addresses wrap round to the vectors
		return conventional
	}
	end := uint64(megabyte + 64<<10)
	if c.protected {
		end = 16 * megabyte
	}
	return append(conventional, span{megabyte, end})
}

// loadedByBIOS is the boot sector, or as much as a CD's boot catalogue asks for.
func (c *checker) loadedByBIOS() span {
	sector := span{bootAddress, bootAddress + images.SectorSize}
	if !c.cd {
		return sector
	}
	catalogue := images.Inspect(c.Program.Image).BootCatalogue
	if len(catalogue) == 0 {
		return sector
	}
	start := cmp.Or(uint64(catalogue[0].Segment)<<4, bootAddress)
	return span{start, start + uint64(catalogue[0].Sectors)*images.SectorSize}
}

// dirtyMemory has no zero byte in the part of free memory that lies within a span.
// Of the two patterns, one has each bit that the other lacks.
func (c *checker) dirtyMemory(within span, invert byte) *variant {
	const period = 251 * 16 // shared by no structure of a guest's
	return &variant{about: "other bytes there", memory: func(pc *emu.PC) {
		var junk [2 * period]byte
		for i := range junk {
			junk[i] = byte(2+i*167%251) ^ invert
		}
		for _, free := range c.freeMemory() {
			for at, end := max(free.start, within.start), min(free.end, within.end); at < end; at += period {
				pc.WriteMemory(at, junk[at%period:][:min(period, end-at)])
			}
		}
	}}
}

// checkRAM narrows the junk down to a few bytes that matter, so that a harmless read of others is not blamed.
func (c *checker) checkRAM() []Finding {
	const firstSegment, narrowest, narrowingSteps = 0x10000, 16, 2_000_000
	if c.baseline.stop.Reason == emu.Crashed {
		return nil // junk would only change the manner of the crash
	}
	c.loaded = c.loadedByBIOS()
	for _, invert := range [...]byte{0, 0xFF} {
		free := c.freeMemory()
		within := span{0, free[len(free)-1].end}
		m, effect := c.firstToFail(c.dirtyMemory(within, invert))
		if m == nil {
			continue
		}
		for spent := uint64(0); within.end-within.start > narrowest && spent < narrowingSteps; spent += c.baseline.stop.Steps {
			middle := within.start + 1<<(bits.Len64(within.end-within.start-1)-1)
			if within.start == 0 && within.end > firstSegment { // where most sectors keep all they have
				middle = firstSegment
			}
			halves := []span{{within.start, middle}, {middle, within.end}}
			machines := []*variant{c.dirtyMemory(halves[0], invert), c.dirtyMemory(halves[1], invert)}
			half, halfEffect := c.firstToFail(machines...)
			if half == nil {
				break
			}
			within = halves[slices.Index(machines, half)]
			m = half
			effect = halfEffect
		}
		var addr uint64
		place := c.search(m, func(p *pair) bool {
			addr = p.differentRead()
			return addr != 0 || p.depends()
		})
		assumption := "Memory that was never written is taken to be zero"
		if addr != 0 {
			assumption = fmt.Sprintf("Memory at %05X is never written, and taken to be zero", addr)
		}
		fix := "clear it first: `xor ax, ax` and `rep stosb`, with ES:DI at its start and its size in CX"
		if c.Program.Kernel != nil {
			fix = "clear it first; a loader clears only the kernel's own bss"
		}
		return finding(place, assumption, m, effect, fix)
	}
	return nil
}

// differentRead returns the address at which the last step has read different bytes in the two machines, or 0.
func (p *pair) differentRead() uint64 {
	for i, a := range p.baseline.step.Accesses {
		others := p.other.step.Accesses
		if i < len(others) && !a.Write && !slices.Equal(a.Before, others[i].Before) {
			return a.Addr
		}
	}
	return 0
}

// The parameter block of a FAT volume, as offsets in its first sector.
const (
	blockStart, blockEnd = 0x0B, 0x3E
	sectorsPerFAT        = 0x16
	driveNumber          = 0x24
	extendedSignature    = 0x26
)

// floppyBlock is what a BIOS writes that shows a USB stick as a 1440K floppy.
const floppyBlock = "\x00\x02\x01\x01\x00\x02\xE0\x00\x40\x0B\xF0\x09\x00\x12\x00\x02\x00\x00\x00\x00\x00\x00\x00\x00\x00" +
	"\x00\x00\x29\x78\x56\x34\x12NO NAME    FAT12   "

// ownBlockEnd returns the end of the parameter block that a sector has. A BIOS writes true values, so it leaves those as they are.
func ownBlockEnd(sector []byte) int {
	jumps := sector[0] == 0xEB || sector[0] == 0xE9
	le := binary.LittleEndian
	switch {
	case !jumps || le.Uint16(sector[blockStart:]) != 512:
		return blockStart
	case sector[extendedSignature] == 0x29 || le.Uint16(sector[sectorsPerFAT:]) == 0: // the latter is FAT32, whose block is longer
		return blockEnd
	case sector[0] == 0xEB:
		return min(max(2+int(sector[1]), blockStart), driveNumber)
	}
	return min(max(3+int(le.Uint16(sector[1:])), blockStart), driveNumber)
}

func (c *checker) checkBPB() []Finding {
	from := ownBlockEnd(c.Program.Image)
	if from == blockEnd || c.cd {
		return nil
	}
	// A byte that is the same in both blocks by chance is changed in the second.
	inverted := slices.Clone(c.Program.Image[from:blockEnd])
	for i := range inverted {
		inverted[i] ^= 0xFF
	}
	var machines []*variant
	for _, block := range [][]byte{[]byte(floppyBlock[from-blockStart:]), inverted} {
		machines = append(machines, &variant{
			about: "disk parameters written over them, as by a BIOS that boots the stick as a floppy", memory: func(pc *emu.PC) { pc.WriteMemory(bootAddress+uint64(from), block) },
		})
	}
	return c.assuming("Bytes 0B to 3D of the sector hold code or data, which matters only for USB sticks",
		"begin with `jmp short start`, `nop` and `times 0x3E - ($ - $$) db 0`, and put the label `start:` after them", c.locate, machines...)
}
