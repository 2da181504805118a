package linux

import (
	"io/fs"
	"os"
	"slices"
	"time"
)

// Bits of st_mode.
const (
	modeType       = 0o170000
	modeSocket     = 0o140000
	modeLink       = 0o120000
	modeRegular    = 0o100000
	modeBlock      = 0o060000
	modeDirectory  = 0o040000
	modeCharDevice = 0o020000
	modeFIFO       = 0o010000
	modeSetUID     = 0o4000
	modeSetGID     = 0o2000
	modeSticky     = 0o1000
)

// status is struct stat.
type status struct {
	Device, Inode, Links       uint64
	Mode, UID, GID, _          uint32
	Rdev                       uint64
	Size, BlockSize, Blocks    int64
	Accessed, Written, Changed timespec
	_                          [3]int64
}

func statusOfFile(host *os.File) (status, error) {
	info, err := host.Stat()
	if err != nil {
		return status{}, err
	}
	return statusOf(info, guestPath(host.Name())), nil
}

func statusOf(info fs.FileInfo, path string) status {
	written := timespecOf(info.ModTime())
	s := status{
		Links: 1, Mode: modeOf(info.Mode()), UID: userID(), GID: groupID(),
		Size: info.Size(), BlockSize: pageSize, Blocks: (info.Size() + 511) / 512,
		Accessed: written, Written: written, Changed: written,
	}
	addHostStatus(&s, info, path)
	return s
}

// virtualStatus describes a file that the host does not have.
func virtualStatus(mode uint32, inode uint64) status {
	return status{Inode: inode, Links: 1, Mode: mode, UID: userID(), GID: groupID(), BlockSize: pageSize}
}

func timespecOf(t time.Time) timespec { return timespec{t.Unix(), int64(t.Nanosecond())} }

func modeOf(host fs.FileMode) uint32 {
	mode := uint32(host.Perm())
	switch {
	case host.IsDir():
		mode |= modeDirectory
	case host&fs.ModeSymlink != 0:
		mode |= modeLink
	case host&fs.ModeNamedPipe != 0:
		mode |= modeFIFO
	case host&fs.ModeSocket != 0:
		mode |= modeSocket
	case host&fs.ModeCharDevice != 0:
		mode |= modeCharDevice
	case host&fs.ModeDevice != 0:
		mode |= modeBlock
	default:
		mode |= modeRegular
	}
	if host&fs.ModeSetuid != 0 {
		mode |= modeSetUID
	}
	if host&fs.ModeSetgid != 0 {
		mode |= modeSetGID
	}
	if host&fs.ModeSticky != 0 {
		mode |= modeSticky
	}
	return mode
}

func (p *Process) statAt(dirFD, nameAddr, flags uint64) (status, error) {
	if hasOther(flags, atSymlinkNoFollow|atNoAutomount|atEmptyPath|atStatxSync) {
		return status{}, eINVAL
	}
	name, err := p.readPath(nameAddr)
	if err != nil {
		return status{}, err
	}
	if name == "" && flags&atEmptyPath != 0 {
		if int32(dirFD) != atFDCWD {
			return p.statDescriptor(dirFD)
		}
		name = "."
	}
	at, err := p.lookup(dirFD, name, statOnly|orBuiltin|followUnless(flags&atSymlinkNoFollow != 0))
	if err != nil {
		return status{}, err
	}
	if at.builtin {
		d, err := p.builtinFile(at.path)
		if err != nil {
			return status{}, err
		}
		return d.stat()
	}
	return statusOf(at.info, at.path), nil
}

func (p *Process) statDescriptor(fd uint64) (status, error) {
	d, err := p.descriptor(fd)
	if err != nil {
		return status{}, err
	}
	return d.stat()
}

func sysStat(p *Process, a *arguments) (uint64, error) {
	return sysFstatat(p, &arguments{workDirFD, a[0], a[1]})
}

func sysLstat(p *Process, a *arguments) (uint64, error) {
	return sysFstatat(p, &arguments{workDirFD, a[0], a[1], atSymlinkNoFollow})
}

func sysFstat(p *Process, a *arguments) (uint64, error) {
	s, err := p.statDescriptor(a[0])
	if err != nil {
		return 0, err
	}
	return 0, put(p, a[1], s)
}

func sysFstatat(p *Process, a *arguments) (uint64, error) {
	s, err := p.statAt(a[0], a[1], a[3])
	if err != nil {
		return 0, err
	}
	return 0, put(p, a[2], s)
}

// extendedStatus is struct statx. Its times have 32 bits of nanoseconds and 32
// of padding, which a timespec fills alike.
type extendedStatus struct {
	Mask, BlockSize                  uint32
	_                                uint64
	Links, UID, GID                  uint32
	Mode, _                          uint16
	Inode                            uint64
	Size, Blocks                     int64
	_                                uint64
	Accessed, Born, Changed, Written timespec
	Rdev, Device                     [2]uint32
	_                                [14]uint64
}

func sysStatx(p *Process, a *arguments) (uint64, error) {
	const basicStats, reserved = 0x7FF, 1 << 31
	if a[2]&atStatxSync == atStatxSync || a[3]&reserved != 0 {
		return 0, eINVAL
	}
	s, err := p.statAt(a[0], a[1], a[2])
	if err != nil {
		return 0, err
	}
	return 0, put(p, a[4], extendedStatus{
		Mask: basicStats, BlockSize: uint32(s.BlockSize), Links: uint32(s.Links), UID: s.UID, GID: s.GID,
		Mode: uint16(s.Mode), Inode: s.Inode, Size: s.Size, Blocks: s.Blocks,
		Accessed: s.Accessed, Changed: s.Changed, Written: s.Written,
		Rdev: majorMinor(s.Rdev), Device: majorMinor(s.Device),
	})
}

func majorMinor(device uint64) [2]uint32 {
	return [2]uint32{uint32(device >> 8 & 0xFFF), uint32(device&0xFF | device>>12&0xFFF00)}
}

func sysAccess(p *Process, a *arguments) (uint64, error) {
	return sysFaccessat2(p, &arguments{workDirFD, a[0], a[1]})
}

func sysFaccessat(p *Process, a *arguments) (uint64, error) {
	return sysFaccessat2(p, &arguments{a[0], a[1], a[2]})
}

func sysFaccessat2(p *Process, a *arguments) (uint64, error) {
	const mayRead, mayWrite, mayExecute = 4, 2, 1
	wanted := uint32(a[2])
	if hasOther(a[2], mayRead|mayWrite|mayExecute) || hasOther(a[3], atEffectiveIDs|atSymlinkNoFollow|atEmptyPath) {
		return 0, eINVAL
	}
	flags := a[3] &^ atEffectiveIDs
	s, err := p.statAt(a[0], a[1], flags)
	if err != nil {
		return 0, err
	}
	allowed := s.Mode
	switch {
	case userID() == 0:
		allowed = mayRead | mayWrite
		if s.Mode&0o111 != 0 || s.Mode&modeType == modeDirectory {
			allowed |= mayExecute
		}
	case s.UID == userID():
		allowed >>= 6
	case s.GID == groupID() || slices.Contains(hostGroups(), s.GID):
		allowed >>= 3
	}
	if wanted&^allowed != 0 {
		return 0, eACCES
	}
	name, _ := p.readPath(a[1]) // statAt has read it
	if wanted&mayWrite != 0 && name != "" {
		_, err = p.lookup(a[0], name, modify|orBuiltin|followUnless(flags&atSymlinkNoFollow != 0))
	}
	return 0, err
}

func sysStatfs(p *Process, a *arguments) (uint64, error) {
	if _, err := p.statAt(workDirFD, a[0], 0); err != nil {
		return 0, err
	}
	return 0, p.putFileSystem(a[1])
}

func sysFstatfs(p *Process, a *arguments) (uint64, error) {
	if _, err := p.descriptor(a[0]); err != nil {
		return 0, err
	}
	return 0, p.putFileSystem(a[1])
}

// putFileSystem writes a struct statfs for a roomy ext4 disk: Go has no portable way to ask.
func (p *Process) putFileSystem(addr uint64) error {
	const ext4, blocks, free, longestName = 0xEF53, 1 << 28, 1 << 27, 255
	return put(p, addr, [15]uint64{ext4, pageSize, blocks, free, free, blocks, free, 0, longestName, pageSize})
}
