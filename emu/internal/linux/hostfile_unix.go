//go:build linux || darwin

package linux

import (
	"cmp"
	"errors"
	"os"
	"slices"
	"strconv"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

const hostAppend = os.O_APPEND

// onHost calls f with a file's descriptor. File.Fd could change the file's flags.
func onHost(host *os.File, f func(fd int) error) error {
	conn, err := host.SyscallConn()
	if err != nil {
		return err
	}
	var result error
	err = conn.Control(func(fd uintptr) {
		result = f(int(fd))
		for errors.Is(result, unix.EINTR) {
			result = f(int(fd))
		}
	})
	return cmp.Or(err, result)
}

// pollHost returns a file's events, or pollInvalid if the host cannot poll it.
func pollHost(host *os.File, wanted uint16, timeout time.Duration) uint16 {
	var entry [1]unix.PollFd
	if wanted&pollIn != 0 {
		entry[0].Events |= unix.POLLIN
	}
	if wanted&pollOut != 0 {
		entry[0].Events |= unix.POLLOUT
	}
	err := onHost(host, func(fd int) error {
		entry[0].Fd = int32(fd)
		_, err := unix.Poll(entry[:], int(timeout.Milliseconds()))
		return err
	})
	if err != nil {
		return pollInvalid
	}
	events := uint16(entry[0].Revents) & (pollError | pollHangUp | pollInvalid) // the same bits on each host
	if entry[0].Revents&unix.POLLIN != 0 {
		events |= wanted & pollIn
	}
	if entry[0].Revents&unix.POLLOUT != 0 {
		events |= wanted & pollOut
	}
	return events
}

func unreadOnHost(host *os.File) (count int, err error) {
	err = onHost(host, func(fd int) (err error) {
		count, err = unix.IoctlGetInt(fd, hostUnreadRequest)
		return err
	})
	return count, err
}

// writeHostAt is File.WriteAt, which does not count the bytes of a write that fails midway.
func writeHostAt(host *os.File, data []byte, offset int64) (done int, err error) {
	err = onHost(host, func(fd int) error {
		for done < len(data) {
			n, err := unix.Pwrite(fd, data[done:], offset+int64(done))
			if n <= 0 {
				return cmp.Or(err, error(eIO))
			}
			done += n
		}
		return nil
	})
	return done, err
}

func hostStatusFlags(host *os.File) (flags int, err error) {
	err = onHost(host, func(fd int) (err error) {
		flags, err = unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
		return err
	})
	return flags, err
}

// flagsOnHost returns a file's access mode, O_APPEND and O_SYNC in the guest's terms.
func flagsOnHost(host *os.File) (flags uint64, known bool) {
	status, err := hostStatusFlags(host)
	if err != nil {
		return 0, false
	}
	flags = uint64(status & unix.O_ACCMODE)
	if status&unix.O_APPEND != 0 {
		flags |= oAppend
	}
	if status&(unix.O_SYNC|unix.O_DSYNC) != 0 {
		flags |= oDataSync
	}
	return flags, true
}

func setHostAppend(host *os.File, on bool) error {
	flags, err := hostStatusFlags(host)
	if err != nil {
		return err
	}
	flags &^= unix.O_APPEND
	if on {
		flags |= unix.O_APPEND
	}
	return onHost(host, func(fd int) error {
		_, err := unix.FcntlInt(uintptr(fd), unix.F_SETFL, flags)
		return err
	})
}

var hostLimitsFileSize = sync.OnceValue(func() bool {
	var limit unix.Rlimit
	return unix.Getrlimit(unix.RLIMIT_FSIZE, &limit) == nil && limit.Cur != unix.RLIM_INFINITY
})

// inheritedFiles returns the descriptors above 2 that this program was started with: all
// that Go opens are close-on-exec. Folders and sockets would lead out of the confinement.
var inheritedFiles = sync.OnceValue(func() map[int]*os.File {
	files := map[int]*os.File{}
	entries, _ := os.ReadDir("/dev/fd") // without it, none is inherited
	for _, entry := range entries {
		fd, err := strconv.Atoi(entry.Name())
		if err != nil || fd <= 2 || fd >= MaxOpenFiles {
			continue
		}
		flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0)
		var status unix.Stat_t
		if err != nil || flags&unix.FD_CLOEXEC != 0 || unix.Fstat(fd, &status) != nil {
			continue
		}
		kind := status.Mode & unix.S_IFMT
		if kind == unix.S_IFREG || kind == unix.S_IFIFO || kind == unix.S_IFCHR {
			files[fd] = os.NewFile(uintptr(fd), "/dev/fd/"+entry.Name())
		}
	}
	return files
})

// disconnectHost closes what a descriptor stands for, and leaves /dev/null so that its number stays taken.
func disconnectHost(host *os.File) {
	null, err := unix.Open(os.DevNull, unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err == nil { // or else the pipe stays open until the run ends
		_ = onHost(host, func(fd int) error { return unix.Dup2(null, fd) })
		_ = unix.Close(null)
	}
}

func lockHostFile(host *os.File, operation int) error {
	return onHost(host, func(fd int) error { return unix.Flock(fd, operation) })
}

// lockHostRecord sets a lock without waiting, or asks which lock is in its way.
func lockHostRecord(host *os.File, lock *recordLock, perFile, asks bool) error {
	kinds := []int16{lockRead: unix.F_RDLCK, lockWrite: unix.F_WRLCK, lockNone: unix.F_UNLCK}
	record := unix.Flock_t{Type: kinds[lock.Kind], Whence: int16(lock.Whence), Start: lock.Start, Len: lock.Length}
	var command int
	switch {
	case perFile && asks:
		command = hostGetFileLock
	case perFile:
		command = hostSetFileLock
	case asks:
		command = unix.F_GETLK
	default:
		command = unix.F_SETLK
	}
	err := onHost(host, func(fd int) error { return unix.FcntlFlock(uintptr(fd), command, &record) })
	if err == nil && asks {
		lock.Kind, lock.Whence = uint16(slices.Index(kinds, record.Type)), uint16(record.Whence)
		lock.Start, lock.Length, lock.Owner = record.Start, record.Len, record.Pid
	}
	return err
}

// setLinkTimes sets the times of a link itself. A zero time changes nothing.
func setLinkTimes(folder *os.File, name string, times [2]time.Time) error {
	return onHost(folder, func(fd int) error {
		var status unix.Stat_t
		if err := unix.Fstatat(fd, name, &status, unix.AT_SYMLINK_NOFOLLOW); err != nil {
			return err
		}
		return unix.UtimesNanoAt(fd, name, hostTimespecs(&status, times), unix.AT_SYMLINK_NOFOLLOW)
	})
}

func setFileTimes(host *os.File, times [2]time.Time) error {
	return onHost(host, func(fd int) error {
		var status unix.Stat_t
		if err := unix.Fstat(fd, &status); err != nil {
			return err
		}
		return setDescriptorTimes(fd, hostTimespecs(&status, times))
	})
}

func hostTimespecs(old *unix.Stat_t, times [2]time.Time) []unix.Timespec {
	specs := []unix.Timespec{old.Atim, old.Mtim}
	for i, t := range times {
		if !t.IsZero() {
			specs[i] = unix.Timespec{Sec: t.Unix(), Nsec: int64(t.Nanosecond())}
		}
	}
	return specs
}
