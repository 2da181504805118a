package linux

import (
	"cmp"
	"math"
)

func sysFsync(p *Process, a *arguments) (uint64, error) {
	d, err := p.openFile(a[0])
	if err != nil {
		return 0, err
	}
	switch f := d.file.(type) {
	case *regular:
		return 0, cmp.Or(f.takeFailure(), f.syncMappings(0, math.MaxInt64), f.host.Sync())
	case *directory:
		return 0, f.host.Sync()
	}
	return 0, eINVAL
}

func sysFtruncate(p *Process, a *arguments) (uint64, error) {
	d, err := p.openFile(a[0])
	if err != nil {
		return 0, err
	}
	return 0, truncate(d, int64(a[1]))
}

func truncate(d *description, size int64) error {
	r, ok := d.file.(*regular)
	if !ok || !d.canWrite() {
		return eINVAL
	}
	return r.resize(func() error { return r.host.Truncate(size) })
}

func sysTruncate(p *Process, a *arguments) (uint64, error) {
	name, err := p.readPath(a[0])
	if err != nil {
		return 0, err
	}
	at, err := p.lookup(workDirFD, name, follow|modify|orBuiltin)
	switch {
	case err != nil:
		return 0, err
	case at.builtin:
	case at.info.IsDir():
		return 0, eISDIR
	case !at.info.Mode().IsRegular():
		return 0, eINVAL
	}
	d, err := p.open(workDirFD, name, oWriteOnly, 0)
	if err != nil {
		return 0, err
	}
	d.users++
	return 0, cmp.Or(truncate(d, int64(a[1])), d.release())
}

func sysFallocate(p *Process, a *arguments) (uint64, error) {
	mode, offset, size := uint32(a[1]), int64(a[2]), int64(a[3])
	d, err := p.openFile(a[0])
	if err != nil {
		return 0, err
	}
	r, isRegular := d.file.(*regular)
	switch {
	case offset < 0 || size <= 0:
		return 0, eINVAL
	case !d.canWrite():
		return 0, eBADF
	case d.kind() == modeFIFO:
		return 0, eSPIPE
	case !isRegular:
		return 0, eNODEV
	case offset+size < 0:
		return 0, eFBIG
	}
	return 0, r.resize(func() error {
		err := allocateHost(r.host, mode, offset, size)
		if err != nil && errnoOf(err) == eOPNOTSUPP && mode == 0 {
			return r.host.Truncate(max(r.size(), offset+size))
		}
		return err
	})
}
