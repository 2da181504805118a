package qemuargs

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/program"
)

// anyIndex asks for the first free place.
const anyIndex = -1

// drive is a disk, before it has its place.
type drive struct {
	spelled, path, id string
	kind              emu.Drive
	// index counts the floppy drives, or the ATA places from the primary master.
	index int
	place emu.Place // once it has one
	// loose tells if=none: a -device must take the drive.
	loose bool
	// raw tells format=raw, with which the file may hold anything.
	raw                bool
	readOnly, snapshot bool
	unlocked           bool
	// keepsWrites tells snapshot=off, which holds against -snapshot.
	keepsWrites bool
	bootIndex   int // counted from 1; 0 is none
}

func (p *parser) addDrive(kind emu.Drive, index int, path string) *drive {
	d := &drive{spelled: p.spelled, path: path, kind: kind, index: index}
	p.drives = append(p.drives, d)
	return d
}

func (p *parser) driveAt(kind emu.Drive, index int) func(string) error {
	return func(path string) error {
		p.addDrive(kind, index, path)
		return nil
	}
}

func (p *parser) floppy(index int) func(string) error   { return p.driveAt(emu.DriveFloppy, index) }
func (p *parser) hardDisk(index int) func(string) error { return p.driveAt(emu.DriveHardDisk, index) }

func (p *parser) cdrom(path string) error {
	const secondaryMaster = 2
	return p.driveAt(emu.DriveCD, secondaryMaster)(path)
}

func (p *parser) drive(value string) error {
	ps := parseProperties(value, "")
	d := p.addDrive(emu.DriveHardDisk, anyIndex, cmp.Or(ps.text("file"), ps.text("file.filename")))
	d.id = ps.text("id")
	d.readOnly = ps.isOn("readonly", false) || ps.isOn("read-only", false)
	d.unlocked = ps.text("file.locking") == "off"
	if ps.has("snapshot") {
		d.snapshot = ps.isOn("snapshot", false)
		d.keepsWrites = !d.snapshot
	}
	if ps.number("unit", 0) > 1 {
		return errors.New("unit takes 0 or 1")
	}
	if ps.has("bus") || ps.has("unit") {
		d.index = 2*ps.number("bus", 0) + ps.number("unit", 0)
	}
	d.index = ps.number("index", d.index)
	media := ps.text("media")
	switch media {
	case "", "disk":
	case "cdrom":
		d.kind = emu.DriveCD
	default:
		return fmt.Errorf("media takes disk or cdrom, not %q", media)
	}
	if err := p.chooseInterface(d, ps.text("if")); err != nil {
		return err
	}
	format := cmp.Or(ps.text("format"), ps.text("driver"))
	d.raw = format == "raw"
	if format != "" && !d.raw {
		return fmt.Errorf("bootlab reads only raw images, not %s; convert it with `qemu-img convert -O raw FILE disk.img`", format)
	}
	ps.accept("cache cache.direct aio discard detect-zeroes werror rerror copy-on-read file.driver")
	return p.finish(ps)
}

func (p *parser) chooseInterface(d *drive, name string) error {
	switch name {
	case "", "ide":
	case "floppy":
		d.kind = emu.DriveFloppy
	case "none":
		d.loose = true
	case "virtio", "scsi", "sd":
		p.warn("there is no %s controller, so the drive is attached to IDE", name)
		d.index = anyIndex
	case "pflash":
		return errors.New(noUEFI)
	default:
		return fmt.Errorf("if takes ide, floppy or none, not %q", name)
	}
	return nil
}

// driveDevice is a -device that takes a drive with if=none.
func (p *parser) driveDevice(kind emu.Drive) func(*properties) error {
	return func(ps *properties) error {
		id := ps.text("drive")
		bootIndex := ps.number("bootindex", -1) + 1
		index := ps.number("unit", anyIndex)
		bus := ps.text("bus")
		if p.ideID != "" && strings.HasPrefix(bus, p.ideID+".") {
			bus = "ide" + bus[len(p.ideID):]
		}
		switch bus {
		case "", "floppy-bus.0", "ide.0":
		case "ide.1":
			index = 2 + max(index, 0)
		default:
			p.warn("there is no bus %s, so the drive is attached to IDE", bus)
			index = anyIndex
		}
		p.later(func() error {
			i := slices.IndexFunc(p.drives, func(d *drive) bool { return d.loose && d.id == id })
			if id == "" {
				return nil // a drive with no medium
			}
			if i < 0 {
				return fmt.Errorf("there is no -drive with if=none and id=%s", id)
			}
			d := p.drives[i]
			d.loose = false
			d.kind = kind
			d.index = index
			d.bootIndex = bootIndex
			return nil
		})
		return nil
	}
}

func (p *parser) boot(value string) error {
	ps := parseProperties(value, "order")
	once := ps.text("once")
	if once != "" {
		p.warn("once=%s holds for every boot of this run", once)
	}
	p.bootOrder = cmp.Or(once+ps.text("order"), p.bootOrder)
	if ps.isOn("menu", false) {
		p.warn("there is no boot menu")
	}
	if strings.ContainsAny(p.bootOrder, "nop") {
		p.warn(noNetwork)
	}
	if strings.Trim(p.bootOrder, "abcdnop") != "" {
		return errors.New("name the drives to boot from: a for the floppy, c for the hard disk, d for the CD")
	}
	ps.accept("strict splash splash-time reboot-timeout")
	return p.finish(ps)
}

// attachDrives gives each drive its place, and reads its file.
func (p *parser) attachDrives() error {
	for i := range p.Config.Drives { // those of --disk and --floppy
		p.Config.Drives[i].WriteThrough = !p.snapshot && p.Config.Drives[i].Drive != emu.DriveCD
	}
	taken := map[emu.Place]bool{}
	for _, d := range p.drives {
		p.spelled = d.spelled
		if d.loose {
			p.warn("no -device takes the drive %s", d.id)
			continue
		}
		place, err := p.placeOf(d, taken)
		if err == nil {
			err = p.attach(d, place)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", d.spelled, err)
		}
		taken[place] = true
		d.place = place
	}
	p.orderBoot()
	return nil
}

// placeOf keeps a drive that takes any place out of those that others name.
func (p *parser) placeOf(d *drive, taken map[emu.Place]bool) (emu.Place, error) {
	places := []emu.Place{emu.PrimaryMaster, emu.PrimarySlave, emu.SecondaryMaster, emu.SecondarySlave}
	if d.kind == emu.DriveFloppy {
		places = []emu.Place{emu.FloppyA, emu.FloppyB}
	}
	switch {
	case d.index >= len(places):
		return 0, fmt.Errorf("index %d is too large: the PC has %d such places", d.index, len(places))
	case d.index != anyIndex && taken[places[d.index]]:
		return 0, fmt.Errorf("another drive has index %d", d.index)
	case d.index != anyIndex:
		return places[d.index], nil
	}
	for index, place := range places {
		named := slices.ContainsFunc(p.drives, func(other *drive) bool {
			return !other.loose && other.index == index && (other.kind == emu.DriveFloppy) == (d.kind == emu.DriveFloppy)
		})
		if !taken[place] && !named {
			return place, nil
		}
	}
	return 0, fmt.Errorf("too many drives: the PC has %d such places", len(places))
}

func (p *parser) attach(d *drive, place emu.Place) error {
	switch {
	case d.path == "" && d.kind == emu.DriveHardDisk:
		return errors.New("a hard disk needs a file")
	case strings.HasPrefix(d.path, "fat:"):
		return errors.New("a folder cannot be a disk; `bootlab build --add FOLDER` or `bootlab edit` puts it on one")
	}
	readOnly := d.readOnly || d.kind == emu.DriveCD
	snapshot := d.snapshot || p.snapshot && !d.keepsWrites
	attached := machine.Drive{
		Path: d.path, WriteThrough: d.path != "" && !readOnly && !snapshot, Unlocked: d.unlocked,
		Disk: emu.Disk{Drive: d.kind, Place: place, ReadOnly: readOnly, Unpadded: true},
	}
	var err error
	if d.raw && d.path != "" { // read here, it is not refused for looking like an archive
		attached.Image, err = program.ReadImage(d.path)
	}
	p.Config.Drives = append(p.Config.Drives, attached)
	return err
}

// followsItsKind reports whether another drive of the same kind has an earlier place.
func (p *parser) followsItsKind(d *drive) bool {
	return slices.ContainsFunc(p.drives, func(other *drive) bool { return !other.loose && other.kind == d.kind && other.place < d.place })
}

// orderBoot follows bootindex, then -boot, and then QEMU's own order: hard disk, floppy, CD.
func (p *parser) orderBoot() {
	indexed := slices.DeleteFunc(slices.Clone(p.drives), func(d *drive) bool { return d.bootIndex == 0 })
	slices.SortStableFunc(indexed, func(a, b *drive) int { return a.bootIndex - b.bootIndex })
	if len(indexed) > 0 && p.followsItsKind(indexed[0]) {
		p.spelled = indexed[0].spelled
		p.warn("bootindex picks only the kind of drive, of which the first boots; give this one index=0")
	}
	var order []emu.Drive
	for _, d := range indexed {
		order = append(order, d.kind)
	}
	for _, letter := range p.bootOrder + "cad" {
		switch letter {
		case 'a', 'b':
			order = append(order, emu.DriveFloppy)
		case 'c':
			order = append(order, emu.DriveHardDisk)
		case 'd':
			order = append(order, emu.DriveCD)
		}
	}
	for _, kind := range order {
		if !slices.Contains(p.Config.BootOrder, kind) {
			p.Config.BootOrder = append(p.Config.BootOrder, kind)
		}
	}
}
