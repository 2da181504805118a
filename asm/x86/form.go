package x86

// form is a row of the instruction table: one encoding of one operation.
//
// Decoding and encoding both take the first row that fits, so an operation's
// rows stand in NASM's order of preference. A later row for the same bytes is
// another way to write them; a later row for the same operands is an alias that
// is only ever decoded.
type form struct {
	op   Op
	code uint32 // mandatory prefix, escape bytes and opcode, as in 0x660F58
	next modRMSpec
	args args
	cpu  CPU
	attr attr
}

type args [3]operand

// modRMSpec says what follows the opcode. From 0xC0 up it is that very byte.
type modRMSpec uint8

const (
	plain  modRMSpec = iota // no ModRM byte
	slashR                  // a ModRM byte whose reg field is an operand
	anyReg                  // a ModRM byte whose reg field is ignored
	slash0                  // a ModRM byte whose reg field is part of the opcode
	slash1
	slash2
	slash3
	slash4
	slash5
	slash6
	slash7

	literal modRMSpec = 0xC0
)

type attr uint16

const (
	sized    attr = 1 << iota // has an operand size of 2, 4 or 8; implied by operands such as r and rm
	bytewise                  // has an operand size of 1; implied by operands such as r8 and rm8
	stack                     // in 64-bit code the size is 8 or 2
	always64                  // in 64-bit code the size is always 8
	atMost32                  // REX.W is ignored
	plusCond                  // the opcode's low four bits are a condition
	lockable
	no64
	only64
	only8086
	narrow // REX.W must be clear
	wide   // REX.W must be set
	vex    // prefix and escape are packed in a VEX prefix
)

// operand is a kind of operand in the table. Where the name has no width, the
// width is the operand size; a y stands for 32 bits, or 64 with REX.W.
type operand uint8

const (
	noOperand operand = iota

	r8
	r16
	r32
	r
	ry
	sreg
	creg
	dreg
	mm
	xmm

	rm8
	rm16
	rm32
	rm64
	rm
	rmy
	mmM32
	mmM64
	xmmM32
	xmmM64
	xmmM128

	rInRM
	r32InRM
	nativeInRM
	mmInRM
	xmmInRM

	m8
	m16
	m32
	m64
	m80
	m128
	m
	my
	mAddress
	mFar
	mBounds
	mTable
	mEnv
	mState
	m512

	r8InOpcode
	rInOpcode
	ryInVEX
	sti

	al
	cl
	ax
	dx
	acc
	es
	cs
	ss
	ds
	fs
	gs
	st0

	one
	imm8
	imm16
	simm8
	imm
	imm64
	rel8
	rel
	far
	offset8
	offset
)

// place is where an instruction holds an operand.
type place uint8

const (
	nowhere     place = iota
	inReg             // ModRM's reg field
	inRM              // ModRM's r/m field, as a register or memory
	inRMReg           // the same, as a register only
	inRMAnyMod        // the same, as a register whatever the mod field says
	inRMMem           // the same, as memory only
	inOpcode          // the low three bits of the opcode, or of a literal second byte
	inVEX             // VEX's vvvv field
	impliedReg        // always the same register
	impliedOne        // the count of a shift by one
	inImmediate       // trailing bytes, as are the rest
	inSignedByte
	inRelative
	inPointer
	inOffset
)

// width is a size in bytes, or one of the rules below for finding it.
type width uint16

const (
	operandSize width = 1000 + iota
	dwordOrQword
	nativeSize // 8 in 64-bit code, else 4
	farSize    // an offset and a selector

	// Memory of the sizes from here on is never given a size in assembly.
	noSize
	boundsSize
	tableSize
	envSize
	stateSize
	fxStateSize
)

// general stands for Byte, HighByte, Word, Dword or Qword, as the width decides.
const general = NoClass

type operandSpec struct {
	place place
	class RegClass
	width width // of memory, an immediate or a general register
	num   uint8 // of an implied register
}

var operandSpecs = [...]operandSpec{
	r8:   {inReg, general, 1, 0},
	r16:  {inReg, general, 2, 0},
	r32:  {inReg, general, 4, 0},
	r:    {inReg, general, operandSize, 0},
	ry:   {inReg, general, dwordOrQword, 0},
	sreg: {inReg, Segment, 0, 0},
	creg: {inReg, Control, 0, 0},
	dreg: {inReg, Debug, 0, 0},
	mm:   {inReg, MMX, 0, 0},
	xmm:  {inReg, XMM, 0, 0},

	rm8:     {inRM, general, 1, 0},
	rm16:    {inRM, general, 2, 0},
	rm32:    {inRM, general, 4, 0},
	rm64:    {inRM, general, 8, 0},
	rm:      {inRM, general, operandSize, 0},
	rmy:     {inRM, general, dwordOrQword, 0},
	mmM32:   {inRM, MMX, 4, 0},
	mmM64:   {inRM, MMX, 8, 0},
	xmmM32:  {inRM, XMM, 4, 0},
	xmmM64:  {inRM, XMM, 8, 0},
	xmmM128: {inRM, XMM, 16, 0},

	rInRM:      {inRMReg, general, operandSize, 0},
	r32InRM:    {inRMReg, general, 4, 0},
	nativeInRM: {inRMAnyMod, general, nativeSize, 0},
	mmInRM:     {inRMReg, MMX, 0, 0},
	xmmInRM:    {inRMReg, XMM, 0, 0},

	m8:       {place: inRMMem, width: 1},
	m16:      {place: inRMMem, width: 2},
	m32:      {place: inRMMem, width: 4},
	m64:      {place: inRMMem, width: 8},
	m80:      {place: inRMMem, width: 10},
	m128:     {place: inRMMem, width: 16},
	m:        {place: inRMMem, width: operandSize},
	my:       {place: inRMMem, width: dwordOrQword},
	mAddress: {place: inRMMem, width: noSize},
	mFar:     {place: inRMMem, width: farSize},
	mBounds:  {place: inRMMem, width: boundsSize},
	mTable:   {place: inRMMem, width: tableSize},
	mEnv:     {place: inRMMem, width: envSize},
	mState:   {place: inRMMem, width: stateSize},
	m512:     {place: inRMMem, width: fxStateSize},

	r8InOpcode: {inOpcode, general, 1, 0},
	rInOpcode:  {inOpcode, general, operandSize, 0},
	ryInVEX:    {inVEX, general, dwordOrQword, 0},
	sti:        {inOpcode, Float, 0, 0},

	al:  {impliedReg, general, 1, 0},
	cl:  {impliedReg, Byte, 0, 1},
	ax:  {impliedReg, Word, 0, 0},
	dx:  {impliedReg, Word, 0, 2},
	acc: {impliedReg, general, operandSize, 0},
	es:  {impliedReg, Segment, 0, 0},
	cs:  {impliedReg, Segment, 0, 1},
	ss:  {impliedReg, Segment, 0, 2},
	ds:  {impliedReg, Segment, 0, 3},
	fs:  {impliedReg, Segment, 0, 4},
	gs:  {impliedReg, Segment, 0, 5},
	st0: {impliedReg, Float, 0, 0},

	one:     {place: impliedOne, width: 1},
	imm8:    {place: inImmediate, width: 1},
	imm16:   {place: inImmediate, width: 2},
	simm8:   {place: inSignedByte, width: operandSize},
	imm:     {place: inImmediate, width: operandSize}, // at most 4 bytes are stored
	imm64:   {place: inImmediate, width: 8},
	rel8:    {place: inRelative, width: 1},
	rel:     {place: inRelative, width: operandSize}, // at most 4 bytes are stored
	far:     {place: inPointer, width: farSize},
	offset8: {place: inOffset, width: 1},
	offset:  {place: inOffset, width: operandSize},
}

// bytes returns the width in an instruction of the given operand size.
func (w width) bytes(size uint8, mode Mode) uint16 {
	switch {
	case w < operandSize:
		return uint16(w)
	case w == operandSize, w == dwordOrQword:
		return uint16(size)
	}
	switch w {
	case nativeSize:
		return max(4, uint16(mode.addrSize()))
	case farSize:
		return uint16(size) + 2
	case boundsSize:
		return uint16(size) * 2
	case tableSize:
		return max(4, uint16(mode.addrSize())) + 2
	case envSize:
		return 7 * uint16(min(size, 4))
	case stateSize:
		return 7*uint16(min(size, 4)) + 8*10
	case fxStateSize:
		return 512
	}
	return 0
}

// addrSize is the address size of an instruction with no prefix.
func (mode Mode) addrSize() uint8 { return max(2, uint8(mode)/8) }

// operandSize is the operand size of an instruction with no prefix.
func (mode Mode) operandSize() uint8 { return min(4, mode.addrSize()) }

// otherAddrSize is the address size that prefix 67 selects.
func (mode Mode) otherAddrSize() uint8 {
	if mode == Mode32 {
		return 2
	}
	return 4
}
