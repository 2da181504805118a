package notes

import (
	"fmt"
	"slices"

	"example.com/bootlab/emu/internal/bios"
	"example.com/bootlab/emu/internal/pc"
	"example.com/bootlab/emu/internal/pc/disk"
)

const (
	firstHardDisk = 0x80
	firstExtended = 0x41
)

const padding = "fix: read fewer sectors, or pad the file to %d bytes, with `times` or `truncate -s`"

// gaveUpOnDisk returns the failed call after which the guest has stopped, or nil.
func (q *inquiry) gaveUpOnDisk() *pc.DiskCall {
	const soon = 50_000 // instructions, enough to print a message
	last := &q.journal.LastDiskCall
	if last.Steps == 0 {
		return nil
	}
	call := q.failedReadOfCode()
	if call != nil {
		return call
	}
	loadedNothing := len(q.loads.pieces) <= 1
	lately := q.Machine.LastProgress() < last.Steps+soon || loadedNothing && q.Machine.LastProgress() < last.Steps+window
	hasMedium := last.Disk != nil && last.Disk.Sectors() > 0
	asked := !last.Reads() && !last.Writes()
	var gaveUp bool
	switch {
	case last.Status == 0 || asked && !loadedNothing:
	case loadedNothing && q.wantsHardDisk(last) && !asked:
		gaveUp = true
	case q.end.Reason == pc.Exited:
		gaveUp = lately && q.end.Status != 0
	case q.waiting, q.end.Reason == pc.Running && !q.stopped():
		gaveUp = lately && (loadedNothing || hasMedium) && (q.waiting || q.keepsFailing())
	default:
		gaveUp = lately && (loadedNothing || hasMedium || q.crashed)
	}
	if !gaveUp {
		return nil
	}
	return last
}

// keepsFailing reports whether the guest's last calls have all failed.
func (q *inquiry) keepsFailing() bool {
	const many = 100
	calls := q.journal.DiskCalls
	return len(calls) > many && !slices.ContainsFunc(calls[len(calls)-many:], func(c pc.DiskCall) bool { return c.Status == 0 })
}

// failedReadOfCode returns a failed call in whose buffer the guest has crashed, or nil.
func (q *inquiry) failedReadOfCode() *pc.DiskCall {
	if !q.crashed || q.loads.latestAt(q.end.PC) != nil {
		return nil
	}
	return q.failedReadInto(q.end.PC)
}

// failedReadInto returns the first failed call whose buffer holds an address, or nil.
func (q *inquiry) failedReadInto(addr uint64) *pc.DiskCall {
	for i := range q.journal.DiskCalls {
		call := &q.journal.DiskCalls[i]
		if call.Status != 0 && call.Reads() && addr-call.Buffer < uint64(call.Count*call.SectorSize) {
			return call
		}
	}
	return nil
}

func (q *inquiry) bootDisk() *disk.Disk {
	if len(q.loads.pieces) == 0 {
		return nil
	}
	return q.loads.pieces[0].disk
}

// wantsHardDisk reports whether a call has failed because the boot disk is a floppy.
func (q *inquiry) wantsHardDisk(call *pc.DiskCall) bool {
	boot := q.bootDisk()
	return boot != nil && boot.Kind() == disk.Floppy && (call.Disk == nil && call.Drive == firstHardDisk || call.Disk == boot && call.Function >= firstExtended)
}

func (q *inquiry) diskError(deed string, call *pc.DiskCall) *Note {
	if call == nil || q.pastImage(call) {
		return nil
	}
	reason, fix := q.whyFailed(call)
	boot := q.bootDisk()
	if boot != nil && boot.Kind() == disk.Floppy && !q.wantsHardDisk(call) && hasPartitions(boot.Peek(0)) {
		fix = "the boot sector has a partition table, so it is a hard disk's; --drive hd attaches it as one"
	}
	if fix != "" {
		fix = "fix: " + fix
	}
	return newNote(DiskError, call.Steps, "the guest "+deed+" a failed disk call: "+reason,
		fmt.Sprintf("%s was INT 13h function %02Xh on drive %02Xh, and got status %02Xh", q.called(call), call.Function, call.Drive, call.Status), fix)
}

func (q *inquiry) whyFailed(call *pc.DiskCall) (reason, fix string) {
	const writeProtected, longest = 0x03, 64 << 10
	d, size := call.Disk, uint64(call.Count*call.SectorSize)
	switch {
	case q.wantsHardDisk(call) && d == nil:
		return "the guest read drive 80h, but the image is a floppy, drive 0", "--drive hd makes it a hard disk; DL has the boot drive at entry"
	case q.wantsHardDisk(call):
		return fmt.Sprintf("INT 13h function %02Xh needs a hard disk, but drive %X is a floppy", call.Function, call.Drive), "--drive hd attaches the image as drive 80h"
	case d == nil:
		return fmt.Sprintf("there is no drive %02Xh", call.Drive), "DL has the boot drive at entry; save it, and load it before each call"
	case d.Sectors() == 0:
		return fmt.Sprintf("drive %02Xh is empty", call.Drive), ""
	case !call.Reads() && !call.Writes():
		return "the drive has no such function", ""
	case d.Kind() == disk.CD && !call.ByPacket && call.Sector < 0:
		return "a CD has no cylinders and heads", "read it with function 42h, in sectors of 2,048 bytes"
	case call.Count == 0:
		return "it asked for no sectors", "put their number in AL"
	case size > longest:
		return fmt.Sprintf("it asked for %d sectors, which is more than 64 KiB", call.Count), "split the transfer into several calls"
	case call.Status == bios.DiskDMABoundary:
		boundary := (call.Buffer + size - 1) &^ 0xFFFF
		return fmt.Sprintf("the buffer at %05X-%05X crosses the 64 KiB boundary at %05X", call.Buffer, call.Buffer+size-1, boundary),
			"end one transfer at that boundary, and start the next there"
	case call.Status == writeProtected:
		return "the disk is read-only", ""
	case call.ByPacket && call.Sector < 0:
		return fmt.Sprintf("its packet names a sector past the last, which is %d", d.Sectors()*disk.SectorSize/uint64(call.SectorSize)-1),
			"DS:SI must point at the packet, which has the sector as 64 bits at offset 8"
	case call.Sector < 0:
		return badPlace(call)
	}
	return fmt.Sprintf("it asked for %s from sector %d, and the disk has %d", plural(call.Count, "sector"), call.Sector, d.Sectors()), ""
}

// badPlace explains a cylinder, head and sector that the disk lacks.
func badPlace(call *pc.DiskCall) (reason, fix string) {
	d := call.Disk
	shape := d.Logical()
	fix = "work out cylinder, head and sector from the geometry that function 08h gives"
	if d.Kind() == disk.Floppy {
		shape = d.Physical()
		fix = fmt.Sprintf("this floppy has %d cylinders, %s and %d sectors a track", shape.Cylinders, plural(shape.Heads, "head"), shape.Sectors)
	}
	if d.Kind() == disk.Floppy && shape != d.Logical() {
		fix += "; take that from the disk's parameter block, since function 08h describes the drive and not the disk"
	}
	switch {
	case call.TrackSector == 0:
		return "sector 0 was asked for, and the sectors of a track count from 1", "the boot sector is CL=1, and the one after it CL=2"
	case call.TrackSector > shape.Sectors:
		return fmt.Sprintf("sector %d was asked for, and a track has %d", call.TrackSector, shape.Sectors), fix
	case call.Head >= shape.Heads:
		return fmt.Sprintf("head %d was asked for in DH, and the last is %d", call.Head, shape.Heads-1), fix
	}
	return fmt.Sprintf("cylinder %d was asked for, and the last is %d", call.Cylinder, shape.Cylinders-1), fix
}

// pastImage reports whether a read from a hard disk starts in the image or just after it, and goes past its end.
func (q *inquiry) pastImage(call *pc.DiskCall) bool {
	d := call.Disk
	if d == nil || d.Kind() != disk.Hard || !call.Reads() || call.Count*call.SectorSize > 64<<10 {
		return false
	}
	first := uint64(call.Sector)
	if call.Sector < 0 && !call.ByPacket && call.Cylinder == 0 && call.Head == 0 && call.TrackSector > 0 {
		first = uint64(call.TrackSector - 1)
	} else if call.Sector < 0 {
		return false
	}
	return first+uint64(call.Count) > q.fileSectors(d) && (call.PastEnd || call.Status != 0 || d.Changes() == 0)
}

// fileSectors is the length of a disk's file, or of the one that an assembler would make of its source.
func (q *inquiry) fileSectors(d *disk.Disk) uint64 {
	if q.BootLength != 0 && d.Kind() == disk.Hard && d == q.Machine.Drives.Given[0].Disk {
		return uint64(q.BootLength+disk.SectorSize-1) / disk.SectorSize
	}
	return d.ImageSectors()
}

// shortImage is for hard disks. QEMU gives zeros past the end of a floppy's file, so there it needs a crash in them.
func (q *inquiry) shortImage(cause *Note) *Note {
	for i := range q.journal.DiskCalls {
		call := &q.journal.DiskCalls[i]
		onFloppy := call.PastEnd && call.Disk.Kind() == disk.Floppy && cause == nil && q.ranPadding(call)
		if !onFloppy && !q.pastImage(call) {
			continue
		}
		d, first := call.Disk, max(call.Sector, int64(call.TrackSector-1))
		// One who looks at the end of a disk has been told its padded size.
		if uint64(first) > q.fileSectors(d) && !q.stopped() {
			continue
		}
		effect, fix := "here it got zeros, but QEMU fails such a read", fmt.Sprintf(padding, (first+int64(call.Count))*disk.SectorSize)
		if call.Status != 0 {
			effect = fmt.Sprintf("it failed with status %02Xh, as in QEMU", call.Status)
		}
		if onFloppy {
			effect, fix = "it got zeros, and the guest ran them", "fix: put the rest of the program in the image, at the sector that is read"
		}
		note := newNote(ShortImage, call.Steps, fmt.Sprintf("the guest read past the end of the image file, which has %s", plural(q.fileSectors(d), "sector")),
			fmt.Sprintf("%s asked for %s from sector %d", q.called(call), plural(call.Count, "sector"), first), effect, fix)
		note.Failed = onFloppy || call.Status != 0
		return note
	}
	return q.shortForDriver()
}

// ranPadding reports whether the guest has run the zeros that a call gave it past the end of the image.
func (q *inquiry) ranPadding(call *pc.DiskCall) bool {
	if q.trace == nil || q.trace.firstZeros == nil || !q.stopped() {
		return false
	}
	offset := q.trace.firstZeros.physical - call.Buffer
	return offset < uint64(call.Moved*call.SectorSize) && call.First()+offset/disk.SectorSize >= call.Disk.ImageSectors()
}

// shortForDriver is about a guest's own driver, which has run on from the image into its padding.
func (q *inquiry) shortForDriver() *Note {
	d := q.bootDisk()
	if d == nil || d.Kind() != disk.Hard {
		return nil
	}
	runs, _ := d.Reads()
	_, did := d.ReadPastEnd()
	if !did || len(runs) > 8 { // more than a loader makes
		return nil
	}
	for _, run := range runs {
		if run.First <= d.ImageSectors() && run.End > d.ImageSectors() {
			note := newNote(ShortImage, 0, fmt.Sprintf("the guest read past the end of the image file, which has %s", plural(q.fileSectors(d), "sector")),
				fmt.Sprintf("its driver read on to sector %d; here it got zeros, but QEMU fails such a read", run.End-1),
				fmt.Sprintf(padding, run.End*disk.SectorSize))
			note.Failed = false
			return note
		}
	}
	return nil
}
