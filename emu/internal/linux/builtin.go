package linux

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"strconv"
)

// terminalName is the guest's name for the terminal of an interactive run.
const terminalName = "/dev/tty"

// isBuiltinFolder reports whether a resolved path is a folder on the way to a built-in file.
func isBuiltinFolder(name string) bool {
	return name == "/dev" || name == "/dev/fd" || name == "/proc" || name == "/proc/self" || name == "/proc/self/fd"
}

// isBuiltin reports whether a resolved path names a file that bootlab supplies, whatever the host has there.
func isBuiltin(name string) bool {
	_, isDescriptor := descriptorNamed(name)
	return isDescriptor || deviceNamed(name) != 0 || name == terminalName || name == selfExecutable
}

// deviceNamed returns the minor number of a memory device, or 0.
func deviceNamed(name string) uint64 {
	switch name {
	case "/dev/null":
		return devNull
	case "/dev/zero":
		return devZero
	case "/dev/full":
		return devFull
	case "/dev/random":
		return devRandom
	case "/dev/urandom":
		return devURandom
	}
	return 0
}

func descriptorNamed(name string) (fd uint64, ok bool) {
	switch name {
	case "/dev/stdin":
		return 0, true
	case "/dev/stdout":
		return 1, true
	case "/dev/stderr":
		return 2, true
	}
	dir, base := path.Split(name)
	if dir != "/dev/fd/" && dir != "/proc/self/fd/" {
		return 0, false
	}
	fd, err := strconv.ParseUint(base, 10, 31)
	return fd, err == nil
}

// pathBehind returns where in the sandbox the descriptor is open that a built-in name stands for, or "".
func (p *Process) pathBehind(name string) string {
	fd, ok := descriptorNamed(name)
	d, err := p.descriptor(fd)
	if !ok || err != nil {
		return ""
	}
	return d.path
}

// builtinFile returns the device or open file that a built-in name stands for.
func (p *Process) builtinFile(name string) (*description, error) {
	fd, isDescriptor := descriptorNamed(name)
	switch {
	case isDescriptor:
		d, err := p.descriptor(fd)
		if err != nil {
			return nil, eNOENT
		}
		return d, nil
	case name == selfExecutable:
		info, err := lstatHost(p.executablePath)
		if err != nil || p.config.Path == "" {
			return nil, eNOENT
		}
		return &description{file: pathOnly{identity: info, path: p.executablePath}, flags: oPath}, nil
	case name == terminalName && !p.interactive:
		return nil, eNXIO
	case name == terminalName:
		return &description{file: p.newStream(p.config.Stdin, p.config.Stdout), flags: oReadWrite}, nil
	}
	return &description{file: &device{process: p, minor: deviceNamed(name)}, flags: oReadWrite}, nil
}

// builtinTarget answers readlink for a built-in name.
func (p *Process) builtinTarget(name string) (string, error) {
	d, err := p.builtinFile(name)
	switch {
	case err != nil:
		return "", err
	case name == selfExecutable:
		return p.executablePath, nil
	case d.isTerminal() && p.interactive && name != terminalName:
		return terminalName, nil
	case d.path == "":
		return "", eINVAL
	}
	return d.path, nil
}

// openBuiltin makes a new open file, with its own offset and flags, of what a built-in name stands for.
func (p *Process) openBuiltin(name string, flags uint64) (*description, error) {
	old, err := p.builtinFile(name)
	switch {
	case err != nil:
		return nil, err
	case flags&(oCreate|oExclusive) == oCreate|oExclusive:
		return nil, eEXIST
	case old.path != "" && p.isStillAtItsPath(old):
		return p.open(workDirFD, old.path, flags|oNoFollow, 0)
	case flags&oDirectory != 0:
		return nil, eNOTDIR
	case name == selfExecutable && changesFile(flags):
		return nil, eTXTBSY
	case name == selfExecutable:
		return p.openHost(func() (*os.File, error) { return os.Open(hostPath(p.executablePath)) }, "", flags)
	}
	d := &description{file: old.file, flags: lastingFlags(flags)}
	// A file outside the guest's folders allows no more than it did.
	exceeds := d.canRead() && !old.canRead() || (d.canWrite() || flags&oTruncate != 0) && !old.canWrite()
	switch f := old.file.(type) {
	case *regular:
		if exceeds && (old.path == "" || !old.changeable) {
			return nil, eACCES
		}
		reopened, err := p.openHost(func() (*os.File, error) { return reopenHost(f.host, hostFlags(flags&^oCreate)) }, "", flags)
		if errors.Is(err, errors.ErrUnsupported) {
			return old, nil
		}
		if err == nil {
			reopened.path, reopened.changeable = old.path, old.changeable
		}
		return reopened, err
	case *device:
		return d, nil
	case *directory, pathOnly:
		return nil, eNOENT
	}
	if exceeds {
		d.flags = d.flags&^oAccessMode | old.flags&oAccessMode
	}
	if name == terminalName {
		return d, nil
	}
	d.original = old
	old.users++
	return d, nil
}

// isStillAtItsPath reports whether an open file's name has not been removed or given to another since.
func (p *Process) isStillAtItsPath(d *description) bool {
	var identity fs.FileInfo
	switch f := d.file.(type) {
	case *regular:
		identity = f.identity
	case pathOnly:
		identity = f.identity
	case *directory:
		identity, _ = f.host.Stat() // nil is the same as no file
	case *stream:
		identity, _ = f.host.Stat()
	}
	info, err := lstatHost(d.path)
	return err == nil && os.SameFile(identity, info)
}
