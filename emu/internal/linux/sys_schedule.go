package linux

// checkSelf fails unless a process ID is the guest's own, for which 0 stands too.
func checkSelf(pid uint64) error {
	if int32(pid) != 0 && int32(pid) != processID {
		return eSRCH
	}
	return nil
}

// checkScheduled is checkSelf for the calls that refuse a negative ID.
func checkScheduled(pid uint64) error {
	if int32(pid) < 0 {
		return eINVAL
	}
	return checkSelf(pid)
}

// sysGetGroupLeader serves getpgid and getsid: the guest leads its own group and session.
func sysGetGroupLeader(_ *Process, a *arguments) (uint64, error) { return processID, checkSelf(a[0]) }

func sysSetpgid(_ *Process, a *arguments) (uint64, error) {
	switch {
	case int32(a[1]) < 0:
		return 0, eINVAL
	case checkSelf(a[0]) == nil && checkSelf(a[1]) != nil:
		return 0, ePERM
	}
	return 0, checkSelf(a[0])
}

// sysGetAffinity shows the guest one processor.
func sysGetAffinity(p *Process, a *arguments) (uint64, error) {
	const maskSize = 8
	size := uint32(a[1])
	if size == 0 || size%maskSize != 0 {
		return 0, eINVAL
	}
	if err := checkSelf(a[0]); err != nil {
		return 0, err
	}
	return maskSize, put(p, a[2], uint64(1))
}

func sysSetAffinity(p *Process, a *arguments) (uint64, error) {
	var first uint8
	err := get(p, a[2], &first)
	switch {
	case err != nil:
		return 0, err
	case uint32(a[1]) == 0 || first&1 == 0:
		return 0, eINVAL
	}
	return 0, checkSelf(a[0])
}

func sysGetcpu(p *Process, a *arguments) (uint64, error) {
	if err := putOptional(p, a[0], uint32(0)); err != nil {
		return 0, err
	}
	return 0, putOptional(p, a[1], uint32(0))
}

// sysGetScheduler and sysGetSchedule give the policy and static priority of an ordinary process.
func sysGetScheduler(_ *Process, a *arguments) (uint64, error) { return 0, checkScheduled(a[0]) }

func sysGetSchedule(p *Process, a *arguments) (uint64, error) {
	if err := checkScheduled(a[0]); err != nil {
		return 0, err
	}
	return 0, put(p, a[1], int32(0))
}

func sysLowestPriority(_ *Process, a *arguments) (uint64, error) {
	const other, fifo, roundRobin, batch, idle, deadline = 0, 1, 2, 3, 5, 6
	switch uint32(a[0]) {
	case fifo, roundRobin:
		return 1, nil
	case other, batch, idle, deadline:
		return 0, nil
	}
	return 0, eINVAL
}

func sysHighestPriority(p *Process, a *arguments) (uint64, error) {
	lowest, err := sysLowestPriority(p, a)
	return 99 * lowest, err
}

// checkNiced fails unless the guest is the process, group or user that a call names.
func checkNiced(which, who uint64) error {
	const byUser = 2
	switch {
	case uint32(which) > byUser:
		return eINVAL
	case uint32(which) < byUser:
		return checkSelf(who)
	case uint32(who) != 0 && uint32(who) != userID():
		return eSRCH
	}
	return nil
}

// sysGetpriority returns 20 less the niceness.
func sysGetpriority(p *Process, a *arguments) (uint64, error) {
	return uint64(20 - p.niceness), checkNiced(a[0], a[1])
}

// sysSetpriority keeps the niceness for the guest to read back.
func sysSetpriority(p *Process, a *arguments) (uint64, error) {
	err := checkNiced(a[0], a[1])
	if err == nil {
		p.niceness = min(max(int32(a[2]), -20), 19)
	}
	return 0, err
}
