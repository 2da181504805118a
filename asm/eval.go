package asm

import (
	"cmp"
	"math/bits"
	"slices"

	"example.com/bootlab/asm/x86"
)

// value is a number plus multiples of section addresses and of registers.
//
// NASM learns where sections lie only when it writes the file, so it never picks
// a short encoding for an address, nor divides or masks one. To give the same
// bytes, a value remembers whether it is an address.
type value struct {
	n               int64
	section         *section
	bases           int64 // how many times n contains a section's address
	crossSection    bool  // it contains the addresses of several sections
	unknown         bool  // it needs a symbol that has no value yet
	unresolvedTerms int32 // how many times it contains such symbols, where it is only a sum
	noConstant      bool  // it has no constant part, not even 0
	wrt             wrt
	terms           registerTerms

	// Of a crossSection value with just two sections: the second, and its share of bases.
	other      *section
	otherBases int64
}

// registerTerms has room for more registers than an address, since some may cancel out.
type registerTerms [4]term

// term is a multiple of a register.
type term struct {
	reg        x86.Reg
	multiplied bool // the source scaled it, if only by 1
	times      int32
}

func (v value) isAddress() bool    { return v.bases != 0 || v.crossSection }
func (v value) hasRegisters() bool { return v.terms[0].reg != x86.NoReg }

func (v value) location() location {
	switch {
	case v.unknown:
		return location{}
	case v.bases == 1 && v.section != nil:
		return location{v.section, v.n - v.section.address}
	}
	return location{offset: v.n}
}

func (v value) scaled(by int64) value {
	v.n, v.bases, v.otherBases = v.n*by, v.bases*by, v.otherBases*by
	v.crossSection, v.unresolvedTerms = v.crossSection && by != 0, scaleCount(v.unresolvedTerms, by)
	if by == 0 {
		v.terms = registerTerms{}
	}
	for i := range v.terms.count() {
		v.terms[i].times, v.terms[i].multiplied = scaleCount(v.terms[i].times, by), true
	}
	return v
}

// scaleCount multiplies, but saturates far beyond any count that makes sense.
func scaleCount(count int32, by int64) int32 {
	const most = 1 << 10
	by = min(max(by, -most), most)
	return int32(min(max(int64(count)*by, -most), most))
}

func (t *registerTerms) count() int {
	n := 0
	for n < len(t) && t[n].reg != x86.NoReg {
		n++
	}
	return n
}

// relocatable takes v apart into what a linker can add and subtract. Either may be nil.
func (v value) relocatable() (added, subtracted *section, ok bool) {
	switch {
	case !v.crossSection && v.bases == 0:
		return nil, nil, true
	case !v.crossSection && v.bases == 1:
		return v.section, nil, true
	case !v.crossSection && v.bases == -1:
		return nil, v.section, true
	case !v.crossSection, v.other == nil, v.bases != 0:
		return nil, nil, false
	case v.otherBases == 1:
		return v.other, v.section, true
	}
	return v.section, v.other, v.otherBases == -1
}

// mixSections works out which sections the sum of v and w depends on, and notes them in v.
func mixSections(v *value, w value) {
	type share struct {
		section *section
		bases   int64
	}
	if v.crossSection && v.other == nil || w.crossSection && w.other == nil {
		v.crossSection, v.other = true, nil
		return
	}
	var shares []share
	for _, s := range [...]share{
		{v.section, v.bases - v.otherBases}, {v.other, v.otherBases},
		{w.section, w.bases - w.otherBases}, {w.other, w.otherBases},
	} {
		i := slices.IndexFunc(shares, func(old share) bool { return old.section == s.section })
		if i < 0 {
			shares = append(shares, s)
		} else {
			shares[i].bases += s.bases
		}
	}
	shares = slices.DeleteFunc(shares, func(s share) bool { return s.bases == 0 })
	v.crossSection, v.other, v.otherBases = len(shares) > 1, nil, 0
	if len(shares) > 0 {
		v.section = shares[0].section
	}
	if len(shares) == 2 {
		v.other, v.otherBases = shares[1].section, shares[1].bases
	}
}

// constant returns the number that NASM sees: without the addresses of sections.
func (v value) constant() int64 {
	if v.section == nil {
		return v.n
	}
	return v.n - v.bases*v.section.address
}

func (a *assembler) sum(v, w value) value {
	if v.unresolvedTerms != 0 && v.unresolvedTerms+w.unresolvedTerms == 0 {
		// NASM's first pass takes the distance between two later labels for 0.
		v, w = value{terms: v.terms, noConstant: true}, value{terms: w.terms, noConstant: true}
	}
	if v.noConstant || w.noConstant || v.unknown || w.unknown {
		v.noConstant = v.noConstant && w.noConstant
	} else {
		v.noConstant = v.constant()+w.constant() == 0
		a.summed = a.summed || !v.noConstant
	}
	v.unresolvedTerms += w.unresolvedTerms
	if v.crossSection || w.crossSection || v.bases != 0 && w.bases != 0 && v.section != w.section {
		mixSections(&v, w)
	} else if v.bases == 0 {
		v.section = w.section
	}
	v.n, v.bases, v.unknown, v.wrt = v.n+w.n, v.bases+w.bases, v.unknown || w.unknown, max(v.wrt, w.wrt)
	for _, t := range w.terms[:w.terms.count()] {
		a.addTerm(&v.terms, t)
	}
	return v
}

func (a *assembler) addTerm(terms *registerTerms, t term) {
	i := slices.IndexFunc(terms[:], func(old term) bool { return old.reg == t.reg || old.reg == x86.NoReg })
	switch {
	case i < 0:
		a.errorf(t.reg.String(), tooManyRegisters)
	case terms[i].reg == x86.NoReg:
		terms[i] = t
	case terms[i].times+t.times == 0:
		copy(terms[i:], terms[i+1:])
		terms[len(terms)-1] = term{}
	default:
		terms[i], a.summed = term{reg: t.reg, times: terms[i].times + t.times}, true
	}
}

const tooManyRegisters = "an address can use at most two registers"

func (a *assembler) eval(n *node) value {
	switch n.op {
	case opNumber:
		return value{n: n.number}
	case opSymbol:
		return a.valueOf(n.symbol)
	case opRegister:
		a.firstRegister = cmp.Or(a.firstRegister, x86.Reg(n.number))
		return value{terms: registerTerms{{reg: x86.Reg(n.number), times: 1}}, noConstant: true}
	case opWrt:
		v := a.eval(n.left)
		v.wrt = wrt(n.number)
		return v
	case opHere:
		return location{a.here.section, a.lineStart}.value()
	case opSectionStart:
		return location{a.here.section, 0}.value()
	case opNegate:
		return a.eval(n.left).scaled(-1)
	case opChoose:
		test := a.eval(n.left)
		if !a.isNumber(test) {
			return a.unresolved()
		} else if test.n != 0 {
			return a.eval(n.right.left)
		}
		return a.eval(n.right.right)
	}
	left, right := a.eval(n.left), value{}
	if n.right != nil {
		right = a.eval(n.right)
	}
	switch {
	case n.op == opAdd:
		return a.sum(left, right)
	case n.op == opSubtract:
		return a.sum(left, right.scaled(-1))
	case n.op == opMultiply && (left.isAddress() || left.hasRegisters()):
		return a.product(left, right)
	case n.op == opMultiply:
		return a.product(right, left)
	case n.op >= opEqual && n.op <= opCompare:
		left, right = a.sum(left, right.scaled(-1)), value{}
		if n.op <= opNotEqual && !left.unknown && (left.bases != 0 || left.hasRegisters() || left.crossSection && a.isObject()) {
			left = value{n: 1}
		}
	}
	if !a.isNumber(left) || !a.isNumber(right) {
		return a.unresolved()
	}
	return value{n: a.apply(n.op, left.n, right.n)}
}

// unresolved stands for a value that is not known. After the first pass that is an
// error, of which nothing more should follow.
func (a *assembler) unresolved() value {
	return value{unknown: true, unresolvedTerms: int32(boolToInt(a.pass == 1))}
}

func (a *assembler) product(v, factor value) value {
	if factor.unknown && !v.unknown && !v.isAddress() && !v.hasRegisters() {
		v, factor = factor, v
	}
	if !a.isNumber(factor) {
		unknown := a.unresolved()
		unknown.terms = v.terms
		return unknown
	}
	return v.scaled(factor.n)
}

// isNumber tells whether v is known and a plain number. It reports why not.
func (a *assembler) isNumber(v value) bool {
	switch {
	case v.unknown:
	case v.hasRegisters():
		a.errorf(v.terms[0].reg.String(), "the register %s cannot be used here; an address in memory needs [brackets]", v.terms[0].reg)
	case v.crossSection && a.isObject():
		a.errorf("", "a plain number is needed here, but only the linker knows how far apart two sections or external symbols lie")
	case v.bases != 0:
		a.errorf("", "a plain number is needed here, not an address; subtract $$ or another label from it")
	default:
		return true
	}
	return false
}

func boolToInt(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

func (a *assembler) apply(op operator, x, y int64) int64 {
	switch op {
	case opComplement:
		return ^x
	case opNot:
		return boolToInt(x == 0)
	case opLog2Exact, opLog2Floor, opLog2Ceiling:
		return a.log2(op, uint64(x))
	case opLogicalOr:
		return boolToInt(x != 0 || y != 0)
	case opLogicalXor:
		return boolToInt((x != 0) != (y != 0))
	case opLogicalAnd:
		return boolToInt(x != 0 && y != 0)
	case opEqual:
		return boolToInt(x == y)
	case opNotEqual:
		return boolToInt(x != y)
	case opLess:
		return boolToInt(x < y)
	case opLessEqual:
		return boolToInt(x <= y)
	case opGreater:
		return boolToInt(x > y)
	case opGreaterEqual:
		return boolToInt(x >= y)
	case opCompare:
		if x < y {
			a.warnf(warnAdvice, "<=>", "this <=> gives -1, where NASM 2.16.01 gives 0")
		}
		return int64(cmp.Compare(x, y))
	case opOr:
		return x | y
	case opXor:
		return x ^ y
	case opAnd:
		return x & y
	case opShiftLeft:
		return x << (y & 63)
	case opShiftRight:
		return int64(uint64(x) >> (y & 63))
	case opShiftRightSigned:
		return x >> (y & 63)
	}
	return a.divide(op, x, y)
}

func (a *assembler) divide(op operator, x, y int64) int64 {
	switch {
	case y == 0:
		a.errorf("", "division by zero")
		return 0
	case op == opDivide:
		return int64(uint64(x) / uint64(y))
	case op == opDivideSigned:
		return x / y
	case op == opModulo:
		return int64(uint64(x) % uint64(y))
	}
	return x % y
}

func (a *assembler) log2(op operator, x uint64) int64 {
	if op == opLog2Exact && bits.OnesCount64(x) != 1 {
		a.errorf("", "%d is not a power of two", x)
	}
	if op == opLog2Ceiling && x > 0 {
		return int64(bits.Len64(x - 1))
	}
	return int64(bits.Len64(x|1) - 1)
}

// operandValue evaluates a number or an address.
func (a *assembler) operandValue(n *node) value {
	v := a.eval(n)
	if v.hasRegisters() {
		a.isNumber(value{terms: v.terms})
		return value{unknown: true}
	}
	return v
}

// number evaluates a plain number. It is 0 while unknown.
func (a *assembler) number(n *node) (int64, bool) {
	v := a.eval(n)
	if a.isNumber(v) {
		return v.n, true
	}
	return 0, false
}

// criticalNumber is like number, for a user that cannot wait for a later pass.
func (a *assembler) criticalNumber(n *node, user string) (int64, bool) {
	s := a.forwardReference(n)
	if s != nil {
		a.errorf(s.spelling(), "%s must be defined before %s uses it", s.name, user)
		return 0, false
	}
	return a.number(n)
}

func (a *assembler) forwardReference(n *node) *symbol {
	switch {
	case n == nil:
		return nil
	case n.op == opSymbol && n.symbol.pass != a.pass:
		return n.symbol
	}
	return cmp.Or(a.forwardReference(n.left), a.forwardReference(n.right))
}
