package emu

import (
	"iter"
	"slices"

	"example.com/bootlab/emu/internal/bios"
	"example.com/bootlab/emu/internal/pc/disk"
)

// Drive tells how a PC's disk image is attached.
type Drive uint8

// The drives.
const (
	// DriveAuto goes by the image, as package asm/medium does.
	DriveAuto Drive = iota
	// DriveFloppy is drive 0 or 1.
	DriveFloppy
	// DriveHardDisk is an ATA drive. The BIOS numbers them from 80h.
	DriveHardDisk
	// DriveCD is an ATAPI drive. The BIOS numbers them from E0h.
	DriveCD
)

// Place is where a drive is attached.
type Place uint8

// The places.
const (
	// AnyPlace is the first free one in QEMU's order, in which a CD is the secondary master.
	AnyPlace Place = iota
	FloppyA
	FloppyB
	PrimaryMaster
	PrimarySlave
	SecondaryMaster
	SecondarySlave
)

// Disk is an image in a drive of a PC.
type Disk struct {
	Image []byte // is not copied, and never changed; none leaves a floppy or CD drive empty
	Drive Drive  // how it is attached
	Place Place  // and where
	// ReadOnly makes the guest's writes fail. A CD always is.
	ReadOnly bool
	// Unpadded takes a short image as QEMU does: a hard disk ends where
	// the image does, and a floppy of no known size is a 2880K one.
	Unpadded bool
	// OnWrite, if not nil, is given each sector that changes before the guest learns that it has, and again
	// when gdb goes back. It must not change the data. Its error fails the write, and is returned by Run.
	OnWrite func(offset int64, data []byte) error
}

// AttachedDisk is a disk in a PC that runs.
type AttachedDisk struct{ attachment disk.Attachment }

// Disks returns the image of NewPC, if it was given one, and then those of PCOptions.Disks.
func (p *PC) Disks() []AttachedDisk {
	var disks []AttachedDisk
	for _, attachment := range p.machine.Drives.Given {
		disks = append(disks, AttachedDisk{attachment})
	}
	return disks
}

// Drive tells how the image is attached.
func (d AttachedDisk) Drive() Drive { return Drive(d.attachment.Kind()) }

// Place tells where.
func (d AttachedDisk) Place() Place { return Place(d.attachment.Place) }

// Capacity is the size in bytes to which a short image is padded.
func (d AttachedDisk) Capacity() int64 { return int64(d.attachment.Sectors()) * disk.SectorSize }

// Changed reports whether a write of the guest's has changed the disk.
func (d AttachedDisk) Changed() bool { return d.attachment.Changes() > 0 }

// Image returns a copy of the image with the guest's writes in it. A short one is padded if they lie past its end.
func (d AttachedDisk) Image() []byte { return d.attachment.Image() }

// Changes tells the same without a copy: the length of that image, and the sectors
// that were written, in order and each with its offset. They must not be changed.
func (d AttachedDisk) Changes() (size int64, sectors iter.Seq2[int64, []byte]) {
	return d.attachment.ImageSize(), d.attachment.Written()
}

// ReadPastEnd returns the offset of the first sector of padding that the guest has read, by any means.
func (d AttachedDisk) ReadPastEnd() (offset int64, did bool) {
	lba, did := d.attachment.ReadPastEnd()
	return int64(lba) * disk.SectorSize, did
}

// Drive tells how the first of Disks was attached, and the size in bytes to which a short one is padded.
func (p *PC) Drive() (drive Drive, size int64) {
	for _, first := range p.Disks() {
		return first.Drive(), first.Capacity()
	}
	return DriveAuto, 0
}

// Disk returns a copy of the first of Disks with the guest's writes in it, and whether
// any of them changed it. A short image is padded if they lie past its end.
func (p *PC) Disk() (image []byte, changed bool) {
	for _, first := range p.Disks() {
		return first.Image(), first.Changed()
	}
	return nil, false
}

// arrangeDrives attaches the image of NewPC, unless it is nil, and the disks of the options.
func arrangeDrives(image []byte, options *PCOptions) (*disk.Drives, error) {
	disks := options.Disks
	if image != nil {
		disks = slices.Concat([]Disk{{Image: image, Drive: options.Drive}}, disks)
	}
	var given []disk.Attachment
	for _, d := range disks {
		attached, err := disk.New(d.Image, disk.Options{Kind: disk.Kind(d.Drive), ReadOnly: d.ReadOnly, Unpadded: d.Unpadded, OnWrite: d.OnWrite})
		if err != nil {
			return nil, err
		}
		q := options.Quirks
		if q.Heads != 0 && q.Sectors != 0 {
			attached.Reshape(int(q.Heads), int(min(q.Sectors, 63)))
		}
		given = append(given, disk.Attachment{Disk: attached, Place: disk.Place(d.Place)})
	}
	if len(given) > 0 && len(options.BootOrder) == 0 && options.Kernel == nil && options.ROM == nil {
		if err := given[0].CheckBoot(); err != nil {
			return nil, err
		}
	}
	var order []disk.Kind
	for _, drive := range options.BootOrder {
		order = append(order, disk.Kind(drive))
	}
	return disk.Arrange(given, order)
}

// DiskCall is a read or write through INT 13h.
type DiskCall struct {
	// Return is the linear address after the call.
	Return uint64
	Drive  uint8 // as in DL
	Write  bool  // it is no read
	// Sector counts from 0, by the geometry of the disk. It is -1 if the disk has no such place.
	Sector int64
	Count  int // of sectors
	// Buffer is a linear address.
	Buffer uint64
	// Status is 0, or the BIOS's error.
	Status uint8

	// Disk is an index of PC.Disks, or -1 if the drive is empty or missing.
	Disk int
	// SectorSize is 512, or 2048 on a CD that emulates nothing.
	SectorSize int
	// TrackSector is the sector on its track that was asked for, counted from 1. It is 0 in a call of the extensions.
	TrackSector int
	// Moved is how many of the sectors were read or written.
	Moved int
	// FlatBuffer tells that the packet gave Buffer as a 64-bit address.
	FlatBuffer bool
}

func (p *PC) reportDiskCall(t bios.Transfer) {
	m := p.machine
	p.options.OnDisk(DiskCall{
		Return: m.BIOS.Caller(), Drive: t.Drive, Write: t.Writes(), Sector: t.Sector, Count: t.Count, Buffer: t.Buffer, Status: t.Status,
		Disk:       slices.IndexFunc(m.Drives.Given, func(a disk.Attachment) bool { return a.Disk == t.Disk }),
		SectorSize: t.SectorSize, TrackSector: t.TrackSector, Moved: t.Moved, FlatBuffer: t.FlatBuffer,
	})
}
