package linux

import "io"

// MaxOpenFiles is the number of file descriptors that a guest may hold.
const MaxOpenFiles = 1024

// Flags of open.
const (
	oReadOnly   = 0
	oWriteOnly  = 1
	oReadWrite  = 2
	oAccessMode = 3
	oCreate     = 0x40
	oExclusive  = 0x80
	oNoCTTY     = 0x100
	oTruncate   = 0x200
	oAppend     = 0x400
	oNonBlock   = 0x800
	oDataSync   = 0x1000 // O_SYNC includes it
	oLargeFile  = 0x8000
	oDirectory  = 0x10000
	oNoFollow   = 0x20000
	oCloseExec  = 0x80000
	oPath       = 0x200000
	oTempFile   = 0x400000
)

// file is something that a guest can have open. At the end, read returns 0 and no error.
type file interface {
	read(buffer []byte) (int, error)
	write(data []byte) (int, error)
	seek(offset int64, whence int) (int64, error)
	stat() (status, error)
	close() error
}

// waiter is a file whose read can block.
type waiter interface {
	// readable reports whether a read would return at once.
	readable() bool
}

// inert supplies the operations that a file does not have.
type inert struct{}

func (inert) read([]byte) (int, error)       { return 0, eBADF }
func (inert) write([]byte) (int, error)      { return 0, eBADF }
func (inert) seek(int64, int) (int64, error) { return 0, eSPIPE }
func (inert) close() error                   { return nil }

// description is an open file, which duplicated descriptors share.
type description struct {
	file
	flags uint64
	path  string // resolved; empty if the file has no name in the sandbox
	users int
	// changeable says that the guest may set the file's attributes: it is in a writable folder, or was inherited for writing.
	changeable bool
	// original is the description whose file this one shares, having been opened through /dev/fd.
	original *description
}

func (d *description) isTerminal() bool {
	s, ok := d.file.(*stream)
	return ok && s.terminal
}

func (d *description) canRead() bool {
	mode := d.flags & (oAccessMode | oPath)
	return mode == oReadOnly || mode == oReadWrite
}

func (d *description) canWrite() bool {
	mode := d.flags & (oAccessMode | oPath)
	return mode == oWriteOnly || mode == oReadWrite
}

// kind returns the type bits of the file's mode, or 0 if the host does not tell.
func (d *description) kind() uint32 {
	s, _ := d.stat()
	return s.Mode & modeType
}

func (d *description) release() error {
	d.users--
	if d.users > 0 {
		return nil
	}
	if d.original != nil {
		return d.original.release()
	}
	return d.close()
}

// slot is an entry in the table of descriptors.
type slot struct {
	*description
	closeOnExec bool
}

func (p *Process) descriptor(fd uint64) (*description, error) {
	index := int(uint32(fd))
	if index < len(p.files) && p.files[index].description != nil {
		return p.files[index].description, nil
	}
	return nil, eBADF
}

// openFile is descriptor for the calls that need more than O_PATH gives.
func (p *Process) openFile(fd uint64) (*description, error) {
	d, err := p.descriptor(fd)
	if err != nil || d.flags&oPath != 0 {
		return nil, eBADF
	}
	return d, nil
}

// freeDescriptor returns the lowest unused descriptor that is at least lowest.
func (p *Process) freeDescriptor(lowest int) (int, error) {
	for fd := lowest; fd < int(p.limits[limitOpenFiles].Current); fd++ {
		if fd >= len(p.files) || p.files[fd].description == nil {
			return fd, nil
		}
	}
	if p.limits[limitOpenFiles].Current == MaxOpenFiles {
		p.warnOnce("open files", "the guest reached the limit of %d open files", MaxOpenFiles)
	}
	return 0, eMFILE
}

func (p *Process) installAt(fd int, d *description, closeOnExec bool) {
	for fd >= len(p.files) {
		p.files = append(p.files, slot{})
	}
	d.users++
	p.files[fd] = slot{d, closeOnExec}
}

func (p *Process) install(d *description, lowest int, closeOnExec bool) (uint64, error) {
	fd, err := p.freeDescriptor(lowest)
	if err == nil {
		p.installAt(fd, d, closeOnExec)
	}
	return uint64(fd), err
}

func (p *Process) closeDescriptor(fd uint64) error {
	d, err := p.descriptor(fd)
	if err != nil {
		return err
	}
	p.files[uint32(fd)] = slot{}
	return d.release()
}

func sysClose(p *Process, a *arguments) (uint64, error) { return 0, p.closeDescriptor(a[0]) }

func sysCloseRange(p *Process, a *arguments) (uint64, error) {
	const unshare, closeOnExec = 2, 4
	first, last := int(uint32(a[0])), int(uint32(a[1]))
	if first > last || hasOther(a[2], unshare|closeOnExec) {
		return 0, eINVAL
	}
	for fd := first; fd <= last && fd < len(p.files); fd++ {
		if a[2]&closeOnExec != 0 {
			p.files[fd].closeOnExec = true
		} else {
			_ = p.closeDescriptor(uint64(fd)) // close_range ignores errors
		}
	}
	return 0, nil
}

func sysDup(p *Process, a *arguments) (uint64, error) {
	d, err := p.descriptor(a[0])
	if err != nil {
		return 0, err
	}
	return p.install(d, 0, false)
}

func sysDup2(p *Process, a *arguments) (uint64, error) {
	if uint32(a[0]) == uint32(a[1]) {
		_, err := p.descriptor(a[0])
		return uint64(uint32(a[0])), err
	}
	return sysDup3(p, &arguments{a[0], a[1]})
}

func sysDup3(p *Process, a *arguments) (uint64, error) {
	target := uint64(uint32(a[1]))
	if uint64(uint32(a[0])) == target || hasOther(a[2], oCloseExec) {
		return 0, eINVAL
	}
	d, err := p.descriptor(a[0])
	if err != nil || target >= p.limits[limitOpenFiles].Current {
		return 0, eBADF
	}
	_ = p.closeDescriptor(target) // dup2 closes silently
	p.installAt(int(target), d, a[2]&oCloseExec != 0)
	return target, nil
}

// seekTarget is where lseek leads in a file of the given size.
func seekTarget(current, size, offset int64, whence int) (int64, error) {
	const seekData, seekHole = 3, 4
	switch whence {
	case io.SeekStart:
	case io.SeekCurrent:
		offset += current
	case io.SeekEnd:
		offset += size
	case seekData, seekHole: // to a guest, no file has holes
		if offset < 0 || offset >= size {
			return 0, eNXIO
		}
		if whence == seekHole {
			offset = size
		}
	default:
		return 0, eINVAL
	}
	if offset < 0 {
		return 0, eINVAL
	}
	return offset, nil
}
