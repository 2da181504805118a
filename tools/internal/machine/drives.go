package machine

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"example.com/bootlab/asm/medium"
	"example.com/bootlab/emu"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/program"
	"example.com/bootlab/tools/internal/usage"
)

// Drive is a disk in a PC.
type Drive struct {
	// Disk.Image is read from Path by Config.Load, unless it is there already.
	emu.Disk
	// Path is empty for a disk that exists only in memory, and for an empty drive.
	Path string
	// WriteThrough has a Session put each write in the file at once. Unlocked lets another run do so too.
	WriteThrough, Unlocked bool

	loaded os.FileInfo // of a file that --write is to replace
}

// drives is for a flag that adds a drive each time.
func drives(field *[]Drive, kind emu.Drive) setter {
	return func(s Setting) error {
		if s.Value == "" {
			return errors.New("write the name of an image file")
		}
		*field = append(*field, Drive{Disk: emu.Disk{Drive: kind}, Path: s.Path()})
		return nil
	}
}

func (c *Config) hasDrive(kind emu.Drive) bool {
	return slices.ContainsFunc(c.Drives, func(d Drive) bool { return d.Drive == kind })
}

// loadDrives reads the images, and puts the program's own disk first.
func (c *Config) loadDrives() error {
	c.Drives = slices.Clone(c.Drives)
	for i := range c.Drives {
		if err := c.Drives[i].load(); err != nil {
			return err
		}
	}
	if c.hasOwnDisk() {
		c.Drives = slices.Insert(c.Drives, 0, c.bootDrive())
	}
	if c.Write {
		return c.checkWritable()
	}
	return nil
}

func (c *Config) bootDrive() Drive {
	kinds := map[string]emu.Drive{"floppy": emu.DriveFloppy, "hd": emu.DriveHardDisk, "cd": emu.DriveCD}
	drive := Drive{Disk: emu.Disk{Image: c.Program.Image, Drive: kinds[c.BootAs]}}
	if c.Program.Verbatim {
		drive.Path = c.Program.Name
	}
	return drive
}

func (d *Drive) load() error {
	if d.Path == "" || d.Image != nil {
		return nil
	}
	image, err := program.ReadImage(d.Path)
	if err != nil {
		return err
	}
	d.Image = image
	format, advice, isForeign := images.Foreign(image)
	kind, _ := medium.Identify(image, medium.Kind(d.Drive))
	switch {
	case len(image) == 0:
		return fmt.Errorf("%s is empty; `truncate -s SIZE` makes a blank disk", d.Path)
	case isForeign:
		return fmt.Errorf("%s is %s, not a raw disk image; %s", d.Path, format, advice)
	case d.Drive == emu.DriveFloppy && kind != medium.Floppy:
		return fmt.Errorf("%s has %d bytes, which fit no floppy; attach it as a hard disk", d.Path, len(image))
	}
	return nil
}

// IsSaved reports whether --write keeps what the guest writes to the drive.
func (d *Drive) IsSaved() bool {
	kind, _ := medium.Identify(d.Image, medium.Kind(d.Drive))
	return d.Path != "" && !d.ReadOnly && kind != medium.CD
}

// checkWritable refuses --write at once, and not when the guest has done its work.
func (c *Config) checkWritable() error {
	const writeBits = 0o222
	var saved []os.FileInfo
	for i := range c.Drives {
		d := &c.Drives[i]
		if !d.IsSaved() {
			continue
		}
		info, err := os.Stat(d.Path)
		switch {
		case err != nil:
			return fmt.Errorf("--write cannot keep the guest's writes: %w", err)
		case info.Mode()&writeBits == 0 || info.Mode()&os.ModeNamedPipe != 0:
			return fmt.Errorf("--write cannot keep the guest's writes: %s is read-only, or a pipe", d.Path)
		case slices.ContainsFunc(saved, func(other os.FileInfo) bool { return os.SameFile(info, other) }):
			return usage.Errorf("--write cannot keep the writes to two drives in one file, %s; give one of them a copy", d.Path)
		}
		d.loaded = info
		saved = append(saved, info)
	}
	p := c.Program
	switch {
	case len(saved) > 0:
		return nil
	case p.Kernel != nil:
		return usage.Errorf("--write needs an image file to write to, and the kernel %s has no disk; --disk gives it one", p.Name)
	case p.Verbatim:
		return usage.Errorf("--write needs a disk to write to, and %s is a CD; --disk adds one, and --drive hd attaches the CD as one", p.Name)
	}
	return usage.Errorf("--write needs an image file to write to, and the disk of %s exists only in memory; make one with `bootlab build`", c.Program.Name)
}

// SaveDisks carries out --write. Each file is replaced whole or not at all.
func (c *Config) SaveDisks(pc *emu.PC) error {
	var errs []error
	for i, disk := range pc.Disks() {
		drive := &c.Drives[i]
		if disk.Changed() && drive.IsSaved() {
			errs = append(errs, drive.save(disk))
		}
	}
	return errors.Join(errs...)
}

// save patches the file if that still holds what the guest started with, so that a large disk needs no memory.
func (d *Drive) save(disk emu.AttachedDisk) error {
	now, err := os.Stat(d.Path)
	isAsLoaded := err == nil && now.Mode().IsRegular() && os.SameFile(now, d.loaded) &&
		now.ModTime().Equal(d.loaded.ModTime()) && now.Size() == int64(len(d.Image))
	if !isAsLoaded || len(d.Image) < program.HugeImage {
		return images.WriteFile(d.Path, disk.Image(), 0o666)
	}
	size, sectors := disk.Changes()
	return images.PatchFile(d.Path, size, sectors)
}
