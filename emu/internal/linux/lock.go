package linux

import (
	"io"
	"os"
)

// The types of a lock.
const (
	lockRead uint16 = iota
	lockWrite
	lockNone
)

// recordLock is struct flock.
type recordLock struct {
	Kind, Whence  uint16
	_             uint32
	Start, Length int64
	Owner, _      int32
}

// lockable returns the host's file on which a descriptor's locks are held, or nil if it has none.
func lockable(d *description) *os.File {
	switch f := d.file.(type) {
	case *regular:
		return f.host
	case *directory:
		return f.host
	}
	return nil
}

// lockRecord serves the commands of fcntl that take a struct flock.
func (p *Process) lockRecord(d *description, command uint32, addr uint64) error {
	var lock recordLock
	if err := get(p, addr, &lock); err != nil {
		return err
	}
	asks := command == fGetLock || command == fGetOwnLock
	host, perFile := lockable(d), command >= fGetOwnLock
	switch {
	case lock.Kind > lockNone || lock.Whence > io.SeekEnd:
		return eINVAL
	case asks && host == nil:
		return put(p, addr, lockNone)
	case asks:
		if err := lockHostRecord(host, &lock, perFile, true); err != nil {
			return err
		}
		p.contended = p.contended || lock.Kind != lockNone
		return put(p, addr, lock)
	case lock.Kind == lockRead && !d.canRead(), lock.Kind == lockWrite && !d.canWrite():
		return eBADF
	case host == nil:
		return nil
	}
	waits := command == fSetLockWait || command == fSetOwnLockWait
	return p.changeLock(waits, func() error { return lockHostRecord(host, &lock, perFile, false) })
}

func sysFlock(p *Process, a *arguments) (uint64, error) {
	const shared, exclusive, noWait, unlock = 1, 2, 4, 8
	operation := uint32(a[1]) &^ noWait
	if operation != shared && operation != exclusive && operation != unlock {
		return 0, eINVAL
	}
	d, err := p.openFile(a[0])
	if err != nil || lockable(d) == nil {
		return 0, err
	}
	return 0, p.changeLock(a[1]&noWait == 0, func() error { return lockHostFile(lockable(d), int(operation|noWait)) })
}

// changeLock waits by trying again, so that the run can stop meanwhile. A lock
// guards a file's contents, so mappings are brought up to date on both sides of it.
func (p *Process) changeLock(waits bool, try func() error) error {
	p.syncSharedMappings()
	err := try()
	if err != nil && errnoOf(err) == eAGAIN {
		p.contended = true
	}
	for waits && err != nil && errnoOf(err) == eAGAIN {
		if err := p.waitOnHost(pollInterval); err != nil {
			return err
		}
		err = try()
	}
	p.syncSharedMappings()
	return err
}
