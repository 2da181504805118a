package disk

import (
	"errors"
	"fmt"
	"slices"
)

// Place is where a drive is attached.
type Place uint8

// The places.
const (
	AnyPlace Place = iota
	FloppyA
	FloppyB
	PrimaryMaster
	PrimarySlave
	SecondaryMaster
	SecondarySlave
	numPlaces
)

func (p Place) String() string {
	return [...]string{
		"any place", "floppy drive A", "floppy drive B",
		"the primary master", "the primary slave", "the secondary master", "the secondary slave",
	}[p]
}

// placesFor lists where a kind of drive can be, in the order in which QEMU fills the places.
func placesFor(kind Kind) []Place {
	switch kind {
	case Floppy:
		return []Place{FloppyA, FloppyB}
	case CD:
		return []Place{SecondaryMaster, SecondarySlave, PrimarySlave, PrimaryMaster}
	}
	return []Place{PrimaryMaster, PrimarySlave, SecondaryMaster, SecondarySlave}
}

// Attachment is a disk with its place.
type Attachment struct {
	*Disk
	Place Place
}

// Drives are all the drives of a PC.
type Drives struct {
	// Given are those that were asked for, in that order, each with the place that it got.
	Given []Attachment
	// BootOrder lists the drives that the BIOS tries.
	BootOrder []*Disk

	at [numPlaces]*Disk
}

// Arrange finds a place for each disk that has none. As in QEMU, drive A and a CD drive
// are there even when empty. The kinds in bootOrder are tried first; if it is
// empty, the first disk is.
func Arrange(given []Attachment, bootOrder []Kind) (*Drives, error) {
	d := &Drives{Given: slices.Clone(given)}
	// Those that have the least choice come first.
	for _, isNext := range [...]func(a Attachment) bool{
		func(a Attachment) bool { return a.Place != AnyPlace },
		func(a Attachment) bool { return a.Place == AnyPlace && a.Kind() == CD && d.at[SecondaryMaster] == nil },
		func(a Attachment) bool { return a.Place == AnyPlace && a.Kind() != CD },
		func(a Attachment) bool { return a.Place == AnyPlace },
	} {
		for i := range d.Given {
			if !isNext(d.Given[i]) {
				continue
			}
			if err := d.attach(&d.Given[i]); err != nil {
				return nil, err
			}
		}
	}
	if d.at[FloppyA] == nil {
		d.at[FloppyA] = Empty(Floppy)
	}
	if d.at[SecondaryMaster] == nil {
		d.at[SecondaryMaster] = Empty(CD)
	}
	d.orderBoot(bootOrder)
	return d, nil
}

func (d *Drives) attach(a *Attachment) error {
	places := placesFor(a.Kind())
	free := slices.IndexFunc(places, func(p Place) bool { return d.at[p] == nil })
	switch {
	case a.Place >= numPlaces:
		return fmt.Errorf("there is no place %d for a drive", a.Place)
	case a.Place != AnyPlace && !slices.Contains(places, a.Place):
		return fmt.Errorf("%v cannot be %s", a.Place, Name(a.Kind()))
	case d.at[a.Place] != nil:
		return fmt.Errorf("two images are both %v", a.Place)
	case a.Place != AnyPlace:
	case free >= 0:
		a.Place = places[free]
	case a.Kind() == Floppy:
		return errors.New("there are too many floppies: a PC has two drives for them")
	default:
		return errors.New("there are too many hard disks and CDs: a PC has four places for them together")
	}
	d.at[a.Place] = a.Disk
	return nil
}

// orderBoot goes on as QEMU does once the chosen drives have failed.
func (d *Drives) orderBoot(kinds []Kind) {
	if len(kinds) == 0 && len(d.Given) > 0 {
		d.BootOrder = []*Disk{d.Given[0].Disk}
	}
	for _, kind := range slices.Concat(kinds, []Kind{Floppy, Hard, CD}) {
		candidates := d.OfKind(kind)
		if kind != CD {
			candidates = candidates[:min(len(candidates), 1)]
		}
		for _, candidate := range candidates {
			if candidate.Sectors() > 0 && !slices.Contains(d.BootOrder, candidate) {
				d.BootOrder = append(d.BootOrder, candidate)
			}
		}
	}
}

// Name is for messages.
func Name(kind Kind) string {
	return [...]string{Auto: "a disk", Floppy: "a floppy", Hard: "a hard disk", CD: "a CD"}[kind]
}

// At returns the drive at a place, or nil.
func (d *Drives) At(place Place) *Disk { return d.at[place] }

// PlaceOf returns where a drive is.
func (d *Drives) PlaceOf(drive *Disk) Place { return Place(slices.Index(d.at[:], drive)) }

// OfKind lists drives in the order of their places, which is that of their BIOS numbers.
func (d *Drives) OfKind(kind Kind) []*Disk {
	var found []*Disk
	for _, drive := range d.at {
		if drive != nil && drive.Kind() == kind {
			found = append(found, drive)
		}
	}
	return found
}

// Changes counts the writes that changed a sector.
func (d *Drives) Changes() uint64 {
	var changes uint64
	for _, a := range d.Given {
		changes += a.Changes()
	}
	return changes
}

// Sectors is the capacity of all the disks.
func (d *Drives) Sectors() uint64 {
	var sectors uint64
	for _, a := range d.Given {
		sectors += a.Sectors()
	}
	return sectors
}

// Full reports whether any disk has refused a write because of MaxWritten.
func (d *Drives) Full() bool {
	return slices.ContainsFunc(d.Given, func(a Attachment) bool { return a.Full() })
}

// Err is the first failure of the host to read or write a disk.
func (d *Drives) Err() error {
	for _, a := range d.Given {
		if err := a.Err(); err != nil {
			return err
		}
	}
	return nil
}

// ControllerAddress is the place of the ATA controller on the PCI bus: device 1, function 1.
const ControllerAddress = 1<<3 | 1

// Cable tells how a hard disk or CD drive is reached.
type Cable struct {
	Channel, Unit         uint8 // 0 for the primary one and for the master
	DataPort, ControlPort uint16
	IRQ                   uint8
}

// Cable is for the four ATA places.
func (p Place) Cable() Cable {
	unit := uint8(p-PrimaryMaster) % 2
	if p < SecondaryMaster {
		return Cable{0, unit, 0x1F0, 0x3F6, 14}
	}
	return Cable{1, unit, 0x170, 0x376, 15}
}
