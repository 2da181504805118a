package cpu

import "slices"

// Jump is a transfer of control between linear addresses.
type Jump struct{ From, To uint64 }

type jumpLog struct {
	jumps  [64]Jump
	logged uint64
	last   Jump
}

// LogJump records a jump. One that is made again at once is recorded once.
func (l *jumpLog) LogJump(from, to uint64) {
	jump := (Jump{from, to})
	if l.last != jump {
		n := l.logged
		l.last, l.jumps[n%uint64(len(l.jumps))], l.logged = jump, jump, n+1
	}
}

// ForgetLastJump takes back the latest record.
func (l *jumpLog) ForgetLastJump() {
	l.logged -= min(l.logged, 1)
	l.last = l.jumps[(l.logged-1)%uint64(len(l.jumps))]
}

// Jumps returns the last few different jumps, calls, returns and interrupts,
// the latest last. Translated code leaves out jumps that it has made before.
func (l *jumpLog) Jumps() []Jump {
	const size, most = uint64(len(l.jumps)), 8
	var last []Jump
	for n := l.logged; n > 0 && l.logged-n < size && len(last) < most; n-- {
		jump := l.jumps[(n-1)%size]
		if jump.From != jump.To && !slices.Contains(last, jump) {
			last = append(last, jump)
		}
	}
	slices.Reverse(last)
	return last
}
