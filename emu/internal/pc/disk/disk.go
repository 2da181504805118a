// Package disk holds the floppies, hard disks and CDs of a PC, and the places where they are attached.
// The guest's writes are kept in memory, so one image can serve many machines.
package disk

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"runtime/debug"
	"slices"

	"example.com/bootlab/asm/medium"
)

// SectorSize is the unit of every disk here. A block of a CD is four sectors.
const (
	SectorSize   = 512
	BlockSectors = 4
	BlockSize    = BlockSectors * SectorSize
)

// MaxWritten bounds the different sectors that a guest can change on one disk.
const MaxWritten = 1 << 30

// Sector is the contents of one sector.
type Sector [SectorSize]byte

// Kind tells how an image is attached.
type Kind = medium.Kind

// The kinds of drive.
const (
	Auto   = medium.Unknown
	Floppy = medium.Floppy
	Hard   = medium.HardDisk
	CD     = medium.CD
)

// Options tell how an image is attached.
type Options struct {
	Kind     Kind
	ReadOnly bool
	// Unpadded takes a short image as QEMU does.
	Unpadded bool
	// OnWrite, if not nil, is told of each sector that changes, before the guest learns that it has.
	OnWrite func(offset int64, data []byte) error
}

// Disk is an image in a drive, or an empty drive.
type Disk struct {
	options  Options
	image    []byte
	sectors  uint64
	physical Geometry
	logical  Geometry
	state    State
	shared   bool // a saved State has the same map
	full     bool
	err      error
	// overwritten has the sectors of the image as they were before OnWrite, which may have changed its file.
	overwritten map[uint64]*Sector
	reads       []Run
}

// State is what the guest has done to a disk.
type State struct {
	written map[uint64]*Sector // sectors are replaced, never changed
	changes uint64
	pastEnd uint64 // one more than the first sector that was read and that the image lacks
}

// New attaches an image. One that is shorter than its disk is followed by zeros.
func New(image []byte, options Options) (*Disk, error) {
	if options.Kind > CD {
		return nil, fmt.Errorf("there is no kind of drive %d", options.Kind)
	}
	if len(image) == 0 && options.Kind == Floppy {
		return Empty(Floppy), nil
	}
	kind, shape := medium.Identify(image, options.Kind)
	if options.Kind == Floppy && kind != Floppy {
		return nil, fmt.Errorf("an image of %d bytes does not fit the largest floppy, 2880K; attach it with --drive hd", len(image))
	}
	options.Kind = kind
	d := &Disk{options: options, image: image, physical: Geometry(shape)}
	d.sectors = d.imageSectors()
	switch kind {
	case Floppy:
		if options.Unpadded && d.sectors != d.physical.Total() {
			d.physical = DriveGeometry(Drive2880K)
		}
		d.sectors = d.physical.Total()
		d.logical = DriveGeometry(d.FloppyDrive())
	case Hard:
		d.logical = Geometry(medium.Translate(image))
		if !options.Unpadded {
			d.sectors = max(d.sectors, d.physical.Total())
		}
	case CD:
		d.options.ReadOnly = true
		if !options.Unpadded {
			d.sectors += BlockSectors - 1
		}
		d.sectors &^= BlockSectors - 1
	}
	return d, nil
}

// Empty returns a floppy or CD drive with nothing in it.
func Empty(kind Kind) *Disk {
	d := &Disk{options: Options{Kind: kind}}
	if kind == Floppy {
		d.logical = DriveGeometry(d.FloppyDrive())
	}
	return d
}

func (d *Disk) imageSectors() uint64 { return (uint64(len(d.image)) + SectorSize - 1) / SectorSize }

// Kind is never Auto.
func (d *Disk) Kind() Kind { return d.options.Kind }

// ReadOnly reports whether every write is refused.
func (d *Disk) ReadOnly() bool { return d.options.ReadOnly }

// Sectors is the capacity, which is 0 for an empty drive.
func (d *Disk) Sectors() uint64 { return d.sectors }

// Blocks is the capacity of a CD.
func (d *Disk) Blocks() uint64 { return d.sectors / BlockSectors }

// Full reports whether a write has been refused because of MaxWritten.
func (d *Disk) Full() bool { return d.full }

// Err is the first failure of the host: to read the image, or in OnWrite.
func (d *Disk) Err() error { return d.err }

// Changes counts the writes that changed a sector.
func (d *Disk) Changes() uint64 { return d.state.changes }

// Lacks reports whether a sector is padding: the image ends before it, and the guest has not written it.
func (d *Disk) Lacks(lba uint64) bool { return lba >= d.imageSectors() && d.state.written[lba] == nil }

// ReadPastEnd returns the first such sector that the guest has read.
func (d *Disk) ReadPastEnd() (lba uint64, did bool) { return d.state.pastEnd - 1, d.state.pastEnd != 0 }

// Read copies a sector to out for the guest.
func (d *Disk) Read(lba uint64, out *Sector) {
	if d.state.pastEnd == 0 && d.Lacks(lba) {
		d.state.pastEnd = lba + 1
	}
	d.noteRead(lba)
	d.peek(lba, out)
}

// ReadBlock copies a block of a CD to out.
func (d *Disk) ReadBlock(block uint64, out *[BlockSize]byte) {
	for i := range uint64(BlockSectors) {
		d.Read(block*BlockSectors+i, (*Sector)(out[i*SectorSize:]))
	}
}

// IsBlank reports whether Peek would give only zeros.
func (d *Disk) IsBlank(lba uint64) bool {
	var sector Sector
	d.peek(lba, &sector)
	return sector == Sector{}
}

func (d *Disk) peek(lba uint64, out *Sector) {
	switch {
	case d.state.written[lba] != nil:
		*out = *d.state.written[lba]
	case d.overwritten[lba] != nil:
		*out = *d.overwritten[lba]
	default:
		clear(out[:])
		if lba < d.imageSectors() {
			d.copyImage(out[:], d.image[lba*SectorSize:])
		}
	}
}

// copyImage survives the fault that a mapped image gives when its file has been cut short.
func (d *Disk) copyImage(to, from []byte) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			d.fail(errors.New("a disk image can no longer be read: its file was cut short during the run"))
		}
	}()
	copy(to, from)
}

func (d *Disk) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}

// Write replaces a sector. It reports false if the disk is read-only or has no such
// sector, if that would pass MaxWritten, or if OnWrite fails.
func (d *Disk) Write(lba uint64, data *Sector) bool {
	if d.ReadOnly() || lba >= d.sectors {
		return false
	}
	var old Sector
	d.peek(lba, &old)
	if old == *data {
		return true
	}
	isFirst := d.state.written[lba] == nil
	if isFirst && len(d.state.written) >= MaxWritten/SectorSize {
		d.full = true
		return false
	}
	if isFirst && d.options.OnWrite != nil {
		d.keepOriginal(lba, &old)
	}
	sector := new(*data)
	if !d.writeThrough(lba, sector) {
		return false
	}
	if d.shared || d.state.written == nil {
		own := make(map[uint64]*Sector, len(d.state.written))
		maps.Copy(own, d.state.written)
		d.state.written, d.shared = own, false
	}
	d.state.written[lba] = sector
	d.state.changes++
	return true
}

// blankSector is shared, since most of what a guest writes to was blank. It is never changed.
var blankSector Sector

func (d *Disk) keepOriginal(lba uint64, data *Sector) {
	if d.overwritten == nil {
		d.overwritten = map[uint64]*Sector{}
	}
	d.overwritten[lba] = &blankSector
	if *data != blankSector {
		d.overwritten[lba] = new(*data)
	}
}

// StartAs has a new disk of the same image read as the original did before it was written.
func (d *Disk) StartAs(original *Disk) { d.overwritten = original.overwritten }

func (d *Disk) writeThrough(lba uint64, data *Sector) bool {
	if d.options.OnWrite == nil {
		return true
	}
	err := d.options.OnWrite(int64(lba*SectorSize), data[:])
	d.fail(err)
	return err == nil
}

// Fill writes sectors that have one byte throughout, as formatting does.
func (d *Disk) Fill(lba uint64, count int, filler uint8) bool {
	var sector Sector
	for i := range sector {
		sector[i] = filler
	}
	for i := range uint64(count) {
		if !d.Write(lba+i, &sector) {
			return false
		}
	}
	return true
}

// Written yields the sectors that the guest has changed, in their order, each with its offset in bytes.
func (d *Disk) Written() iter.Seq2[int64, []byte] {
	return func(yield func(int64, []byte) bool) {
		for _, lba := range slices.Sorted(maps.Keys(d.state.written)) {
			if !yield(int64(lba*SectorSize), d.state.written[lba][:]) {
				return
			}
		}
	}
}

// ImageSize is the length of what Image returns.
func (d *Disk) ImageSize() int64 {
	for lba := range d.state.written {
		if (lba+1)*SectorSize > uint64(len(d.image)) {
			return int64(d.sectors * SectorSize)
		}
	}
	return int64(len(d.image))
}

// Image returns a copy of the image with the guest's writes in it. A short one
// grows to the size of its disk if they lie past its end.
func (d *Disk) Image() []byte {
	image := make([]byte, d.ImageSize())
	d.copyImage(image, d.image)
	for lba, sector := range d.state.written {
		copy(image[lba*SectorSize:], sector[:])
	}
	return image
}

// Save returns the contents for a later Restore. The next write pays for the copy.
func (d *Disk) Save() State {
	d.shared = true
	return d.state
}

// Restore returns to saved contents. OnWrite is told of each sector that this changes.
func (d *Disk) Restore(s State) {
	before := d.state.written
	d.state, d.shared = s, true
	if d.options.OnWrite == nil {
		return
	}
	for lba := range before {
		if s.written[lba] == nil {
			d.writeThrough(lba, d.overwritten[lba])
		}
	}
	for lba, sector := range s.written {
		if before[lba] != sector {
			d.writeThrough(lba, sector)
		}
	}
}
