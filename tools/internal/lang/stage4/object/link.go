package object

import (
	"encoding/binary"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
)

// Branches are sized and patched in place, so their opcodes are known here.
const (
	opShortIf   = 0x70
	opNearIf    = 0x80 // after opEscape; not on an 8086
	opEscape    = 0x0F
	opCallFar   = 0x9A
	opCall      = 0xE8
	opJump      = 0xE9
	opJumpFar   = 0xEA
	opJumpShort = 0xEB

	longestBranch = 7
)

type reach uint8

const (
	short reach = iota
	near
	far
)

type branch struct {
	from   position
	to     Label
	cond   x86.Cond
	always bool
	reach  reach
}

// Linked is finished code.
type Linked struct {
	Origin uint64
	Code   []byte
	Debug  *source.DebugInfo

	buffer *Buffer
	growth []int32 // the bytes taken by the first N branches
}

// Link lays the code out from origin.
func (b *Buffer) Link(origin uint64) (*Linked, error) {
	if b.err != nil {
		return nil, b.err
	}
	l := &Linked{Origin: origin, buffer: b, growth: make([]int32, len(b.branches)+1)}
	l.sizeBranches()
	l.Code = make([]byte, 0, l.offset(b.here()))
	copied := int32(0)
	for i := range b.branches {
		br := &b.branches[i]
		l.Code = append(l.Code, b.bytes[copied:br.from.at]...)
		copied = br.from.at
		l.encode(br)
	}
	l.Code = append(l.Code, b.bytes[copied:]...)
	for _, f := range b.fixups {
		l.patch(f)
	}
	l.Debug = l.debugInfo()
	return l, nil
}

// Address returns the linear address of a label.
func (l *Linked) Address(label Label) uint64 { return l.address(l.buffer.labels[label]) }

func (l *Linked) offset(m position) int32   { return m.at + l.growth[m.branches] }
func (l *Linked) address(m position) uint64 { return l.Origin + uint64(l.offset(m)) }

func (l *Linked) branchSize(br *branch) int32 {
	switch {
	case br.reach == short:
		return 2
	case l.buffer.mode == x86.Mode64 && br.always:
		return 5
	case l.buffer.mode == x86.Mode64:
		return 6
	case br.always:
		return 1 + 2*int32(br.reach)
	}
	return 3 + 2*int32(br.reach)
}

// sizeBranches starts with every branch short and lengthens those that do not
// reach, until all do.
func (l *Linked) sizeBranches() {
	// Each branch can push one more out of reach; past this, all are lengthened.
	const maxRounds = 16
	b := l.buffer
	for round, changed := 0, true; changed; round++ {
		for i := range b.branches {
			l.growth[i+1] = l.growth[i] + l.branchSize(&b.branches[i])
		}
		changed = false
		for i := range b.branches {
			br := &b.branches[i]
			if br.reach != short {
				continue
			}
			to := b.labels[br.to]
			distance := l.offset(to) - l.offset(br.from) - 2
			if to.segment != br.from.segment {
				br.reach, changed = far, true
			} else if distance != int32(int8(distance)) || round == maxRounds {
				br.reach, changed = near, true
			}
		}
	}
}

func (l *Linked) encode(br *branch) {
	size := l.branchSize(br)
	var code [longestBranch]byte
	jump, kind := code[:], Relative16
	switch {
	case br.reach == short:
		code[0] = opShortIf | byte(br.cond)
		if br.always {
			code[0] = opJumpShort
		}
		l.Code = append(l.Code, code[0], byte(l.offset(l.buffer.labels[br.to])-l.offset(br.from)-size))
		return
	case l.buffer.mode == x86.Mode64:
		kind = Relative32
	case !br.always:
		code[0] = opShortIf | byte(br.cond^1)
		code[1] = byte(size - 2)
		jump = code[2:]
	}
	jump[0] = opJump
	if br.reach == far {
		jump[0], kind = opJumpFar, FarPointer
	} else if kind == Relative32 && !br.always {
		code[0], code[1] = opEscape, opNearIf|byte(br.cond)
	}
	l.Code = append(l.Code, code[:size]...)
	l.patch(fixup{end: position{at: br.from.at, branches: br.from.branches + 1}, kind: kind, label: br.to})
}

func (l *Linked) patch(f fixup) {
	end := l.offset(f.end)
	put16 := func(back int32, v uint64) { binary.LittleEndian.PutUint16(l.Code[end-back:], uint16(v)) }
	put32 := func(v uint64) { binary.LittleEndian.PutUint32(l.Code[end-4:], uint32(v)) }
	to := l.buffer.labels[f.label]
	address := l.address(to) + uint64(f.addend)
	switch f.kind {
	case Absolute32:
		put32(address)
	case Relative32:
		put32(address - l.address(f.end))
	case Relative16:
		put16(2, address-l.address(f.end))
	case LowWord:
		put16(2, address)
	case HighWord:
		put16(2, address>>16)
	case Paragraph:
		put16(2, address>>4)
	case Nibble:
		put16(2, address&15)
	case FarPointer:
		segment := l.address(l.buffer.segments[to.segment]) >> 4
		put16(4, address-segment<<4)
		put16(2, segment)
	}
}
