package suite

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"example.com/bootlab/emu"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/qemu"
)

// seenDisk is a disk as the guest has left it.
type seenDisk struct {
	image []byte
	// capacity is 0 for a disk in QEMU, since our own run has checked against it.
	capacity uint64
}

// chosenDisk reads an optional `on IMAGE`. Without it the disk is the first.
func (p *parser) chosenDisk() func(*session) (seenDisk, error) {
	if p.keyword("on") == "" {
		return func(s *session) (seenDisk, error) { return s.seeDisk(0) }
	}
	name := p.someText()
	return func(s *session) (seenDisk, error) {
		index, err := s.findDrive(name)
		if err != nil {
			return seenDisk{}, err
		}
		return s.seeDisk(index)
	}
}

// findDrive takes the name of an image, with as many of its folders as tell it from the others.
func (s *session) findDrive(name string) (index int, err error) {
	var names []string
	var found []int
	for i, drive := range s.guest.Drives {
		if drive.Path == "" {
			continue
		}
		names = append(names, filepath.Base(drive.Path))
		if strings.HasSuffix("/"+filepath.ToSlash(drive.Path), "/"+filepath.ToSlash(filepath.Clean(name))) {
			found = append(found, i)
		}
	}
	switch len(found) {
	case 0:
		return 0, fmt.Errorf("no drive has the image %s; those with a name have %q", name, names)
	case 1:
		return found[0], nil
	}
	return 0, fmt.Errorf("%d drives have an image named %s", len(found), name)
}

func (s *session) seeDisk(index int) (seenDisk, error) {
	if index >= len(s.guest.Drives) {
		return seenDisk{}, errors.New("the PC has no disk")
	}
	var seen seenDisk
	switch pc := s.pc.(type) {
	case *qemu.PC:
		seen.image, _ = pc.DiskAt(index)
	case *emu.PC:
		disk := pc.Disks()[index]
		seen = seenDisk{image: disk.Image(), capacity: uint64(disk.Capacity())}
	}
	return seen, nil
}

// checkHas fails for bytes past the end, which would read as zeros.
func (d seenDisk) checkHas(end uint64) error {
	if d.capacity != 0 && end > d.capacity {
		return fmt.Errorf("there is no sector %d: the disk has sectors 0 to %d", (end-1)/images.SectorSize, d.capacity/images.SectorSize-1)
	}
	return nil
}
