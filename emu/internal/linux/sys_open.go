package linux

import (
	"io/fs"
	"os"
	"strings"
)

// workDirFD is AT_FDCWD as it stands in a register.
const workDirFD = 1<<32 + atFDCWD

const selfExecutable = "/proc/self/exe"

func sysOpen(p *Process, a *arguments) (uint64, error) {
	return sysOpenat(p, &arguments{workDirFD, a[0], a[1], a[2]})
}

func sysCreat(p *Process, a *arguments) (uint64, error) {
	return sysOpenat(p, &arguments{workDirFD, a[0], oCreate | oWriteOnly | oTruncate, a[1]})
}

func sysOpenat(p *Process, a *arguments) (uint64, error) {
	name, err := p.readPath(a[1])
	if err != nil {
		return 0, err
	}
	fd, err := p.freeDescriptor(0)
	if err != nil {
		return 0, err
	}
	d, err := p.open(a[0], name, uint64(uint32(a[2])), a[3])
	if err != nil {
		return 0, err
	}
	p.installAt(fd, d, a[2]&oCloseExec != 0)
	return uint64(fd), nil
}

func (p *Process) open(dirFD uint64, name string, flags, mode uint64) (*description, error) {
	if flags&oPath != 0 {
		flags &= oPath | oDirectory | oNoFollow
	}
	exclusive := flags&(oCreate|oExclusive) == oCreate|oExclusive
	changes := changesFile(flags)
	switch {
	case flags&(oCreate|oDirectory) == oCreate|oDirectory:
		return nil, eINVAL
	case flags&oTempFile != 0:
		return nil, eOPNOTSUPP
	case name == loaderCache && !changes:
		return p.openHost(func() (*os.File, error) { return os.Open(loaderCache) }, "", flags)
	}
	want := followUnless(flags&oNoFollow != 0 || exclusive) | orBuiltin
	if changes {
		want |= modify
	}
	if flags&oCreate != 0 {
		want |= mayCreate
	}
	at, err := p.lookup(dirFD, name, want)
	if err != nil {
		return nil, err
	}
	isFolder := at.info != nil && at.info.IsDir()
	switch {
	case at.builtin:
		return p.openBuiltin(at.path, flags)
	case at.info != nil && exclusive:
		return nil, eEXIST
	case isFolder && changes, at.info == nil && strings.HasSuffix(name, "/"):
		return nil, eISDIR
	case !isFolder && flags&oDirectory != 0:
		return nil, eNOTDIR
	case !isFolder && flags&oPath != 0:
		return &description{file: pathOnly{identity: at.info, path: at.path}, flags: lastingFlags(flags), path: at.path}, nil
	case at.info != nil && at.info.Mode()&fs.ModeSymlink != 0:
		return nil, eLOOP
	}
	permissions := p.newPermissions(mode)
	open := func() (*os.File, error) { return at.folder.root.OpenFile(at.name(), hostFlags(flags), permissions) }
	if at.info != nil && !at.info.IsDir() && !at.info.Mode().IsRegular() {
		open = p.interruptible(open)
	}
	d, err := p.openHost(open, at.path, flags)
	if err != nil {
		return nil, err
	}
	d.changeable = at.folder.writable
	if at.info == nil {
		p.completeMode(at, mode)
	}
	return d, nil
}

func changesFile(flags uint64) bool { return flags&(oAccessMode|oCreate|oTruncate) != 0 }

// lastingFlags are those of open's that a description keeps.
func lastingFlags(flags uint64) uint64 {
	return flags&^(oCreate|oExclusive|oNoCTTY|oTruncate|oCloseExec) | oLargeFile
}

func (p *Process) openHost(open func() (*os.File, error), path string, flags uint64) (*description, error) {
	if flags&oTruncate != 0 {
		// The file may be mapped: earlier stores come before its truncation, which must then show.
		_ = p.syncRange(0, userLimit)   // a loss is reported when the run ends
		defer p.syncRange(0, userLimit) //nolint:errcheck // likewise
	}
	host, err := open()
	if err != nil {
		return nil, err
	}
	info, err := host.Stat()
	if err != nil {
		_ = host.Close() // nothing was written
		return nil, err
	}
	d := &description{flags: lastingFlags(flags), path: path}
	switch {
	case info.IsDir():
		d.file = &directory{host: host}
	case info.Mode().IsRegular():
		d.file = p.newRegular(host, info, flags)
	default:
		s := p.newStream(host, host)
		d.file, s.owned = s, true
	}
	return d, nil
}

// interruptible wraps the opening of a named pipe or a device, which can block.
func (p *Process) interruptible(open func() (*os.File, error)) func() (*os.File, error) {
	type opened struct {
		host *os.File
		err  error
	}
	return func() (*os.File, error) {
		if err := p.flushAll(); err != nil {
			return nil, err
		}
		done, abandoned := make(chan opened), make(chan struct{})
		go func() {
			host, err := open()
			select {
			case done <- opened{host, err}:
			case <-abandoned:
				_ = host.Close() // unused, and perhaps nil
			}
		}()
		select {
		case result := <-done:
			return result.host, result.err
		case <-p.stopped:
			close(abandoned)
			return nil, errInterrupted
		}
	}
}

func hostFlags(flags uint64) int {
	host := [...]int{os.O_RDONLY, os.O_WRONLY, os.O_RDWR, os.O_RDWR}[flags&oAccessMode]
	for _, pair := range [...][2]int{
		{oCreate, os.O_CREATE}, {oExclusive, os.O_EXCL}, {oTruncate, os.O_TRUNC},
		{oAppend, hostAppend}, {oNonBlock, hostNonBlock}, {oDataSync, os.O_SYNC},
	} {
		if int(flags)&pair[0] != 0 {
			host |= pair[1]
		}
	}
	return host
}

// pathOnly is a file opened with O_PATH.
type pathOnly struct {
	inert
	identity fs.FileInfo
	path     string
}

func (f pathOnly) stat() (status, error) {
	info, err := lstatHost(f.path)
	if err != nil || !os.SameFile(info, f.identity) {
		info = f.identity // it has gone, and this is the last that was seen of it
	}
	return statusOf(info, f.path), nil
}
