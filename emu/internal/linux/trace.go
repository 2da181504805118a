package linux

import (
	"fmt"
	"strconv"
	"strings"
)

const (
	// tracedBytes is how much of a buffer is shown, and resultColumn where the result stands: both as in strace.
	tracedBytes  = 32
	resultColumn = 39
)

type flagName struct {
	bit  uint64
	name string
}

var (
	openFlagNames = [...]flagName{
		{oCreate, "O_CREAT"}, {oExclusive, "O_EXCL"}, {oNoCTTY, "O_NOCTTY"}, {oTruncate, "O_TRUNC"}, {oAppend, "O_APPEND"},
		{oNonBlock, "O_NONBLOCK"}, {oLargeFile, "O_LARGEFILE"}, {oNoFollow, "O_NOFOLLOW"}, {oCloseExec, "O_CLOEXEC"},
		{oPath, "O_PATH"}, {oDirectory, "O_DIRECTORY"},
	}
	protectionNames = [...]flagName{{protRead, "PROT_READ"}, {protWrite, "PROT_WRITE"}, {protExec, "PROT_EXEC"}}
	mapFlagNames    = [...]flagName{
		{mapShared, "MAP_SHARED"}, {mapPrivate, "MAP_PRIVATE"}, {mapFixed, "MAP_FIXED"}, {mapAnonymous, "MAP_ANONYMOUS"},
		{map32Bit, "MAP_32BIT"}, {0x800, "MAP_DENYWRITE"}, {0x4000, "MAP_NORESERVE"}, {0x20000, "MAP_STACK"},
		{mapNoReplace, "MAP_FIXED_NOREPLACE"},
	}
	atFlagNames = [...]flagName{
		{atSymlinkNoFollow, "AT_SYMLINK_NOFOLLOW"}, {atRemoveDir, "AT_REMOVEDIR"}, {atSymlinkFollow, "AT_SYMLINK_FOLLOW"},
		{0x800, "AT_NO_AUTOMOUNT"}, {atEmptyPath, "AT_EMPTY_PATH"},
	}
	accessNames = [...]flagName{{4, "R_OK"}, {2, "W_OK"}, {1, "X_OK"}}
)

// traceLine shows a finished call as strace does. A signature that ends in = has an address for its result.
func (p *Process) traceLine(c call, a *arguments, result uint64, failure errno) string {
	signature, returnsAddress := strings.CutSuffix(c.signature, "=")
	var shown []string
	for i, kind := range []byte(signature) {
		switch {
		case kind == 'm' && a[i-1]&oCreate == 0: // the mode of open counts only with O_CREAT
		case kind == 'b':
			shown = append(shown, p.showBuffer(a[i], a[i+1]))
		case kind == 'B' && failure == 0:
			shown = append(shown, p.showBuffer(a[i], result))
		case kind == 'v' || kind == 'V' && failure == 0:
			shown = append(shown, p.showVectors(a[i], a[i+1]))
		case kind == 'X' && failure == 0:
			shown = append(shown, p.showHex(a[i], result))
		case strings.IndexByte("Ttr2c", kind) >= 0 && failure == 0 && a[i] != 0:
			shown = append(shown, p.showTarget(kind, a[i]))
		default:
			shown = append(shown, p.showArgument(kind, a[i]))
		}
	}
	outcome := strconv.FormatInt(int64(result), 10)
	switch {
	case p.end != nil:
		outcome = "?"
	case failure != 0:
		outcome = fmt.Sprintf("-1 %s (%v)", errnos[failure].name, failure)
	case returnsAddress:
		outcome = fmt.Sprintf("%#x", result)
	}
	return fmt.Sprintf("%-*s = %s", resultColumn, c.name+"("+strings.Join(shown, ", ")+")", outcome)
}

func (p *Process) traceEnding() {
	switch {
	case p.end == nil:
	case p.end.Reason == Exited:
		p.logLine(fmt.Sprintf("+++ exited with %d +++", p.end.Status))
	case p.end.Reason == Killed:
		p.logLine(fmt.Sprintf("+++ killed by %v +++", p.end.Signal))
	}
}

func (p *Process) showArgument(kind byte, value uint64) string {
	switch kind {
	case 'f': // a folder's descriptor
		if int32(value) == atFDCWD {
			return "AT_FDCWD"
		}
		return strconv.Itoa(int(int32(value)))
	case 'd': // int
		return strconv.Itoa(int(int32(value)))
	case 'l': // long
		return strconv.FormatInt(int64(value), 10)
	case 'x':
		return showFlags(value, nil, "0")
	case 'o', 'm':
		return fmt.Sprintf("%#03o", uint16(value))
	case 's':
		if text, err := p.readPath(value); err == nil {
			return quote([]byte(text))
		}
	case 'O':
		mode := [...]string{"O_RDONLY", "O_WRONLY", "O_RDWR", "O_ACCMODE"}[value&oAccessMode]
		return strings.TrimSuffix(mode+"|"+showFlags(uint64(uint32(value))&^oAccessMode, openFlagNames[:], ""), "|")
	case 'P':
		return showFlags(value, protectionNames[:], "PROT_NONE")
	case 'M':
		return showFlags(value, mapFlagNames[:], "0")
	case 'A':
		return showFlags(uint64(uint32(value)), atFlagNames[:], "0")
	case 'E':
		return showFlags(uint64(uint32(value)), openFlagNames[:], "0")
	case 'G':
		return showFlags(uint64(uint32(value)), []flagName{{1, "GRND_NONBLOCK"}, {2, "GRND_RANDOM"}, {4, "GRND_INSECURE"}}, "0")
	case 'Y':
		return showFlags(value, []flagName{{1, "MREMAP_MAYMOVE"}, {2, "MREMAP_FIXED"}}, "0")
	case 'L':
		return showChoice(value, "RLIMIT_CPU", "RLIMIT_FSIZE", "RLIMIT_DATA", "RLIMIT_STACK", "RLIMIT_CORE", "RLIMIT_RSS",
			"RLIMIT_NPROC", "RLIMIT_NOFILE", "RLIMIT_MEMLOCK", "RLIMIT_AS")
	case 'N', 'U', 'I':
		return showRequest(kind, uint32(value))
	case 'R':
		return showFlags(uint64(uint32(value)), accessNames[:], "F_OK")
	case 'W':
		return showChoice(value, "SEEK_SET", "SEEK_CUR", "SEEK_END", "SEEK_DATA", "SEEK_HOLE")
	case 'F':
		return showChoice(value, "F_DUPFD", "F_GETFD", "F_SETFD", "F_GETFL", "F_SETFL", "F_GETLK", "F_SETLK", "F_SETLKW")
	case 'C':
		return showChoice(value, "CLOCK_REALTIME", "CLOCK_MONOTONIC", "CLOCK_PROCESS_CPUTIME_ID", "CLOCK_THREAD_CPUTIME_ID")
	case 'H':
		return showChoice(value, "SIG_BLOCK", "SIG_UNBLOCK", "SIG_SETMASK")
	case 'S':
		return Signal(value).String()
	}
	if value == 0 { // 'p', or a pointer whose target cannot be shown
		return "NULL"
	}
	return fmt.Sprintf("%#x", value)
}

func showChoice(value uint64, names ...string) string {
	if int(uint32(value)) < len(names) {
		return names[uint32(value)]
	}
	return strconv.Itoa(int(int32(value)))
}

// requestNames name what ioctl (I), arch_prctl (N) and futex (U) are asked to do.
var requestNames = [...]struct {
	kind   byte
	number uint32
	name   string
}{
	{'I', tcGets, "TCGETS"}, {'I', tcSets, "TCSETS"}, {'I', tcSetsWait, "TCSETSW"}, {'I', tcSetsFlush, "TCSETSF"},
	{'I', tiocGetGroup, "TIOCGPGRP"}, {'I', tiocGetSize, "TIOCGWINSZ"}, {'I', fionRead, "FIONREAD"}, {'I', fionNonBlock, "FIONBIO"},
	{'I', fioNoCloExec, "FIONCLEX"}, {'I', fioCloExec, "FIOCLEX"},
	{'N', 0x1001, "ARCH_SET_GS"}, {'N', 0x1002, "ARCH_SET_FS"}, {'N', 0x1003, "ARCH_GET_FS"}, {'N', 0x1004, "ARCH_GET_GS"},
	{'U', 0, "FUTEX_WAIT"}, {'U', 1, "FUTEX_WAKE"}, {'U', 128, "FUTEX_WAIT_PRIVATE"}, {'U', 129, "FUTEX_WAKE_PRIVATE"},
}

func showRequest(kind byte, number uint32) string {
	for _, request := range &requestNames {
		if request.kind == kind && request.number == number {
			return request.name
		}
	}
	return fmt.Sprintf("%#x", number)
}

func showFlags(value uint64, names []flagName, none string) string {
	if value == 0 {
		return none
	}
	var parts []string
	for _, flag := range names {
		if value&flag.bit != 0 {
			parts, value = append(parts, flag.name), value&^flag.bit
		}
	}
	if value != 0 {
		parts = append(parts, fmt.Sprintf("%#x", value))
	}
	return strings.Join(parts, "|")
}

func (p *Process) showBuffer(addr, size uint64) string {
	data := make([]byte, min(size, tracedBytes))
	switch {
	case p.Space.Peek(addr, data) != nil:
		return p.showArgument('p', addr)
	case size > tracedBytes:
		return quote(data) + "..."
	}
	return quote(data)
}

func (p *Process) showVectors(addr, count uint64) string {
	var shown []string
	for i := range min(count, tracedBytes) {
		var vector [2]uint64
		if get(p, addr+16*i, &vector) != nil {
			return p.showArgument('p', addr)
		}
		shown = append(shown, fmt.Sprintf("{iov_base=%s, iov_len=%d}", p.showBuffer(vector[0], vector[1]), vector[1]))
	}
	return "[" + strings.Join(shown, ", ") + "]"
}

func (p *Process) showHex(addr, size uint64) string {
	data := make([]byte, min(size, tracedBytes))
	_ = p.Space.Peek(addr, data) // the call has just written it
	text := `"`
	for _, b := range data {
		text += fmt.Sprintf(`\x%02x`, b)
	}
	if size > tracedBytes {
		return text + `"...`
	}
	return text + `"`
}

// showTarget shows what an argument points to, after a call that has used it with success.
func (p *Process) showTarget(kind byte, addr uint64) string {
	var pair [16]byte
	_ = p.Space.Peek(addr, pair[:]) // only bytes past the target can be missing
	first, second := le.Uint64(pair[:]), le.Uint64(pair[8:])
	switch kind {
	case 't':
		return fmt.Sprintf("{tv_sec=%d, tv_nsec=%d}", first, second)
	case 'r':
		return fmt.Sprintf("{rlim_cur=%s, rlim_max=%s}", showLimit(first), showLimit(second))
	case '2':
		return fmt.Sprintf("[%d, %d]", uint32(first), first>>32)
	case 'c':
		return p.showArgument('s', addr)
	}
	return p.showStatus(addr)
}

func showLimit(limit uint64) string {
	switch {
	case limit == unlimited:
		return "RLIM64_INFINITY"
	case limit > 1024 && limit%1024 == 0:
		return fmt.Sprintf("%d*1024", limit/1024)
	}
	return strconv.FormatUint(limit, 10)
}

func (p *Process) showStatus(addr uint64) string {
	var s status
	_ = get(p, addr, &s) // the call has just written it
	kind := [16]string{1: "IFO", 2: "CHR", 4: "DIR", 6: "BLK", 8: "REG", 10: "LNK", 12: "SOCK"}[s.Mode&modeType>>12]
	if kind == "CHR" || kind == "BLK" {
		device := majorMinor(s.Rdev)
		return fmt.Sprintf("{st_mode=S_IF%s|%#o, st_rdev=makedev(%#x, %#x), ...}", kind, s.Mode&^modeType, device[0], device[1])
	}
	return fmt.Sprintf("{st_mode=S_IF%s|%#o, st_size=%d, ...}", kind, s.Mode&^modeType, s.Size)
}

// quote writes bytes as a C string.
func quote(data []byte) string {
	var text strings.Builder
	for i, b := range data {
		at := strings.IndexByte("\t\n\v\f\r\"\\", b)
		switch {
		case at >= 0:
			text.WriteString(`\` + `tnvfr"\`[at:at+1])
		case b >= ' ' && b <= '~':
			text.WriteByte(b)
		case i+1 < len(data) && data[i+1] >= '0' && data[i+1] <= '7':
			fmt.Fprintf(&text, `\%03o`, b)
		default:
			fmt.Fprintf(&text, `\%o`, b)
		}
	}
	return `"` + text.String() + `"`
}
