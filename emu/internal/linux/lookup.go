package linux

import (
	"cmp"
	"io/fs"
	"path"
	"slices"
	"strings"

	"example.com/bootlab/emu/internal/report"
)

// Values of the *at calls.
const (
	atFDCWD           = -100
	atSymlinkNoFollow = 0x100
	atRemoveDir       = 0x200
	atEffectiveIDs    = 0x200
	atSymlinkFollow   = 0x400
	atNoAutomount     = 0x800
	atEmptyPath       = 0x1000
	atStatxSync       = 0x6000
)

// hasOther reports whether an argument of 32 bits has a flag beside those known.
func hasOther(flags uint64, known uint32) bool { return uint32(flags)&^known != 0 }

// intent tells what a call is about to do with a path.
type intent uint8

const (
	follow    intent = 1 << iota // a link at the end of the path is followed
	modify                       // the folder must be writable
	mayCreate                    // the path need not exist
	statOnly                     // folders on the way to the sandbox will do
	orBuiltin                    // so will a built-in file
)

func followUnless(noFollow bool) intent {
	if noFollow {
		return 0
	}
	return follow
}

// optionalFiles are what C libraries look for unasked, and can do without.
var optionalFiles = [...]string{
	"/etc/ld.so.preload", "/etc/ld-musl-", "/etc/localtime", "/etc/nsswitch.conf", "/etc/selinux", "/etc/locale.alias",
	"/usr/share/locale", "/usr/share/zoneinfo", "/proc/filesystems", "/proc/mounts", "/proc/self/maps", "/proc/sys/",
	"/proc/stat", "/sys/fs/selinux", "/selinux", "/sys/devices/system/cpu", "/sys/kernel/mm",
}

// settingsFolders are where programs look for settings, modules and data, besides names that start with a dot.
var settingsFolders = [...]string{"/etc", "/usr", "/opt", "/var", "/run"}

// accountFiles are no settings: if they seemed to be missing, so would every user.
var accountFiles = [...]string{"/etc/passwd", "/etc/group", "/etc/shadow", "/etc/gshadow"}

// lookupAt reads a path from the guest and finds it in the sandbox.
func (p *Process) lookupAt(dirFD, nameAddr uint64, want intent) (place, error) {
	name, err := p.readPath(nameAddr)
	if err != nil {
		return place{}, err
	}
	return p.lookup(dirFD, name, want)
}

// entry is a name in a folder, which a call creates, removes or moves.
type entry struct {
	place
	base  string // the last part of the path as the guest gave it
	slash bool   // the path ended in a slash, so it must be a folder's
}

func (e entry) isDots() bool { return e.base == "." || e.base == ".." }

// lookupEntry is lookupAt for an entry. It does not follow a link at the end, even before a slash.
func (p *Process) lookupEntry(dirFD, nameAddr uint64, want intent) (entry, error) {
	name, err := p.readPath(nameAddr)
	if err != nil {
		return entry{}, err
	}
	bare := cmp.Or(strings.TrimRight(name, "/"), name)
	at, err := p.lookup(dirFD, bare, want|modify)
	return entry{at, path.Base(bare), bare != name}, err
}

// lookup finds a path in the sandbox. Every call that takes a path comes through here.
func (p *Process) lookup(dirFD uint64, name string, want intent) (place, error) {
	if name == "" {
		return place{}, eNOENT
	}
	dir := p.workDir
	if int32(dirFD) != atFDCWD && !path.IsAbs(name) {
		d, err := p.descriptor(dirFD)
		if err != nil {
			return place{}, err
		}
		_, isFolder := d.file.(*directory)
		if !isFolder {
			return place{}, eNOTDIR
		}
		dir = d.path
	}
	found, err := p.sandbox.resolve(dir, name, want&follow != 0)
	if found.builtin && err == nil && want&(orBuiltin|follow) == follow && p.pathBehind(found.path) != "" {
		found, err = p.sandbox.resolve("/", p.pathBehind(found.path), false)
	}
	switch {
	case found.builtin && (err != nil || want&orBuiltin != 0):
		return found, err
	case found.builtin:
		return place{}, eACCES
	case found.folder == nil && err == nil && want&statOnly != 0 && p.onTheWayIn(found):
		return found, nil
	case found.folder == nil, want&modify != 0 && !found.folder.writable:
		return place{}, p.refuse(name, found, want)
	case err == nil && found.info == nil && want&mayCreate == 0:
		err = eNOENT
	}
	return found, err
}

// onTheWayIn reports whether a place outside is a folder above the sandbox, or a link into it.
func (p *Process) onTheWayIn(at place) bool {
	if at.info == nil || at.info.Mode()&fs.ModeSymlink == 0 {
		return at.info != nil && p.sandbox.leadsIn(at.path)
	}
	target, err := p.sandbox.resolve("/", at.path, true)
	return err == nil && (target.builtin || target.folder != nil || p.sandbox.leadsIn(target.path))
}

// refuse gives the error for a path that is not allowed, which never tells the guest whether it exists.
// A search for settings finds nothing, since programs give up at any other answer.
func (p *Process) refuse(name string, at place, want intent) error {
	namedByUser := slices.ContainsFunc(p.config.Args, func(arg string) bool { return strings.HasSuffix(arg, name) })
	optional := slices.ContainsFunc(optionalFiles[:], func(prefix string) bool { return strings.HasPrefix(name, prefix) })
	switch {
	case optional && !namedByUser:
		return eNOENT
	case isProcessFolder(at.path):
		p.warnOnce("/proc", "refused %q: a guest cannot see the host's processes", name)
		return eACCES
	case !namedByUser && want&modify == 0 && p.mayHoldSettings(name):
		if at.info != nil {
			p.explainRefusal(name, at)
		}
		return eNOENT
	}
	p.explainRefusal(name, at)
	return eACCES
}

func (p *Process) mayHoldSettings(name string) bool {
	if !path.IsAbs(name) {
		return false
	}
	name = path.Clean(name)
	holdsName := func(dir string) bool { return path.IsAbs(dir) && within(path.Clean(dir), name) }
	for _, variable := range p.config.Env {
		key, value, _ := strings.Cut(variable, "=")
		if isSearchPath(key) && slices.ContainsFunc(strings.Split(value, ":"), holdsName) {
			return true
		}
	}
	return strings.Contains(name, "/.") || slices.ContainsFunc(settingsFolders[:], holdsName) && !slices.Contains(accountFiles[:], name)
}

// isSearchPath reports whether a variable of the environment lists, by custom, places to look in.
func isSearchPath(key string) bool {
	return strings.HasPrefix(key, "XDG_") || strings.HasSuffix(key, "PATH") || strings.HasSuffix(key, "LIB") || strings.Contains(key, "CONFIG")
}

// explainRefusal tells the user which --dir would allow a path, once for each folder.
func (p *Process) explainRefusal(name string, at place) {
	dir := at.path
	for dir != "/" {
		info, err := lstatHost(dir)
		if err == nil && info.IsDir() {
			break
		}
		dir = path.Dir(dir)
	}
	why := "it is outside the guest's folders"
	if at.folder != nil {
		why = "library folders are read-only"
	}
	p.warnOnce(dir, "refused %q: %s; --dir %s would allow it", name, why, report.Printable(hostPath(dir)))
}
