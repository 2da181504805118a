package bios

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc/disk"
)

// BootAddress is where the boot sector is loaded.
const BootAddress = 0x7C00

// The stack pointer at entry is what SeaBIOS happens to leave.
const (
	diskBootStack = 0x6F04
	cdBootStack   = 0x6F3C
)

const twoFloppies = 0x40 // in the equipment word

// setUpDrives is their part of the self test.
func (b *BIOS) setUpDrives() {
	const selectRegister, slave = 6, 0xB0
	if len(b.drives.OfKind(disk.Floppy)) > 1 {
		b.setBits(equipmentWord, twoFloppies, true)
		b.mem.Write8(floppyAbilities, 0x77)
	}
	hardDisks := b.drives.OfKind(disk.Hard)
	b.mem.Write8(hardDiskCount, uint8(len(hardDisks)))
	for i, d := range hardDisks[:min(len(hardDisks), 2)] {
		b.describeHardDisk(i, d)
	}
	// SeaBIOS looks for the slaves last.
	b.board.WritePort(disk.PrimarySlave.Cable().DataPort+selectRegister, slave)
	b.board.WritePort(disk.SecondarySlave.Cable().DataPort+selectRegister, slave)
	b.writePorts(0xD6, 0xC0, 0xD4, 0) // the first DMA controller is cascaded through the second
}

// Boot enters the first drive of the boot order that will boot. If none does, the error tells why the first does not.
func (b *BIOS) Boot() error { return b.bootFrom(0) }

// BootNext goes on with the drive after the one that was booted.
func (b *BIOS) BootNext() error { return b.bootFrom(b.bootAttempt + 1) }

func (b *BIOS) bootFrom(attempt int) error {
	var first error
	for ; attempt < len(b.drives.BootOrder); attempt++ {
		err := b.bootDrive(b.drives.BootOrder[attempt])
		if err == nil {
			b.bootAttempt = attempt
			return nil
		}
		first = cmp.Or(first, err)
	}
	return cmp.Or(first, errors.New("there is no disk to boot"))
}

func (b *BIOS) bootDrive(d *disk.Disk) error {
	if err := d.CheckBoot(); err != nil {
		return err
	}
	b.bootCD = bootCD{}
	if d.Kind() == disk.CD {
		return b.bootFromCD(d)
	}
	d.Read(0, &b.sector)
	b.mem.Write(BootAddress, b.sector[:])
	b.BootLoad = Transfer{Disk: d, SectorSize: disk.SectorSize, Moved: 1, Buffer: BootAddress}
	if d.Kind() == disk.Hard {
		b.selectATA(d)
		b.enterBootCode(BootAddress>>4, diskBootStack, firstHardDisk)
		return nil
	}
	b.floppyUsed(drive{Disk: d}, &Transfer{TrackSector: 1, Count: 1, Buffer: BootAddress})
	b.enterBootCode(BootAddress>>4, diskBootStack, 0)
	return nil
}

// bootFromCD follows El Torito.
func (b *BIOS) bootFromCD(d *disk.Disk) error {
	entry, err := d.BootEntry()
	if err != nil {
		return err
	}
	missing := d.MissingBlocks()
	if missing > 0 {
		b.board.Warn(fmt.Sprintf("the CD image is cut short: it has %d of the %d blocks that it states", d.Blocks(), d.Blocks()+missing))
	}
	first := uint64(entry.Block) * disk.BlockSectors
	for i := range uint64(entry.Sectors) {
		d.Read(first+i, &b.sector)
		b.mem.Write(linear(entry.Segment, 0)+i*disk.SectorSize, b.sector[:])
	}
	b.BootLoad = Transfer{Disk: d, SectorSize: disk.SectorSize, Moved: int(entry.Sectors), Buffer: linear(entry.Segment, 0), origin: first}
	b.selectATA(d)
	cd := bootCD{disk: d, entry: entry, emulation: entry.Emulation}
	switch entry.Emulation {
	case disk.NoEmulation:
		cd.number = firstCD + b.indexOfCD(d)
	case disk.EmulatesHardDisk:
		d.Read(first, &b.sector)
		b.mem.Write8(hardDiskCount, uint8(len(b.drives.OfKind(disk.Hard))+1))
		cd.number = firstHardDisk
		cd.shape = endOfFirstPartition(&b.sector)
	default:
		driveType := [...]uint8{disk.Emulates1200K: disk.Drive1200K, disk.Emulates1440K: disk.Drive1440K, disk.Emulates2880K: disk.Drive2880K}
		cd.shape = disk.DriveGeometry(driveType[entry.Emulation])
		b.setBits(equipmentWord, twoFloppies, true)
	}
	b.bootCD = cd
	b.enterBootCode(entry.Segment, cdBootStack, cd.number)
	return nil
}

func (b *BIOS) indexOfCD(d *disk.Disk) (index uint8) {
	for b.drives.OfKind(disk.CD)[index] != d {
		index++
	}
	return index
}

// endOfFirstPartition is the shape of a hard disk that a CD emulates.
func endOfFirstPartition(boot *disk.Sector) disk.Geometry {
	const lastHeadOffset = 0x1C3
	packed := binary.LittleEndian.Uint16(boot[lastHeadOffset+1:])
	return disk.Geometry{Cylinders: int(packed>>8|packed&0xC0<<2) + 1, Heads: int(boot[lastHeadOffset]) + 1, Sectors: int(packed & 63)}
}

// enterBootCode jumps to the start of a segment. Like SeaBIOS, it keeps only the top four bits of that in CS.
func (b *BIOS) enterBootCode(segment, stack uint16, driveNumber uint8) {
	b.cpu.Regs = [16]uint64{cpu.AX: 0xAA55, cpu.DX: uint64(driveNumber), cpu.SP: uint64(stack)}
	b.enter(segment&0xF000, segment<<4)
	b.cpu.SetFlags(0x0202)
}
