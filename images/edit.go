package images

import (
	"bytes"
	"context"
	"debug/elf"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/images/internal/fat"
	"example.com/bootlab/images/internal/partition"
)

// Changes says what Edit does to an image. It removes before it adds.
type Changes struct {
	// Partition is a partition's number or WholeDisk. With 0 it is the first with a FAT volume, or else the disk.
	Partition int
	Remove    []string   // files, and folders with all that is in them
	Add       []HostFile // one that is there gets the new contents, and keeps its dates and attributes
	Label     *string    // the volume's new name; an empty one removes it
	// BootCode replaces the boot sector, but for its parameter block or partition table. If Partition
	// is 0 and the code leaves no room for a parameter block, it is for the master boot record.
	BootCode []byte
	// Extents count their sectors from the start of the disk, or of the Partition if that is given.
	Extents []Extent
}

// HostFile is a file or folder of the host that is to be stored.
type HostFile struct {
	Name   string // on the volume, as in File
	Path   string // on the host
	Folder bool   // only the folder is made; what it holds is listed on its own
}

// EditResult tells what Edit chose.
type EditResult struct {
	MBR bool // the boot code went into the master boot record
}

// Edit changes the image at path, and keeps all else in it. It works on a copy beside the
// image and renames that, so an error, a full disk or a kill leaves the image as it was.
// It refuses to change a damaged volume. The same image and changes give the same bytes.
func Edit(ctx context.Context, path string, changes Changes) (EditResult, error) {
	var result EditResult
	old, info, err := openForEditing(ctx, path)
	if err != nil {
		return result, fmt.Errorf("cannot edit %s: %w", path, withoutPath(err))
	}
	defer old.Close()
	err = replaceFile(path, info, 0o666, func(f *os.File) error {
		if err := copySparse(ctx, f, io.NewSectionReader(old, 0, info.Size())); err != nil {
			return err
		}
		prepareReplacing(old)
		s, err := newSurvey(io.NewSectionReader(f, 0, info.Size()))
		if err != nil {
			return err
		}
		e := &diskEditor{survey: s, out: f, editors: make(map[*area]*fat.Editor)}
		if err := e.apply(&changes); err != nil {
			return err
		}
		result = e.result
		return context.Cause(ctx)
	})
	if err != nil {
		return result, fmt.Errorf("cannot edit %s: %w", path, err)
	}
	return result, nil
}

// openForEditing waits for any other edit of the image, as under `make -j`.
func openForEditing(ctx context.Context, path string) (*os.File, fs.FileInfo, error) {
	const pause = 10 * time.Millisecond
	for ; ctx.Err() == nil; time.Sleep(pause) {
		info, err := os.Stat(path)
		switch {
		case err != nil:
			return nil, nil, err
		case !info.Mode().IsRegular():
			return nil, nil, errors.New("it is not a regular file, so it cannot be changed whole or not at all")
		case info.Mode()&0o222 == 0:
			return nil, nil, errors.New("it is read-only")
		}
		f, err := os.OpenFile(path, os.O_RDWR, 0)
		if err != nil {
			return nil, nil, err
		}
		if !isLockedByOther(f) && isStillAt(f, path) {
			info, err = f.Stat()
			return f, info, err
		}
		f.Close()
	}
	return nil, nil, context.Cause(ctx)
}

func isStillAt(f *os.File, path string) bool {
	opened, openedErr := f.Stat()
	current, err := os.Stat(path)
	return openedErr == nil && err == nil && os.SameFile(opened, current)
}

// diskEditor changes the copy of an image.
type diskEditor struct {
	*survey
	out     io.WriterAt
	editors map[*area]*fat.Editor
	result  EditResult
}

func (e *diskEditor) apply(c *Changes) error {
	if format, advice, ok := Foreign(e.start); ok {
		return fmt.Errorf("it is %s, not a raw disk image; %s", format, advice)
	}
	if err := e.checkIsDisk(); err != nil {
		return err
	}
	if e.table.Damage != nil {
		return fmt.Errorf("its partition table is damaged: %w", e.table.Damage)
	}
	target, err := e.choose(c.Partition)
	if err != nil {
		return err
	}
	if e.isCD(target) {
		return errors.New("it is a CD, whose file system is made to be read only; build it again")
	}
	if err := e.removeFiles(target, c.Remove); err != nil {
		return err
	}
	base := e.areas[0]
	if c.Partition > 0 {
		base = target
	}
	if err := e.writeExtents(base, c); err != nil {
		return err
	}
	if err := e.addFiles(target, c.Add); err != nil {
		return err
	}
	if err := e.setLabel(target, c.Label); err != nil {
		return err
	}
	if err := e.setBootCode(target, c); err != nil {
		return err
	}
	for _, editor := range e.editors {
		if err := editor.Flush(); err != nil {
			return err
		}
	}
	return nil
}

// checkIsDisk spares a program or a source that was named in the image's place.
func (e *diskEditor) checkIsDisk() error {
	const advice = "not a disk image; the image comes first, as in `bootlab edit IMAGE --boot-sector FILE`"
	switch {
	case partition.HasSignature(e.start):
	case bytes.HasPrefix(e.start, []byte(elf.ELFMAG)):
		return errors.New("it is an ELF file, " + advice)
	case e.image.Size()%SectorSize != 0 && source.IsText(e.start):
		return errors.New("it is a text file, " + advice)
	}
	return nil
}

// editor opens an area's volume once, and refuses one that is not sound.
func (e *diskEditor) editor(a *area) (*fat.Editor, error) {
	if editor, ok := e.editors[a]; ok {
		return editor, nil
	}
	if a.guessed {
		return nil, fmt.Errorf("its parameter block is invalid (%w), so its layout is a guess; "+
			"copy the files to a new disk, with `bootlab inspect --extract /` and `bootlab build --add`", a.invalid)
	}
	if !a.hasFAT() {
		return nil, e.noVolume(a)
	}
	if err := e.checkApart(a); err != nil {
		return nil, err
	}
	volume, err := fat.Open(a.image, a.parameters)
	if err != nil {
		return nil, err
	}
	editor, err := volume.Edit(io.NewOffsetWriter(e.out, a.Start*SectorSize))
	if err != nil {
		return nil, fmt.Errorf("the volume is damaged: %w; repair it first, as with fsck.fat", err)
	}
	e.editors[a] = editor
	return editor, nil
}

// checkApart refuses a partition that cannot be changed without harm to another, or to the table.
func (e *diskEditor) checkApart(a *area) error {
	for _, other := range e.areas[1:] {
		if other != a && !other.IsExtended() && !e.isCD(other) && other.Span().Overlaps(a.Span()) {
			return fmt.Errorf("its partition table is damaged: %s overlaps %s", a, other)
		}
	}
	for _, own := range e.table.Own {
		if own.Overlaps(a.Span()) {
			return fmt.Errorf("its partition table is damaged: %s covers the table's sector %d", a, own.Start)
		}
	}
	return nil
}

func (e *diskEditor) removeFiles(a *area, names []string) error {
	for _, name := range names {
		editor, err := e.editor(a)
		if err != nil {
			return err
		}
		if err := editor.Remove(name); err != nil {
			return err
		}
	}
	return nil
}

func (e *diskEditor) addFiles(a *area, files []HostFile) error {
	if len(files) == 0 {
		return nil
	}
	editor, err := e.editor(a)
	if err != nil {
		return err
	}
	sources := make([]fat.Source, len(files))
	for i, f := range files {
		sources[i] = fat.Source{Path: f.Name, Folder: f.Folder}
		if f.Folder {
			continue
		}
		info, err := os.Stat(f.Path)
		if err != nil {
			return fmt.Errorf("cannot read %s: %w", f.Path, withoutPath(err))
		}
		if !info.Mode().IsRegular() {
			return fmt.Errorf("cannot add %s: it is not a regular file", f.Path)
		}
		sources[i].Size = info.Size()
		sources[i].Open = func() (io.ReadCloser, error) { return os.Open(f.Path) }
	}
	return editor.Store(sources)
}

func (e *diskEditor) setLabel(a *area, label *string) error {
	if label == nil {
		return nil
	}
	editor, err := e.editor(a)
	if err != nil {
		return err
	}
	return editor.SetLabel(*label)
}
