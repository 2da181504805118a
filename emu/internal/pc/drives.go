package pc

import (
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/disk"
)

// Drives are a machine's disks. It boots from the first.
type Drives []*disk.Disk

// Attach puts what the guest writes to the disks in the checkpoints.
func (drives Drives) Attach(b *bus.Bus) {
	for _, d := range drives {
		b.KeepWith(func() (restore func()) {
			saved := d.Save()
			return func() { d.Restore(saved) }
		})
	}
}

func (Drives) Reset() {}

// Changes counts the writes that changed a sector.
func (drives Drives) Changes() uint64 {
	var changes uint64
	for _, d := range drives {
		changes += d.Changes()
	}
	return changes
}

func (drives Drives) sectors() uint64 {
	var sectors uint64
	for _, d := range drives {
		sectors += d.Sectors()
	}
	return sectors
}

// hardDisk returns the first, or nil.
func (drives Drives) hardDisk() *disk.Disk {
	for _, d := range drives {
		if d.Hard() {
			return d
		}
	}
	return nil
}
