package linux

import (
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// attributeChange is one change, in the two ways in which a file can be reached.
type attributeChange struct {
	byName   func(place) error
	byHandle func(*os.File) error
}

// changeFile applies a change to the file that a call names.
func (p *Process) changeFile(dirFD, nameAddr, flags uint64, change attributeChange) error {
	if hasOther(flags, atSymlinkNoFollow|atEmptyPath) {
		return eINVAL
	}
	name, err := p.readPath(nameAddr)
	if err != nil {
		return err
	}
	if name == "" && flags&atEmptyPath != 0 {
		if int32(dirFD) != atFDCWD {
			return p.changeDescriptor(p.descriptor, dirFD, change)
		}
		name = "."
	}
	at, err := p.lookup(dirFD, name, modify|orBuiltin|followUnless(flags&atSymlinkNoFollow != 0))
	if err != nil {
		return err
	}
	if !at.builtin {
		return change.byName(at)
	}
	d, err := p.builtinFile(at.path)
	if err != nil {
		return err
	}
	return p.changeOpenFile(d, change)
}

// changeDescriptor applies a change to the file that find gives for a descriptor.
func (p *Process) changeDescriptor(find func(uint64) (*description, error), fd uint64, change attributeChange) error {
	d, err := find(fd)
	if err != nil {
		return err
	}
	return p.changeOpenFile(d, change)
}

func (p *Process) changeOpenFile(d *description, change attributeChange) error {
	r, isRegular := d.file.(*regular)
	switch {
	case d.path != "" && p.isStillAtItsPath(d):
		at, err := p.lookup(workDirFD, d.path, modify)
		if err != nil {
			return err
		}
		return change.byName(at)
	case isRegular && d.changeable:
		return change.byHandle(r.host)
	case d.path != "" && !isRegular:
		return eNOENT
	}
	return ePERM
}

func sysChmod(p *Process, a *arguments) (uint64, error) {
	return sysFchmodat(p, &arguments{workDirFD, a[0], a[1]})
}

func sysFchmod(p *Process, a *arguments) (uint64, error) {
	return 0, p.changeDescriptor(p.openFile, a[0], changeMode(a[1]))
}

func sysFchmodat(p *Process, a *arguments) (uint64, error) {
	return 0, p.changeFile(a[0], a[1], 0, changeMode(a[2]))
}

func sysFchmodat2(p *Process, a *arguments) (uint64, error) {
	return 0, p.changeFile(a[0], a[1], a[3], changeMode(a[2]))
}

func changeMode(mode uint64) attributeChange {
	return attributeChange{
		byName: func(at place) error {
			if at.info.Mode()&fs.ModeSymlink != 0 {
				return eOPNOTSUPP
			}
			return at.folder.root.Chmod(at.name(), hostMode(mode))
		},
		byHandle: func(host *os.File) error { return host.Chmod(hostMode(mode)) },
	}
}

// hostMode drops the set-user-ID and set-group-ID bits, which would outlast the confinement.
func hostMode(mode uint64) fs.FileMode {
	host := fs.FileMode(mode) & fs.ModePerm
	if mode&modeSticky != 0 {
		host |= fs.ModeSticky
	}
	return host
}

func sysChown(p *Process, a *arguments) (uint64, error) {
	return sysFchownat(p, &arguments{workDirFD, a[0], a[1], a[2]})
}

func sysLchown(p *Process, a *arguments) (uint64, error) {
	return sysFchownat(p, &arguments{workDirFD, a[0], a[1], a[2], atSymlinkNoFollow})
}

func sysFchown(p *Process, a *arguments) (uint64, error) {
	return 0, p.changeDescriptor(p.openFile, a[0], changeOwner(a[1], a[2]))
}

func sysFchownat(p *Process, a *arguments) (uint64, error) {
	return 0, p.changeFile(a[0], a[1], a[4], changeOwner(a[2], a[3]))
}

func changeOwner(user, group uint64) attributeChange {
	uid, gid := int(int32(user)), int(int32(group))
	return attributeChange{
		byName:   func(at place) error { return at.folder.root.Lchown(at.name(), uid, gid) },
		byHandle: func(host *os.File) error { return host.Chown(uid, gid) },
	}
}

func sysUtime(p *Process, a *arguments) (uint64, error) {
	var seconds [2]int64
	if a[1] == 0 {
		return sysUtimensat(p, &arguments{workDirFD, a[0]})
	}
	if err := get(p, a[1], &seconds); err != nil {
		return 0, err
	}
	return 0, p.setTimes(workDirFD, a[0], 0, [2]timespec{{Seconds: seconds[0]}, {Seconds: seconds[1]}})
}

func sysUtimes(p *Process, a *arguments) (uint64, error) {
	return sysFutimesat(p, &arguments{workDirFD, a[0], a[1]})
}

func sysFutimesat(p *Process, a *arguments) (uint64, error) {
	var times [2]timeval
	if a[2] == 0 {
		return sysUtimensat(p, &arguments{a[0], a[1]})
	}
	if err := get(p, a[2], &times); err != nil {
		return 0, err
	}
	return 0, p.setTimes(a[0], a[1], 0, [2]timespec{times[0].timespec(), times[1].timespec()})
}

// Special nanoseconds of utimensat.
const (
	utimeNow  = 1<<30 - 1
	utimeOmit = 1<<30 - 2
)

func sysUtimensat(p *Process, a *arguments) (uint64, error) {
	times := [2]timespec{{Nanoseconds: utimeNow}, {Nanoseconds: utimeNow}}
	if a[2] != 0 {
		if err := get(p, a[2], &times); err != nil {
			return 0, err
		}
	}
	return 0, p.setTimes(a[0], a[1], a[3], times)
}

func (p *Process) setTimes(dirFD, nameAddr, flags uint64, times [2]timespec) error {
	var host [2]time.Time // the zero time changes nothing
	for i, t := range times {
		switch {
		case t.Nanoseconds == utimeNow:
			host[i] = time.Now() // other files have the host's time too
		case t.Nanoseconds >= 0 && t.Nanoseconds < int64(time.Second):
			host[i] = time.Unix(t.Seconds, t.Nanoseconds)
		case t.Nanoseconds != utimeOmit:
			return eINVAL
		}
	}
	change := changeTimes(host)
	switch {
	case nameAddr != 0 || int32(dirFD) == atFDCWD:
		return p.changeFile(dirFD, nameAddr, flags, change)
	case uint32(flags) != 0:
		return eINVAL
	}
	return p.changeDescriptor(p.openFile, dirFD, change)
}

func changeTimes(times [2]time.Time) attributeChange {
	return attributeChange{
		byName: func(at place) error {
			if at.info.Mode()&fs.ModeSymlink == 0 {
				return at.folder.root.Chtimes(at.name(), times[0], times[1])
			}
			folder, err := at.folder.root.Open(filepath.Dir(at.name()))
			if err != nil {
				return err
			}
			defer folder.Close()
			return setLinkTimes(folder, filepath.Base(at.name()), times)
		},
		byHandle: func(host *os.File) error { return setFileTimes(host, times) },
	}
}
