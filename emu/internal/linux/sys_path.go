package linux

import (
	"io/fs"
	"os"
	"strings"
)

// The older calls are the *at calls, made from the current folder.

func sysMkdir(p *Process, a *arguments) (uint64, error) {
	return sysMkdirat(p, &arguments{workDirFD, a[0], a[1]})
}

func sysRmdir(p *Process, a *arguments) (uint64, error) {
	return sysUnlinkat(p, &arguments{workDirFD, a[0], atRemoveDir})
}

func sysUnlink(p *Process, a *arguments) (uint64, error) {
	return sysUnlinkat(p, &arguments{workDirFD, a[0]})
}

func sysRename(p *Process, a *arguments) (uint64, error) {
	return sysRenameat2(p, &arguments{workDirFD, a[0], workDirFD, a[1]})
}

func sysRenameat(p *Process, a *arguments) (uint64, error) {
	return sysRenameat2(p, &arguments{a[0], a[1], a[2], a[3]})
}

func sysLink(p *Process, a *arguments) (uint64, error) {
	return sysLinkat(p, &arguments{workDirFD, a[0], workDirFD, a[1]})
}

func sysSymlink(p *Process, a *arguments) (uint64, error) {
	return sysSymlinkat(p, &arguments{a[0], workDirFD, a[1]})
}

func sysReadlink(p *Process, a *arguments) (uint64, error) {
	return sysReadlinkat(p, &arguments{workDirFD, a[0], a[1], a[2]})
}

// newPlace finds where a call is to create something.
func (p *Process) newPlace(dirFD, nameAddr uint64, forFolder bool) (place, error) {
	at, err := p.lookupEntry(dirFD, nameAddr, mayCreate|statOnly|orBuiltin)
	switch {
	case err != nil:
	case at.info != nil || at.builtin:
		err = eEXIST
	case at.slash && !forFolder:
		err = eNOENT
	}
	return at.place, err
}

func sysMkdirat(p *Process, a *arguments) (uint64, error) {
	at, err := p.newPlace(a[0], a[1], true)
	if err != nil {
		return 0, err
	}
	if err := at.folder.root.Mkdir(at.name(), p.newPermissions(a[2])); err != nil {
		return 0, err
	}
	p.completeMode(at, a[2])
	return 0, nil
}

func sysUnlinkat(p *Process, a *arguments) (uint64, error) {
	at, err := p.lookupEntry(a[0], a[1], 0)
	wantFolder := a[2]&atRemoveDir != 0
	switch {
	case hasOther(a[2], atRemoveDir):
		return 0, eINVAL
	case err != nil:
		return 0, err
	case at.info.IsDir() && !wantFolder:
		return 0, eISDIR
	case !at.info.IsDir() && (wantFolder || at.slash):
		return 0, eNOTDIR
	case at.base == ".":
		return 0, eINVAL
	case at.base == "..":
		return 0, eNOTEMPTY
	case at.name() == ".":
		return 0, eBUSY
	}
	return 0, at.folder.root.Remove(at.name())
}

func sysRenameat2(p *Process, a *arguments) (uint64, error) {
	const noReplace = 1
	if hasOther(a[4], noReplace) {
		return 0, eINVAL
	}
	from, err := p.lookupEntry(a[0], a[1], 0)
	if err != nil {
		return 0, err
	}
	to, err := p.lookupEntry(a[2], a[3], mayCreate)
	switch {
	case err != nil:
		return 0, err
	case to.info != nil && a[4]&noReplace != 0:
		return 0, eEXIST
	case from.folder != to.folder:
		return 0, eXDEV
	case from.isDots() || to.isDots():
		return 0, eBUSY
	case !from.info.IsDir() && (from.slash || to.slash):
		return 0, eNOTDIR
	case from.path == to.path:
		return 0, nil
	case from.name() == "." || to.name() == ".":
		return 0, eBUSY
	case within(from.path, to.path):
		return 0, eINVAL
	}
	if to.info != nil && to.info.IsDir() {
		if !from.info.IsDir() {
			return 0, eISDIR
		}
		// Linux replaces an empty folder; Go refuses to.
		if err := to.folder.root.Remove(to.name()); err != nil {
			return 0, err
		}
	}
	if err := from.folder.root.Rename(from.name(), to.name()); err != nil {
		return 0, err
	}
	p.followRename(from.path, to.path)
	return 0, nil
}

// followRename keeps the current folder and open files with what has moved.
func (p *Process) followRename(from, to string) {
	move := func(name *string) {
		if within(from, *name) {
			*name = to + strings.TrimPrefix(*name, from)
		}
	}
	move(&p.workDir)
	for _, open := range p.files {
		if open.description != nil {
			move(&open.path)
		}
	}
}

func sysLinkat(p *Process, a *arguments) (uint64, error) {
	if hasOther(a[4], atSymlinkFollow|atEmptyPath) {
		return 0, eINVAL
	}
	from, err := p.lookupAt(a[0], a[1], followUnless(a[4]&atSymlinkFollow == 0))
	if err != nil {
		return 0, err
	}
	to, err := p.newPlace(a[2], a[3], false)
	switch {
	case err != nil:
		return 0, err
	case from.folder != to.folder:
		return 0, eXDEV
	}
	return 0, to.folder.root.Link(from.name(), to.name())
}

// sysSymlinkat stores any target: where a link leads is checked when it is followed.
func sysSymlinkat(p *Process, a *arguments) (uint64, error) {
	target, err := p.readPath(a[0])
	if err != nil {
		return 0, err
	}
	if target == "" {
		return 0, eNOENT
	}
	at, err := p.newPlace(a[1], a[2], false)
	if err != nil {
		return 0, err
	}
	return 0, at.folder.root.Symlink(hostPath(target), at.name())
}

func sysReadlinkat(p *Process, a *arguments) (uint64, error) {
	name, err := p.readPath(a[1])
	if err != nil {
		return 0, err
	}
	if int32(a[3]) <= 0 {
		return 0, eINVAL
	}
	target, err := p.linkTarget(a[0], name)
	if err != nil {
		return 0, err
	}
	target = target[:min(len(target), int(int32(a[3])))]
	return uint64(len(target)), p.writeGuest(a[2], []byte(target))
}

func (p *Process) linkTarget(dirFD uint64, name string) (string, error) {
	d, err := p.descriptor(dirFD)
	if name == "" && err == nil && d.flags&(oPath|oNoFollow) == oPath|oNoFollow {
		name = d.path // the link itself is open
	}
	at, err := p.lookup(dirFD, name, statOnly|orBuiltin)
	if err != nil {
		return "", err
	}
	if at.builtin {
		return p.builtinTarget(at.path)
	}
	if at.info.Mode()&fs.ModeSymlink == 0 {
		return "", eINVAL
	}
	target, err := os.Readlink(hostPath(at.path))
	return guestPath(target), err
}
