package pc

import (
	"encoding/binary"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/chips/dma"
	"example.com/bootlab/emu/internal/pc/chips/fdc"
	"example.com/bootlab/emu/internal/pc/disk"
)

// media puts what the guest writes to the disks in the checkpoints.
type media struct{ *disk.Drives }

func (m media) Attach(b *bus.Bus) {
	for _, d := range m.Given {
		b.KeepWith(func() (restore func()) {
			saved := d.Save()
			return func() { d.Restore(saved) }
		})
	}
}

func (media) Reset() {}

func newFloppyController(drives *disk.Drives, channels *dma.Pair) *fdc.Controller {
	const floppyChannel = 2
	return fdc.New([...]*disk.Disk{drives.At(disk.FloppyA), drives.At(disk.FloppyB)}, channels.Channel(floppyChannel))
}

func (b biosBoard) SettleFloppy(drive, cylinder, head, sector uint8) {
	b.floppies.Settle(drive, cylinder, head, sector)
}

// describeDrivesInCMOS stores the types of the floppy drives, and the shapes of the disks on the primary channel.
func (m *Machine) describeDrivesInCMOS() {
	const (
		floppyTypes   = 0x10
		diskTypes     = 0x12
		extendedTypes = 0x19
		shapes        = 0x1B

		secondFloppy    = 0x40 // in the equipment byte
		seeExtendedType = 0xF0
		userDefinedType = 47
		manyHeads       = 0x08
	)
	cmos := m.clock.CMOS()
	cmos[floppyTypes] = m.Drives.At(disk.FloppyA).FloppyDrive() << 4
	second := m.Drives.At(disk.FloppyB)
	if second != nil {
		cmos[floppyTypes] |= second.FloppyDrive()
		cmos[cmosEquipment] |= secondFloppy
	}
	for i, place := range [...]disk.Place{disk.PrimaryMaster, disk.PrimarySlave} {
		d := m.Drives.At(place)
		if d == nil || d.Kind() != disk.Hard {
			continue
		}
		cmos[diskTypes] |= seeExtendedType >> (4 * i)
		cmos[extendedTypes+i] = userDefinedType
		g := d.Physical()
		shape := binary.LittleEndian.AppendUint16(nil, uint16(g.Cylinders))
		shape = append(shape, uint8(g.Heads), 0xFF, 0xFF, 0xC0|bus.BitIf(g.Heads > 8, uint8(manyHeads)))
		shape = append(shape, shape[0], shape[1], uint8(g.Sectors)) // the landing zone is the last cylinder
		copy(cmos[shapes+i*len(shape):], shape)
	}
}
