package qemu

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"os"
	"slices"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
)

const copyBlockSize = 64 << 10

// drive is a disk of which QEMU has a private copy.
type drive struct {
	name     string // for reports, if there are several
	file     string
	image    []byte // as it was at the start
	readOnly bool
}

// sectors are parts of a disk, by their offsets.
type sectors map[int64][sectorSize]byte

// attachDrives writes private copies of the drives, and returns the arguments that attach and boot them.
func (p *PC) attachDrives(c *machine.Config) ([]string, error) {
	ours, err := c.NewPC(emu.PCOptions{}) // it decides the kinds, the places and the time of day
	if err != nil {
		return nil, err
	}
	defer ours.Close()
	p.firstTicks = ticksOf(ours)
	var args []string
	for i, attached := range ours.Disks() {
		given := c.Drives[i]
		d := drive{file: fmt.Sprintf("disk%d.img", i), image: given.Image, readOnly: given.ReadOnly || attached.Drive() == emu.DriveCD}
		if i == 0 && attached.Drive() == emu.DriveHardDisk {
			d.image = asAssembled(d.image, c.Program.FlatLength)
		}
		size := int64(len(d.image))
		if isPadded(&given, attached) {
			size = attached.Capacity()
		}
		if len(c.Drives) > 1 {
			d.name = given.Path
		}
		if err := p.writeCopy(d, size); err != nil {
			return nil, err
		}
		p.drives = append(p.drives, d)
		args = append(args, "-drive", driveOption(d, attached))
	}
	if c.Program.Kernel != nil {
		p.direct = true
		kernel, err := p.attachKernel(c)
		return append(args, kernel...), err
	}
	p.entry = ours.Registers().PC // a CD may name another place than the usual one
	first, _ := ours.Drive()
	order := map[emu.Drive]string{emu.DriveFloppy: "a", emu.DriveHardDisk: "c", emu.DriveCD: "d"}
	return append(args, "-boot", order[first]), nil
}

// isPadded tells a floppy that was built in memory, and that `bootlab build` would write at its full size.
// Any other image goes to QEMU as it is, since padding would hide a read past its end.
func isPadded(given *machine.Drive, attached emu.AttachedDisk) bool {
	return given.Path == "" && attached.Drive() == emu.DriveFloppy
}

// asAssembled takes off the padding that made a floppy of a source, if it has had any.
func asAssembled(image []byte, length int) []byte {
	if length == 0 {
		return image
	}
	sectors := (length + sectorSize - 1) / sectorSize
	return image[:min(sectors*sectorSize, len(image))]
}

func driveOption(d drive, attached emu.AttachedDisk) string {
	option := fmt.Sprintf("if=ide,index=%d", attached.Place()-emu.PrimaryMaster)
	switch attached.Drive() {
	case emu.DriveFloppy:
		option = fmt.Sprintf("if=floppy,index=%d", attached.Place()-emu.FloppyA)
	case emu.DriveCD:
		option += ",media=cdrom"
	}
	if d.readOnly {
		option += ",readonly=on"
	}
	return option + ",format=raw,cache=unsafe,file=" + d.file
}

// writeCopy leaves holes for zeros.
func (p *PC) writeCopy(d drive, size int64) error {
	file, err := os.Create(p.path(d.file))
	if err != nil {
		return err
	}
	at, err := int64(0), file.Truncate(size)
	for block := range slices.Chunk(d.image, copyBlockSize) {
		if err == nil && !allZero(block) {
			_, err = file.WriteAt(block, at)
		}
		at += copyBlockSize
	}
	return errors.Join(err, file.Close())
}

func allZero(data []byte) bool {
	return len(data) == 0 || data[0] == 0 && bytes.Equal(data[1:], data[:len(data)-1])
}

// sectorAt takes the image to go on with zeros.
func (d *drive) sectorAt(offset int64) (sector [sectorSize]byte) {
	copy(sector[:], d.image[min(offset, int64(len(d.image))):])
	return sector
}

// written returns the sectors that the guest has changed on each drive.
func (p *PC) written() []sectors {
	all := make([]sectors, len(p.drives))
	for i, d := range p.drives {
		if !d.readOnly {
			var err error
			all[i], err = d.changesIn(p.path(d.file))
			p.fail(err)
		}
	}
	return all
}

func (d *drive) changesIn(path string) (sectors, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	changed, block := sectors{}, make([]byte, copyBlockSize)
	for offset := int64(0); err == nil; {
		var n int
		n, err = file.ReadAt(block, offset)
		for sector := range slices.Chunk(block[:n-n%sectorSize], sectorSize) {
			if [sectorSize]byte(sector) != d.sectorAt(offset) {
				changed[offset] = [sectorSize]byte(sector)
			}
			offset += sectorSize
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return changed, err
}

// writtenBy is written for our PC.
func writtenBy(pc *emu.PC) []sectors {
	var all []sectors
	for _, disk := range pc.Disks() {
		changed := sectors{}
		_, each := disk.Changes()
		for offset, sector := range each {
			changed[offset] = [sectorSize]byte(sector)
		}
		all = append(all, changed)
	}
	return all
}

// sumOfDisks changes when any of them does. It also tells whether the first still has its boot signature, if it had one.
func (p *PC) sumOfDisks() (sum uint32, bootable bool) {
	hash, all := crc32.NewIEEE(), p.written()
	for i, changed := range all {
		for _, offset := range slices.Sorted(maps.Keys(changed)) {
			sector := changed[offset]
			hash.Write(fmt.Appendf(sector[:], "%d %d", i, offset))
		}
	}
	if len(all) == 0 || p.direct {
		return hash.Sum32(), true
	}
	first, changed := all[0][0]
	return hash.Sum32(), !changed || string(first[sectorSize-2:]) == "\x55\xAA"
}

// Disk returns the first image with the guest's writes in it, and whether they changed it.
func (p *PC) Disk() (image []byte, changed bool) { return p.DiskAt(0) }

// DiskAt is Disk for any drive. A short image is padded if the writes lie past its end.
func (p *PC) DiskAt(index int) (image []byte, changed bool) {
	index += p.added
	if index >= len(p.drives) {
		return nil, false
	}
	d := p.drives[index]
	if d.readOnly {
		return d.image, false
	}
	image, err := os.ReadFile(p.path(d.file))
	p.fail(err)
	if len(image) > len(d.image) && allZero(image[len(d.image):]) {
		image = image[:len(d.image)]
	}
	return image, !bytes.Equal(image, d.image)
}

// diskDifferences compares what the guests wrote to each drive.
func diskDifferences(drives []drive, ours, theirs []sectors) (list []Difference) {
	for i, d := range drives {
		offsets := slices.Sorted(maps.Keys(ours[i]))
		offsets = append(offsets, slices.Collect(maps.Keys(theirs[i]))...)
		slices.Sort(offsets)
		for _, at := range slices.Compact(offsets) {
			a, b := d.sectorAfter(ours[i], at), d.sectorAfter(theirs[i], at)
			maskTimesOfDay(&a, &b)
			offset, x, y := bytesDifference(a[:], b[:])
			if offset < 0 || len(list) >= maxListed {
				continue
			}
			where := fmt.Sprintf("sector %d, offset %03Xh", at/sectorSize, offset)
			if d.name != "" {
				where = d.name + ", " + where
			}
			list = append(list, Difference{What: "disk", Where: where, Ours: x, QEMU: y})
		}
	}
	return list
}

func (d *drive) sectorAfter(writes sectors, offset int64) [sectorSize]byte {
	if sector, ok := writes[offset]; ok {
		return sector
	}
	return d.sectorAt(offset)
}
