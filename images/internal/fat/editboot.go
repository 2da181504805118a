package fat

import (
	"fmt"
	"slices"

	"example.com/bootlab/images/internal/filesys"
)

// isExtraSector reports whether FAT32's field for the FSInfo or backup sector names one.
func (p *Parameters) isExtraSector(number uint16) bool {
	return number > 0 && number < p.ReservedSectors
}

// changeReserved rewrites the FSInfo or the backup boot sector, if the volume has it.
func (e *Editor) changeReserved(number uint16, change func(sector []byte)) error {
	if !e.isExtraSector(number) {
		return nil
	}
	return e.changeSector(number, change)
}

func (e *Editor) changeSector(number uint16, change func(sector []byte)) error {
	offset := e.sectorOffset(int64(number))
	sector, err := filesys.ReadWithin(e.image, offset, SectorSize)
	if err != nil {
		return err
	}
	change(sector)
	_, err = e.out.WriteAt(sector, offset)
	return err
}

// changeBootSector changes FAT32's backup too.
func (e *Editor) changeBootSector(change func(sector []byte)) error {
	if err := e.changeSector(0, change); err != nil {
		return err
	}
	return e.changeReserved(e.BackupSector, change)
}

// SetLabel names the volume, in the root folder and in the parameter block. An empty text removes the name.
func (e *Editor) SetLabel(text string) error {
	label, err := parseLabel(text)
	if err != nil {
		return err
	}
	root, err := e.folder(e.Root().Start)
	if err != nil {
		return err
	}
	switch {
	case text == "":
		label = noLabel()
		if root.label != nil {
			root.remove(root.label)
		}
	case root.label != nil:
		copy(root.data[root.label.offset:], label[:])
		root.changed = true
	default:
		if _, err := e.insert(root, appendEntry(nil, label, attributeLabel, 0, 0)); err != nil {
			return fmt.Errorf("cannot store the label: %w", err)
		}
	}
	if e.Signature != extendedSignature {
		return nil
	}
	field := e.Type().blockEnd() - len(e.System) - len(e.Label)
	return e.changeBootSector(func(sector []byte) { copy(sector[field:], label[:]) })
}

// SetBootCode replaces all of the boot sector but its parameter block.
// Code after the first sector goes into the reserved sectors.
func (e *Editor) SetBootCode(code []byte) error {
	end := e.Type().blockEnd()
	if e.Type() != FAT32 && !e.HasIdentity() {
		end = commonEnd
	}
	if err := checkRoom(code, e.Type(), end); err != nil {
		return err
	}
	for offset := int64(SectorSize); offset < int64(len(code)); offset += SectorSize {
		part := code[offset:min(offset+SectorSize, int64(len(code)))]
		if err := e.putLaterCode(part, offset); err != nil {
			return err
		}
	}
	return e.changeBootSector(func(sector []byte) {
		block := slices.Clone(sector[blockStart:end])
		copy(sector, code)
		copy(sector[blockStart:], block)
		completeJump(sector)
	})
}

func (e *Editor) putLaterCode(part []byte, offset int64) error {
	number := offset / int64(e.SectorBytes)
	if number >= int64(e.ReservedSectors) {
		return fmt.Errorf("the boot code is too long: the volume has room for %d bytes before its FAT; put the rest in a file, with --add",
			e.fatOffset(0))
	}
	use := e.reservedUse(number)
	if use != "" {
		if isFiller(part) || isInfoSector(part) {
			return nil // the code leaves this sector to the volume
		}
		return fmt.Errorf("the boot code runs into sector %d, which is the volume's %s; leave zeros there", number, use)
	}
	_, err := e.out.WriteAt(part, offset)
	return err
}

// reservedUse names what FAT32 keeps in a reserved sector, if anything.
func (p *Parameters) reservedUse(number int64) string {
	switch {
	case p.isExtraSector(p.InfoSector) && number == int64(p.InfoSector):
		return "FSInfo sector"
	case p.isExtraSector(p.BackupSector) && number == int64(p.BackupSector):
		return "backup boot sector"
	}
	return ""
}

// Reserve makes way for raw data, which may begin before the volume or end after it.
// It marks the free clusters under r as bad, and refuses to cover anything that is in use.
func (e *Editor) Reserve(r Range) error {
	end := min(r.Offset+r.Size, e.Size())
	for offset := max(r.Offset, 0); offset < end; offset += SectorSize {
		use := e.claim(offset)
		if use != "" {
			return fmt.Errorf("%s overlaps %s", r.Name, use)
		}
	}
	return nil
}

// claim takes the sector at offset for raw data, or says what it is used for.
func (e *Editor) claim(offset int64) (use string) {
	switch {
	case offset == 0:
		return "the volume's boot sector; use --boot-sector, which keeps the parameter block"
	case offset < e.fatOffset(0):
		use := e.reservedUse(offset / int64(e.SectorBytes))
		if use != "" {
			return "the volume's " + use + "; move it"
		}
		return ""
	case offset < e.dataOffset():
		return "the FAT and root folder; move it, or use --add"
	}
	cluster := e.clusterAt(offset)
	switch {
	case cluster >= e.table.end || e.table.get(cluster) == e.table.badMark():
	case e.table.get(cluster) == freeCluster:
		e.table.set(cluster, e.table.badMark())
		e.free--
	default:
		return fmt.Sprintf("cluster %d, which holds a file or folder; move it, or --remove that", cluster)
	}
	return ""
}
