package linux

import (
	"fmt"
	"io/fs"
	"os"
	"strings"
	"sync"
)

// hostMask returns bootlab's own umask, which a guest inherits. Only Linux
// tells it without changing it; elsewhere the usual one is assumed.
var hostMask = sync.OnceValue(func() uint64 {
	mask := uint64(0o022)
	text, _ := os.ReadFile("/proc/self/status")
	_, rest, found := strings.Cut(string(text), "\nUmask:")
	if found {
		_, _ = fmt.Sscanf(rest, "%o", &mask)
	}
	return mask
})

func sysUmask(p *Process, a *arguments) (uint64, error) {
	old := p.umask
	p.umask = a[0] & 0o777
	return old, nil
}

func (p *Process) newPermissions(mode uint64) fs.FileMode {
	return fs.FileMode(mode&^p.umask) & fs.ModePerm
}

// completeMode gives a new file the bits that creating it has left out: those in the host's mask, and the sticky one.
func (p *Process) completeMode(at place, mode uint64) {
	wanted := mode &^ p.umask
	if wanted&(hostMask()|modeSticky) != 0 {
		_ = at.folder.root.Chmod(at.name(), hostMode(wanted)) // not every file system has permissions
	}
}
