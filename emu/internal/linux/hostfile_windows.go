package linux

import (
	"errors"
	"os"
	"time"
)

// Windows has no poll, advisory locks or inherited descriptors, and a file opened to append can do nothing else.
const (
	hostAppend     = 0
	hostPipeAtomic = 4 << 10
)

func pollHost(*os.File, uint16, time.Duration) uint16   { return pollInvalid }
func tryReadHost(*os.File, []byte) (int, error)         { return 0, errors.ErrUnsupported }
func unreadOnHost(*os.File) (int, error)                { return 0, eNOTTY }
func flagsOnHost(*os.File) (flags uint64, known bool)   { return 0, false }
func setHostAppend(*os.File, bool) error                { return nil }
func hostLimitsFileSize() bool                          { return false }
func inheritedFiles() map[int]*os.File                  { return nil }
func disconnectHost(*os.File)                           {}
func lockHostFile(*os.File, int) error                  { return nil }
func reopenHost(*os.File, int) (*os.File, error)        { return nil, errors.ErrUnsupported }
func allocateHost(*os.File, uint32, int64, int64) error { return eOPNOTSUPP }
func setLinkTimes(*os.File, string, [2]time.Time) error { return nil }

func writeHostAt(host *os.File, data []byte, offset int64) (int, error) {
	return host.WriteAt(data, offset)
}

// lockHostRecord grants every lock.
func lockHostRecord(_ *os.File, lock *recordLock, _, asks bool) error {
	if asks {
		lock.Kind = lockNone
	}
	return nil
}

// setFileTimes can go by the name, since an open file cannot be moved or removed.
func setFileTimes(host *os.File, times [2]time.Time) error {
	return os.Chtimes(host.Name(), times[0], times[1])
}
