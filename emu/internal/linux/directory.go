package linux

import (
	"io"
	"os"
	"path"
)

// directory is an open folder. Its entries are listed at the first getdents,
// in the host's order, and again after a rewind.
type directory struct {
	inert
	host    *os.File
	entries []directoryEntry
	next    int
}

type directoryEntry struct {
	name  string
	inode uint64
	kind  uint8
}

func (*directory) read([]byte) (int, error) { return 0, eISDIR }
func (d *directory) stat() (status, error)  { return statusOfFile(d.host) }
func (d *directory) close() error           { return d.host.Close() }

func (d *directory) seek(offset int64, whence int) (int64, error) {
	target, err := seekTarget(int64(d.next), int64(len(d.entries)), offset, whence)
	if err != nil {
		return 0, err
	}
	d.next = int(target)
	if target == 0 && d.entries != nil {
		d.entries = nil
		_, err = d.host.Seek(0, io.SeekStart)
	}
	return target, err
}

func (d *directory) list(dir string) error {
	names, err := d.host.Readdirnames(0)
	if err != nil {
		return err
	}
	d.entries = make([]directoryEntry, 0, len(names)+2)
	for _, name := range append([]string{".", ".."}, names...) {
		entry, full := directoryEntry{name: name, inode: 1}, path.Join(dir, name)
		if info, err := lstatHost(full); err == nil {
			s := statusOf(info, full)
			entry.inode, entry.kind = s.Inode, uint8(s.Mode>>12)
		}
		d.entries = append(d.entries, entry)
	}
	return nil
}

func sysGetdents(p *Process, a *arguments) (uint64, error)   { return p.getdents(a, false) }
func sysGetdents64(p *Process, a *arguments) (uint64, error) { return p.getdents(a, true) }

// getdents writes records of inode, offset, length and name. The type comes
// before the name in the newer call, and in the last byte in the older.
func (p *Process) getdents(a *arguments, typeFirst bool) (uint64, error) {
	open, err := p.openFile(a[0])
	if err != nil {
		return 0, err
	}
	d, ok := open.file.(*directory)
	if !ok {
		return 0, eNOTDIR
	}
	if d.entries == nil {
		if err := d.list(open.path); err != nil {
			return 0, err
		}
	}
	var records []byte
	next := d.next
	for ; next < len(d.entries); next++ {
		const headSize = 18
		entry := d.entries[next]
		record := make([]byte, (headSize+len(entry.name)+2+7)&^7)
		if len(records)+len(record) > int(uint32(a[2])) {
			break
		}
		le.PutUint64(record, entry.inode)
		le.PutUint64(record[8:], uint64(next+1))
		le.PutUint16(record[16:], uint16(len(record)))
		typeAt, nameAt := len(record)-1, headSize
		if typeFirst {
			typeAt, nameAt = headSize, headSize+1
		}
		record[typeAt] = entry.kind
		copy(record[nameAt:], entry.name)
		records = append(records, record...)
	}
	if len(records) == 0 && next < len(d.entries) {
		return 0, eINVAL
	}
	if err := p.writeGuest(a[1], records); err != nil {
		return 0, err
	}
	d.next = next
	return uint64(len(records)), nil
}

func sysGetcwd(p *Process, a *arguments) (uint64, error) {
	if _, err := lstatHost(p.workDir); err != nil {
		return 0, err
	}
	name := append([]byte(p.workDir), 0)
	if uint64(len(name)) > a[1] {
		return 0, eRANGE
	}
	return uint64(len(name)), p.writeGuest(a[0], name)
}

func sysChdir(p *Process, a *arguments) (uint64, error) {
	at, err := p.lookupAt(workDirFD, a[0], follow|statOnly)
	if err != nil {
		return 0, err
	}
	if !at.info.IsDir() {
		return 0, eNOTDIR
	}
	p.workDir = at.path
	return 0, nil
}

func sysFchdir(p *Process, a *arguments) (uint64, error) {
	d, err := p.descriptor(a[0])
	if err != nil {
		return 0, err
	}
	if _, ok := d.file.(*directory); !ok {
		return 0, eNOTDIR
	}
	p.workDir = d.path
	return 0, nil
}
