package mem

import (
	"bytes"
	"fmt"
	"unsafe"
)

// Memory is tracked in granules, which are finer than pages because boot
// sectors keep their variables and stack beside their code.
const (
	GranuleShift = 8
	GranuleSize  = 1 << GranuleShift
	PageSize     = 4096
)

// The entries of the Readable and Writable tables. Zero means that an access
// must go through Read or Write, which fill the tables as they go.
const (
	// Plain is ordinary RAM that may be accessed directly.
	Plain = 0xFF
	// NearCode may be written directly wherever the code map holds zeros.
	NearCode = 1
)

const (
	// ScratchSize is the room that the CPU and the translator have at the
	// start of the arena, where translated code can reach it.
	ScratchSize = 5 << 20
	// codeMapSize bounds the guest code that can be cached at once.
	codeMapSize = 16 << 20
	chunkShift  = 20 // the tables are reset a megabyte of guest memory at a time
)

// Layout gives the offsets of the parts of the arena, for those who access
// guest memory directly.
type Layout struct {
	Base unsafe.Pointer
	// Readable and Writable have a byte for each granule below 4 GiB, or in RAM
	// if that is larger, and one to spare.
	Readable, Writable int
	// CodeIndex has a uint32 for each granule. For a NearCode granule, adding
	// an address to it, modulo 2³², gives that byte's place in the code map.
	CodeIndex int
	// CodeMap is not zero where cached code was decoded from.
	CodeMap int
	RAM     int
}

// arena is the one host mapping that holds guest RAM and the tables about it.
type arena struct {
	all       []byte
	layout    Layout
	readable  []byte
	writable  []byte
	loaded    []byte
	codeIndex []uint32
	codeMap   []byte
	ram       []byte
	filled    []bool // by chunk: the tables have entries here
}

func newArena(ramSize uint64) (arena, error) {
	granules := int(max(ramSize, 1<<32)>>GranuleShift) + PageSize
	ramGranules := int(roundUp(ramSize>>GranuleShift, PageSize))
	layout := Layout{Readable: ScratchSize}
	layout.Writable = layout.Readable + granules
	loaded := layout.Writable + granules
	layout.CodeIndex = loaded + ramGranules
	layout.CodeMap = layout.CodeIndex + 4*ramGranules
	layout.RAM = layout.CodeMap + codeMapSize

	all, err := reserve(uint64(layout.RAM) + ramSize)
	if err == nil {
		err = commit(all[:layout.RAM])
		if err != nil {
			_ = release(all) // the first error is the one to report
		}
	}
	if err != nil {
		return arena{}, fmt.Errorf("cannot reserve %d MiB of address space for the guest (is ulimit -v set?): %w", ramSize>>20, err)
	}
	layout.Base = unsafe.Pointer(&all[0])
	return arena{
		all:       all,
		layout:    layout,
		readable:  all[layout.Readable:layout.Writable],
		writable:  all[layout.Writable:loaded],
		loaded:    all[loaded:layout.CodeIndex],
		codeIndex: unsafe.Slice((*uint32)(unsafe.Pointer(&all[layout.CodeIndex])), ramGranules),
		codeMap:   all[layout.CodeMap:layout.RAM],
		ram:       all[layout.RAM:],
		filled:    make([]bool, granules>>(chunkShift-GranuleShift)+1),
	}, nil
}

// Layout returns the arena's layout.
func (a *arena) Layout() Layout { return a.layout }

// Close returns the memory to the host. It must not be used afterwards.
func (a *arena) Close() {
	if a.all != nil {
		_ = release(a.all) // fails only for a range that is not a mapping
		*a = arena{}
	}
}

// forgetAccess sends the next access to [start, end) through Read or Write again.
func (a *arena) forgetAccess(start, end uint64) {
	end = min(end, uint64(len(a.ram)))
	for start < end {
		chunk := start >> chunkShift
		next := min((chunk+1)<<chunkShift, end)
		if a.filled[chunk] {
			first, last := start>>GranuleShift, (next+GranuleSize-1)>>GranuleShift
			clear(a.readable[first:last])
			clear(a.writable[first:last])
		}
		start = next
	}
}

// clearDirty clears pages without making the host back those that are clear already.
func clearDirty(pages []byte) {
	for ; len(pages) > 0; pages = pages[PageSize:] {
		if !allZero(pages[:PageSize]) {
			clear(pages[:PageSize])
		}
	}
}

func allZero(p []byte) bool { return p[0] == 0 && bytes.Equal(p[1:], p[:len(p)-1]) }

func roundUp(n, unit uint64) uint64 { return (n + unit - 1) &^ (unit - 1) }
