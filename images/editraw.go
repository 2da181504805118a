package images

import (
	"errors"
	"fmt"
	"slices"

	"example.com/bootlab/images/internal/fat"
	"example.com/bootlab/images/internal/partition"
)

// writeExtents puts raw data at sectors that count from the start of base.
func (e *diskEditor) writeExtents(base *area, c *Changes) error {
	if err := checkOverlaps(nil, c.Extents); err != nil {
		return err
	}
	for _, extent := range c.Extents {
		if len(e.areas) == 1 || c.Partition != 0 {
			if err := checkOverlaps(c.BootCode, []Extent{extent}); err != nil {
				return err
			}
		}
		if err := e.writeRaw(base, extent); err != nil {
			return err
		}
	}
	return nil
}

// writeRaw refuses to cover the partition table, or what a FAT volume uses.
func (e *diskEditor) writeRaw(base *area, extent Extent) error {
	over := int64(extent.Sector)*SectorSize + int64(len(extent.Data)) - base.image.Size()
	if over > 0 {
		return fmt.Errorf("%s runs %s past the end of %s", extent, byteCount(int(over)), base)
	}
	if len(extent.Data) == 0 {
		return nil
	}
	span := partition.Span{Start: base.Start + int64(extent.Sector), Sectors: int64(sectorsFor(len(extent.Data)))}
	if slices.ContainsFunc(e.table.Own, span.Overlaps) {
		return fmt.Errorf("%s overlaps the partition table; move it, or use --boot-sector, which keeps the table", extent)
	}
	for _, a := range e.areas {
		if a.invalid != nil || !span.Overlaps(a.Span()) {
			continue
		}
		editor, err := e.editor(a)
		if err != nil {
			return err
		}
		if err := editor.Reserve(extent.within(a.Start - base.Start)); err != nil {
			return err
		}
	}
	_, err := e.out.WriteAt(extent.Data, span.Start*SectorSize)
	return err
}

func (e *diskEditor) setBootCode(target *area, c *Changes) error {
	code := c.BootCode
	if code == nil {
		return nil
	}
	partitioned := len(e.areas) > 1
	if partitioned && (target.Number == 0 || c.Partition == 0 && !fat.ExpectsParameters(code)) {
		return e.setMBRCode(code)
	}
	if err := checkBootCode(code); err != nil {
		return fmt.Errorf("the boot code will not do: %w", err)
	}
	if target.invalid != nil {
		return e.writeRaw(target, Extent{Name: "the boot code", Data: code})
	}
	editor, err := e.editor(target)
	if err != nil {
		return err
	}
	return editor.SetBootCode(code)
}

// setMBRCode keeps the disk's identifier and its table. Such code often comes as its 440 bytes alone.
func (e *diskEditor) setMBRCode(code []byte) error {
	if len(code) == 0 || len(code) > partition.TableOffset {
		if err := checkBootCode(code); err != nil {
			return fmt.Errorf("the boot code will not do: %w", err)
		}
	}
	if !leavesRoomForTable(code) && ownPartitions(code) == nil {
		return errors.New("the boot code has code or data in bytes 440 to 509, where a master boot record keeps its partition table; " +
			"shorten it, or name its partition with --partition")
	}
	if len(code) > SectorSize {
		if err := e.writeRaw(e.areas[0], Extent{Name: "the boot code", Sector: 1, Data: code[SectorSize:]}); err != nil {
			return err
		}
	}
	var padded [partition.CodeEnd]byte
	copy(padded[:], code)
	e.result.MBR = true
	_, err := e.out.WriteAt(padded[:], 0)
	return err
}
