package linux

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

const (
	maxPath     = 4096 // PATH_MAX, with the final zero
	maxSymlinks = 40   // in one path, as in Linux
	loaderCache = "/etc/ld.so.cache"
)

// libraryFolders may be read, for dynamic linking.
var libraryFolders = [...]string{
	"/lib", "/lib64", "/usr/lib", "/usr/lib64", "/usr/local/lib", "/usr/local/lib64",
	"/usr/x86_64-linux-gnu/lib", "/usr/x86_64-linux-gnu/lib64",
}

// sandbox decides which of the host's files a guest can reach. Guest paths are
// the host's own, with forward slashes. The sandbox resolves them itself, since
// os.Root refuses absolute links even where they lead to an allowed place, and
// then works through an os.Root, so that no race leads outside.
type sandbox struct {
	granted   []*folder // the current folder and each --dir, outermost first
	libraries []*folder // opened when first needed
	// pathBehind leads from /dev/fd/N to the path at which N is open, or gives "".
	pathBehind func(name string) string
}

type folder struct {
	path     string
	root     *os.Root
	writable bool
}

// place is a path without links or dots, and the folder that holds it.
type place struct {
	path    string
	folder  *folder     // nil outside the sandbox
	info    fs.FileInfo // nil if nothing is there
	builtin bool        // the path is one that isBuiltin knows, and folder and info are nil
}

// name is the place's path within its folder.
func (pl place) name() string {
	if pl.path == pl.folder.path {
		return "."
	}
	return filepath.FromSlash(strings.TrimPrefix(pl.path[len(pl.folder.path):], "/"))
}

// grant lets the guest use a host folder, and returns the guest's name for it.
func (s *sandbox) grant(hostFolder string) (string, error) {
	granted, err := openFolder(hostFolder)
	if err != nil {
		return "", fmt.Errorf("cannot use the folder %s: %w", hostFolder, errnoOf(err))
	}
	granted.writable = true
	s.granted = append(s.granted, granted)
	slices.SortStableFunc(s.granted, func(a, b *folder) int { return len(a.path) - len(b.path) })
	return granted.path, nil
}

func openFolder(hostFolder string) (*folder, error) {
	actual, err := canonical(hostFolder)
	if err != nil {
		return nil, err
	}
	// Opening a named pipe as a root would block.
	info, err := os.Stat(actual)
	if err == nil && !info.IsDir() {
		return nil, eNOTDIR
	}
	root, err := os.OpenRoot(actual)
	return &folder{path: guestPath(actual), root: root}, err
}

func canonical(hostName string) (string, error) {
	absolute, err := filepath.Abs(hostName)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(absolute)
}

func (s *sandbox) close() {
	for _, f := range slices.Concat(s.granted, s.libraries) {
		_ = f.root.Close() // a folder has nothing to lose
	}
}

// folderOf returns the folder through which a resolved path is reached, or nil.
func (s *sandbox) folderOf(name string) *folder {
	if isProcessFolder(name) {
		return nil
	}
	for _, f := range s.granted {
		if within(f.path, name) {
			return f
		}
	}
	if s.libraries == nil {
		for _, library := range libraryFolders {
			if f, err := openFolder(library); err == nil {
				s.libraries = append(s.libraries, f)
			}
		}
	}
	for _, f := range s.libraries {
		if within(f.path, name) {
			return f
		}
	}
	return nil
}

// isProcessFolder reports whether name is under /proc/PID or one of its other
// names, where the host's memory can be opened. Not even --dir / allows that.
func isProcessFolder(name string) bool {
	rest, found := strings.CutPrefix(name, "/proc/")
	return found && rest != "" && rest[0] >= '0' && rest[0] <= '9' || within("/proc/self", name) || within("/dev/fd", name)
}

// leadsIn reports whether a resolved path is a folder above one of the
// sandbox's. A guest may stat those, as realpath and mkdir -p do.
func (s *sandbox) leadsIn(name string) bool {
	above := func(f *folder) bool { return within(name, f.path) }
	return isBuiltinFolder(name) || slices.ContainsFunc(s.granted, above) || slices.ContainsFunc(s.libraries, above)
}

func within(dir, name string) bool {
	rest, found := strings.CutPrefix(name, dir)
	return found && (rest == "" || rest[0] == '/' || dir == "/")
}

// resolve walks name from the folder dir as Linux does. Only its last part may
// be missing. With an error, the place tells how far the walk came.
func (s *sandbox) resolve(dir, name string, followLast bool) (place, error) {
	at := place{path: dir}
	f := s.folderOf(dir)
	if path.IsAbs(name) {
		at.path = "/"
	} else if f != nil && f.path != dir {
		// The guest may have removed dir since, and put a link in its place.
		at.path, name = f.path, dir[len(f.path):]+"/"+name
	}
	links, rest := 0, name
	for {
		var part string
		var slash bool
		part, rest, slash = strings.Cut(strings.TrimLeft(rest, "/"), "/")
		last := strings.Trim(rest, "/") == ""
		parent := at.path
		if part == ".." && s.folderOf(parent) == nil && !s.leadsIn(parent) {
			return place{path: parent}, eACCES // going on would show that the folder exists
		}
		at.path = path.Join(parent, part)
		if isBuiltin(at.path) {
			if !slash {
				return place{path: at.path, builtin: true}, nil
			}
			behind := s.pathBehind(at.path)
			links++
			if behind == "" || links > maxSymlinks {
				return place{path: at.path, builtin: true}, eNOTDIR
			}
			at.path, rest = "/", behind+"/"+rest
			continue
		}
		at.folder = s.folderOf(at.path)
		info, err := lstatHost(at.path)
		if err != nil && isBuiltinFolder(at.path) {
			info, err = os.Lstat(hostPath("/")) // any folder will do, as it can only be passed through
		}
		at.info = info
		switch {
		case !validName(part):
			return place{path: parent, folder: s.folderOf(parent)}, eINVAL
		case err != nil && last && errnoOf(err) == eNOENT:
			return at, nil
		case err != nil:
			at.path = path.Join(at.path, strings.ReplaceAll(rest, "..", "."))
			return at, err
		case info.Mode()&fs.ModeSymlink != 0 && (followLast || slash):
			links++
			if links > maxSymlinks {
				return at, eLOOP
			}
			target, err := os.Readlink(hostPath(at.path))
			if err != nil {
				return at, err
			}
			target = guestPath(target)
			if slash {
				target += "/" + rest
			}
			at.path, rest = parent, target
			if path.IsAbs(target) {
				at.path = "/"
			}
		case slash && !info.IsDir():
			return at, eNOTDIR
		case last:
			return at, nil
		}
	}
}

func lstatHost(name string) (fs.FileInfo, error) {
	if isProcessFolder(name) {
		return nil, eACCES
	}
	return os.Lstat(hostPath(name))
}
