package lower

import (
	"slices"
	"strconv"
	"strings"
)

// Names hands out stage-4 names. The user's own spelling is kept where stage 4
// allows it, so that a debugger finds functions and labels by it.
type Names struct {
	prefix string
	uses   map[string]int
}

// NewNames returns names that avoid those taken. One that stage 4 or a library
// has another use for gets prefix before it.
func NewNames(prefix string, taken ...string) *Names {
	n := &Names{prefix: prefix, uses: map[string]int{}}
	for _, name := range taken {
		n.uses[name] = 1
	}
	return n
}

// Fresh returns an unused name that is as close to wanted as can be.
func (n *Names) Fresh(wanted string) string {
	const longest = 100
	base := strings.Map(func(r rune) rune {
		if r < 0x80 && IsNameByte(byte(r)) {
			return r
		}
		return '_'
	}, wanted[:min(len(wanted), longest)])
	keywords := []string{"argument", "byte", "function", "global", "goto", "if", "local", "return", "string", "syscall"}
	if reserved(base) || base[0] <= '9' || base[0] == '_' || slices.Contains(keywords, base) {
		base = n.prefix + strings.ToLower(base)
	}
	name := base
	for n.uses[name] > 0 {
		n.uses[base]++
		name = base + "_" + strconv.Itoa(n.uses[base])
		if reserved(name) {
			name = n.prefix + strings.ToLower(name)
		}
	}
	n.uses[name] = 1
	return name
}

// reserved reports whether name could be confused with one of a library's.
func reserved(name string) bool {
	return strings.HasPrefix(name, namePrefix) || strings.Contains(name, definePrefix)
}

// IsNameByte reports whether c may stand in a stage-4 name.
func IsNameByte(c byte) bool {
	return c == '_' || '0' <= c && c <= '9' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
}
