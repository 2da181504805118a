package lapic

import (
	"fmt"
	"math/bits"
	"strings"
)

// vectorSet has a bit for each vector, in the words in which the guest reads it.
type vectorSet [8]uint32

func (s *vectorSet) has(vector uint8) bool { return s[vector/32]&(1<<(vector%32)) != 0 }

func (s *vectorSet) set(vector uint8, on bool) {
	s[vector/32] &^= 1 << (vector % 32)
	if on {
		s[vector/32] |= 1 << (vector % 32)
	}
}

// highest returns 0 for an empty set, since that vector cannot be used.
func (s *vectorSet) highest() uint8 {
	for i := len(s) - 1; i >= 0; i-- {
		if s[i] != 0 {
			return uint8(32*i + bits.Len32(s[i]) - 1)
		}
	}
	return 0
}

func (s *vectorSet) String() string {
	var names []string
	for vector := range 256 {
		if s.has(uint8(vector)) {
			names = append(names, fmt.Sprintf("%02X", vector))
		}
	}
	if names == nil {
		return "none"
	}
	return strings.Join(names, " ")
}
