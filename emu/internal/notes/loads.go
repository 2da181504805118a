package notes

import (
	"fmt"

	"example.com/bootlab/emu/internal/pc"
	"example.com/bootlab/emu/internal/pc/disk"
)

// load is a thing that was put in memory: the boot sector, a kernel, or disk reads that continue one another.
type load struct {
	name string
	// start and end are physical. A kernel's may have holes between them.
	start, end uint64
	// The sectors, if they came from a disk.
	disk           *disk.Disk
	first, sectors uint64
	last           *pc.DiskCall // nil unless the guest asked for it
	// used tells that the guest has read or run some of it, and ran that it has run some.
	used, ran bool
}

// piece is the part of a load that one call or one segment has brought.
type piece struct {
	*load
	addr, size uint64
	call       *pc.DiskCall
	sector     uint64
	data       []byte // of a kernel
}

// bytes returns those that were put at a range of addresses inside the piece.
func (p *piece) bytes(from, to uint64) []byte {
	from, to = from-p.addr, to-p.addr
	if p.disk == nil {
		return p.data[from:to]
	}
	var data []byte
	for at := from - from%disk.SectorSize; at < to; at += disk.SectorSize {
		data = append(data, p.disk.Peek(p.sector + at/disk.SectorSize)[:]...)
	}
	return data[from%disk.SectorSize:][:to-from]
}

func (p *piece) holds(addr uint64) bool { return addr-p.addr < p.size }

// loads follows a machine's journal.
type loads struct {
	machine *pc.Machine
	pieces  []*piece
	calls   int // of the journal's, so far
}

func newLoads(m *pc.Machine) *loads {
	l := &loads{machine: m}
	switch {
	case m.Kernel() != nil:
		kernel := &load{name: "the kernel", used: true}
		for _, s := range m.Kernel().Segments {
			l.pieces = append(l.pieces, &piece{load: kernel, addr: uint64(s.Address), size: uint64(len(s.Data)), data: s.Data})
		}
	case m.BIOS != nil && m.BIOS.BootLoad.Disk != nil:
		l.add(&pc.DiskCall{Transfer: m.BIOS.BootLoad}, false)
		l.pieces[0].name = "the boot sector"
	}
	l.update()
	return l
}

// update takes in the new calls of the journal, and returns their pieces.
func (l *loads) update() []*piece {
	calls, known := l.machine.Journal.DiskCalls, len(l.pieces)
	for ; l.calls < len(calls); l.calls++ {
		call := &calls[l.calls]
		if call.Reads() && call.Moved > 0 {
			l.add(call, true)
		}
	}
	return l.pieces[known:]
}

func (l *loads) add(call *pc.DiskCall, byGuest bool) {
	p := &piece{addr: call.Buffer, size: uint64(call.Moved * call.SectorSize), sector: call.First()}
	if byGuest {
		p.call = call
	}
	n := len(l.pieces)
	if n > 0 && l.pieces[n-1].call != nil && l.pieces[n-1].end == p.addr {
		p.load = l.pieces[n-1].load
	} else {
		p.load = &load{name: fmt.Sprintf("what was loaded at %05X", p.addr), start: p.addr, disk: call.Disk, first: p.sector}
	}
	p.end = p.addr + p.size
	p.sectors += p.size / disk.SectorSize
	p.last = p.call
	l.pieces = append(l.pieces, p)
}

// whole reports whether the journal has had room for every call.
func (l *loads) whole() bool { return l.calls < pc.MaxDiskCalls }

// latestAt returns the last piece that was loaded at a physical address, or nil.
func (l *loads) latestAt(addr uint64) (latest *piece) {
	for _, p := range l.pieces {
		if p.holds(addr) {
			latest = p
		}
	}
	return latest
}
