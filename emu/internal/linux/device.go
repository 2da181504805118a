package linux

// device is one of the files in /dev that every guest has. None touches the host.
type device struct {
	inert
	process *Process
	minor   uint64
}

// Minor numbers of the memory devices.
const (
	devNull    = 3
	devZero    = 5
	devFull    = 7
	devRandom  = 8
	devURandom = 9
)

// memoryDevices is their major number, as it stands in st_rdev.
const memoryDevices = 1 << 8

func (d *device) read(buffer []byte) (int, error) {
	switch d.minor {
	case devNull:
		return 0, nil
	case devZero, devFull:
		clear(buffer)
		return len(buffer), nil
	}
	return d.process.random.Read(buffer)
}

func (d *device) write(data []byte) (int, error) {
	if d.minor == devFull {
		return 0, eNOSPC
	}
	return len(data), nil
}

func (*device) seek(int64, int) (int64, error) { return 0, nil }

func (d *device) stat() (status, error) {
	s := virtualStatus(modeCharDevice|0o666, d.minor)
	s.Rdev = memoryDevices | d.minor
	return s, nil
}

func sysGetrandom(p *Process, a *arguments) (uint64, error) {
	const noWait, fromRandom, insecure = 1, 2, 4
	if hasOther(a[2], noWait|fromRandom) && hasOther(a[2], noWait|insecure) {
		return 0, eINVAL
	}
	return readInto(p, &description{file: &device{process: p, minor: devURandom}}, a[0], a[1])
}
