package linux

import (
	"os"

	"example.com/bootlab/emu/internal/cpu"
)

// A guest always has the same IDs, so that its runs are alike.
const (
	processID = 1000
	parentID  = 999
)

// Resources of getrlimit.
const (
	limitStack        = 3
	limitCore         = 4
	limitOpenFiles    = 7
	limitAddressSpace = 9
	numLimits         = 16
	unlimited         = ^uint64(0)
)

type resourceLimit struct{ Current, Max uint64 }

// orUser stands in for the IDs that Windows does not have.
func orUser(id int) uint32 {
	const firstUser = 1000
	if id < 0 {
		return firstUser
	}
	return uint32(id)
}

func userID() uint32  { return orUser(os.Getuid()) }
func groupID() uint32 { return orUser(os.Getgid()) }

func hostGroups() []uint32 {
	ids, _ := os.Getgroups() // none where the host has none
	groups := make([]uint32, len(ids))
	for i, id := range ids {
		groups[i] = uint32(id)
	}
	return groups
}

func sysExit(p *Process, a *arguments) (uint64, error) {
	p.end = &Ending{Reason: Exited, Status: int(uint8(a[0]))}
	return 0, nil
}

func sysGetpid(*Process, *arguments) (uint64, error)  { return processID, nil }
func sysGetppid(*Process, *arguments) (uint64, error) { return parentID, nil }
func sysGetuid(*Process, *arguments) (uint64, error)  { return uint64(userID()), nil }
func sysGetgid(*Process, *arguments) (uint64, error)  { return uint64(groupID()), nil }

func sysGetresuid(p *Process, a *arguments) (uint64, error) { return 0, p.putEach(a[:3], userID()) }
func sysGetresgid(p *Process, a *arguments) (uint64, error) { return 0, p.putEach(a[:3], groupID()) }

func (p *Process) putEach(addrs []uint64, value uint32) error {
	for _, addr := range addrs {
		if err := put(p, addr, value); err != nil {
			return err
		}
	}
	return nil
}

func sysSetuid(_ *Process, a *arguments) (uint64, error)    { return 0, keepsID(a[:1], userID()) }
func sysSetgid(_ *Process, a *arguments) (uint64, error)    { return 0, keepsID(a[:1], groupID()) }
func sysSetreuid(_ *Process, a *arguments) (uint64, error)  { return 0, keepsID(a[:2], userID()) }
func sysSetregid(_ *Process, a *arguments) (uint64, error)  { return 0, keepsID(a[:2], groupID()) }
func sysSetresuid(_ *Process, a *arguments) (uint64, error) { return 0, keepsID(a[:3], userID()) }
func sysSetresgid(_ *Process, a *arguments) (uint64, error) { return 0, keepsID(a[:3], groupID()) }

// keepsID allows only the changes of identity that change nothing.
func keepsID(wanted []uint64, own uint32) error {
	for _, id := range wanted {
		if uint32(id) != own && int32(id) != -1 {
			return ePERM
		}
	}
	return nil
}

func sysGetgroups(p *Process, a *arguments) (uint64, error) {
	groups := hostGroups()
	size := int(int32(a[0]))
	switch {
	case size == 0:
		return uint64(len(groups)), nil
	case size < len(groups):
		return 0, eINVAL
	}
	return uint64(len(groups)), put(p, a[1], groups)
}

func sysUname(p *Process, a *arguments) (uint64, error) {
	var fields [6][65]byte
	for i, text := range [...]string{"Linux", "bootlab", "6.1.0", "#1 bootlab", "x86_64", "(none)"} {
		copy(fields[i][:], text)
	}
	return 0, put(p, a[0], fields)
}

func sysSysinfo(p *Process, a *arguments) (uint64, error) {
	const uptime, totalRAM, freeRAM, processes, memoryUnit = 0, 4, 5, 10, 13
	free := p.config.Memory - min(p.Space.Used(), p.config.Memory)
	return 0, put(p, a[0], [14]uint64{
		uptime: uint64(p.uptime().Seconds()), totalRAM: p.config.Memory, freeRAM: free, processes: 1, memoryUnit: 1,
	})
}

func (p *Process) setDefaultLimits() {
	for i := range p.limits {
		p.limits[i] = resourceLimit{unlimited, unlimited}
	}
	p.limits[limitStack] = resourceLimit{stackSize, stackSize}
	p.limits[limitCore].Current = 0
	p.limits[limitOpenFiles] = resourceLimit{MaxOpenFiles, MaxOpenFiles}
	p.limits[limitAddressSpace] = resourceLimit{p.config.Memory, p.config.Memory}
}

func sysGetrlimit(p *Process, a *arguments) (uint64, error) {
	return sysPrlimit(p, &arguments{0, a[0], 0, a[1]})
}

func sysSetrlimit(p *Process, a *arguments) (uint64, error) {
	return sysPrlimit(p, &arguments{0, a[0], a[1]})
}

// sysPrlimit keeps every limit for the guest to read back. Only that of open files has an effect.
func sysPrlimit(p *Process, a *arguments) (uint64, error) {
	resource := uint32(a[1])
	if err := checkSelf(a[0]); err != nil {
		return 0, err
	}
	if resource >= numLimits {
		return 0, eINVAL
	}
	old := p.limits[resource]
	if a[2] != 0 {
		var wanted resourceLimit
		err := get(p, a[2], &wanted)
		switch {
		case err != nil:
			return 0, err
		case wanted.Current > wanted.Max:
			return 0, eINVAL
		case wanted.Max > old.Max:
			return 0, ePERM
		}
		p.limits[resource] = wanted
	}
	return 0, putOptional(p, a[3], old)
}

func sysArchPrctl(p *Process, a *arguments) (uint64, error) {
	const setGS, setFS, getFS, getGS = 0x1001, 0x1002, 0x1003, 0x1004
	segment := cpu.FS
	code := uint32(a[0])
	if code == setGS || code == getGS {
		segment = cpu.GS
	}
	switch uint32(a[0]) {
	case setFS, setGS:
		if a[1] >= userLimit {
			return 0, ePERM
		}
		p.CPU.SetSegmentBase(segment, a[1])
		return 0, nil
	case getFS, getGS:
		return 0, put(p, a[1], p.CPU.Segs[segment].Base)
	}
	return 0, eINVAL
}

func sysPrctl(p *Process, a *arguments) (uint64, error) {
	const setName, getName = 15, 16
	switch uint32(a[0]) {
	case setName:
		name, err := p.readPath(a[1])
		if err == nil {
			p.setName(name)
		}
		return 0, err
	case getName:
		return 0, p.writeGuest(a[1], p.name[:])
	}
	return 0, eINVAL
}

func (p *Process) setName(name string) {
	clear(p.name[:])
	copy(p.name[:len(p.name)-1], name)
}

func sysSocket(p *Process, a *arguments) (uint64, error) {
	const local = 1
	// C libraries try local sockets unasked, to look up user names.
	if uint32(a[0]) != local {
		p.warnOnce("socket", "socket failed with EAFNOSUPPORT: a guest has no network")
	}
	return 0, eAFNOSUPPORT
}

func sysNotSocket(p *Process, a *arguments) (uint64, error) {
	if _, err := p.descriptor(a[0]); err != nil {
		return 0, err
	}
	return 0, eNOTSOCK
}
