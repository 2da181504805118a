package linux

// Commands of fcntl.
const (
	fDupFD          = 0
	fGetFD          = 1
	fSetFD          = 2
	fGetFlags       = 3
	fSetFlags       = 4
	fGetLock        = 5
	fSetLock        = 6
	fSetLockWait    = 7
	fGetOwnLock     = 36 // the locks of an open file, not of a process
	fSetOwnLock     = 37
	fSetOwnLockWait = 38
	fDupFDCloseExec = 1030
	fGetPipeSize    = 1032
)

func sysFcntl(p *Process, a *arguments) (uint64, error) {
	d, err := p.descriptor(a[0])
	if err != nil {
		return 0, err
	}
	entry, command := &p.files[uint32(a[0])], uint32(a[1])
	if d.flags&oPath != 0 && command > fGetFlags && command != fDupFDCloseExec {
		return 0, eBADF
	}
	switch command {
	case fDupFD, fDupFDCloseExec:
		if uint64(uint32(a[2])) >= p.limits[limitOpenFiles].Current {
			return 0, eINVAL
		}
		return p.install(d, int(uint32(a[2])), command == fDupFDCloseExec)
	case fGetFD:
		if entry.closeOnExec {
			return 1, nil
		}
	case fSetFD:
		entry.closeOnExec = a[2]&1 != 0
	case fGetFlags:
		return d.flags, nil
	case fSetFlags:
		const changeable = oAppend | oNonBlock
		if r, ok := d.file.(*regular); ok {
			if err := r.setAppending(a[2]&oAppend != 0); err != nil {
				return 0, err
			}
		}
		d.flags = d.flags&^changeable | a[2]&changeable
	case fGetPipeSize:
		if d.kind() != modeFIFO {
			return 0, eBADF
		}
		return pipeCapacity, nil
	case fGetLock, fGetOwnLock, fSetLock, fSetLockWait, fSetOwnLock, fSetOwnLockWait:
		return 0, p.lockRecord(d, command, a[2])
	default:
		return 0, eINVAL
	}
	return 0, nil
}

// The calls that give advice on a file only check their arguments.

func sysFadvise(p *Process, a *arguments) (uint64, error) {
	const lastAdvice = 5
	d, err := p.openFile(a[0])
	switch {
	case err != nil:
		return 0, err
	case d.kind() == modeFIFO:
		return 0, eSPIPE
	case int64(a[2]) < 0 || uint32(a[3]) > lastAdvice:
		return 0, eINVAL
	}
	return 0, nil
}

func sysReadahead(p *Process, a *arguments) (uint64, error) {
	d, err := p.openFile(a[0])
	switch {
	case err != nil || !d.canRead():
		return 0, eBADF
	case d.kind() != modeRegular:
		return 0, eINVAL
	}
	return 0, nil
}

func sysSyncFileRange(p *Process, a *arguments) (uint64, error) {
	const knownFlags = 7
	d, err := p.openFile(a[0])
	switch {
	case err != nil:
		return 0, err
	case hasOther(a[3], knownFlags) || int64(a[1]|a[2]|(a[1]+a[2])) < 0:
		return 0, eINVAL
	case d.kind() != modeRegular && d.kind() != modeDirectory:
		return 0, eSPIPE
	}
	return 0, nil
}

func sysSyncfs(p *Process, a *arguments) (uint64, error) {
	_, err := p.openFile(a[0])
	return 0, err
}
