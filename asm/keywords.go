package asm

import (
	"strings"
	"sync"

	"example.com/bootlab/asm/x86"
)

type keywordClass uint8

const (
	notKeyword keywordClass = iota // a name of the user's
	registerKeyword
	sizeKeyword
	qualifierKeyword
	functionKeyword
	floatKeyword
	unsupportedKeyword

	// These can begin a statement. Elsewhere they are names like any other.
	instructionKeyword
	opcodeOnlyKeyword
	prefixKeyword
	dataKeyword
	reserveKeyword
	pseudoKeyword
	directiveKeyword
)

// keyword is the meaning of a reserved word.
type keyword struct {
	name  string
	class keywordClass
	size  uint8 // of a size, of data, or in a mnemonic
	reg   x86.Reg

	op        x86.Op
	cond      x86.Cond
	addrSize  uint8
	waits     bool  // a wait instruction comes first
	predicate uint8 // of an SSE comparison, plus 1
}

// keywordTable holds the reserved words, in lower case.
type keywordTable map[string]*keyword

var keywords = sync.OnceValue(func() keywordTable {
	const room = 1024
	table, store := make(keywordTable, room), make([]keyword, 0, room)
	add := func(name string, kw keyword) {
		kw.name = name
		if table[name] == nil {
			store = append(store, kw)
			table[name] = &store[len(store)-1]
		}
	}
	for name, in := range x86.Mnemonics() {
		add(name, keyword{class: instructionKeyword, op: in.Op, size: in.Size, cond: in.Cond, addrSize: in.AddrSize})
	}
	for _, pair := range synonyms {
		add(pair[0], *table[pair[1]])
	}
	for name := range strings.FieldsSeq("finit fclex fstcw fstsw fstenv fsave feni fdisi") {
		add(name, keyword{class: instructionKeyword, op: table["fn"+name[1:]].op, waits: true})
	}
	for i, test := range strings.Fields("eq lt le unord neq nlt nle ord") {
		for suffix, op := range map[string]x86.Op{"ps": x86.CMPPS, "pd": x86.CMPPD, "ss": x86.CMPSS, "sd": x86.CMPSD} {
			add("cmp"+test+suffix, keyword{class: instructionKeyword, op: op, predicate: uint8(i) + 1})
		}
	}
	for _, pair := range opcodeOnlyInstructions {
		add(pair[0], keyword{class: opcodeOnlyKeyword})
	}
	for reg := range x86.Registers() {
		add(reg.String(), keyword{class: registerKeyword, reg: reg})
	}
	for _, unit := range units {
		add(unit.name, keyword{class: sizeKeyword, size: unit.size})
		add("d"+unit.name[:1], keyword{class: dataKeyword, size: unit.size})
		add("res"+unit.name[:1], keyword{class: reserveKeyword, size: unit.size})
	}
	add("long", keyword{class: sizeKeyword, size: 4})
	for class, names := range otherKeywords {
		for name := range strings.FieldsSeq(names) {
			if class == int(functionKeyword) || class == int(floatKeyword) {
				add("__"+name+"__", keyword{class: keywordClass(class)})
				name = "__?" + name + "?__"
			}
			add(name, keyword{class: keywordClass(class)})
		}
	}
	return table
})

var units = [...]struct {
	name string
	size uint8
}{{"byte", 1}, {"word", 2}, {"dword", 4}, {"qword", 8}, {"tword", 10}, {"oword", 16}, {"yword", 32}, {"zword", 64}}

var synonyms = [...][2]string{
	{"sal", "shl"}, {"xlat", "xlatb"}, {"fwait", "wait"}, {"loopz", "loope"}, {"loopnz", "loopne"},
	{"retn", "ret"}, {"retnw", "retw"}, {"retnd", "retd"}, {"retnq", "retq"},
	{"icebp", "int1"}, {"int01", "int1"}, {"int03", "int3"}, {"ud2a", "ud2"},
}

// opcodeOnlyInstructions have no operands and no row in the instruction table.
// Without this list they would pass for labels.
var opcodeOnlyInstructions = [...][2]string{
	{"ud0", "\x0F\xFF"}, {"ud1", "\x0F\xB9"}, {"ud2b", "\x0F\xB9"}, {"femms", "\x0F\x0E"}, {"getsec", "\x0F\x37"},
	{"loadall", "\x0F\x07"}, {"loadall286", "\x0F\x05"},
	{"endbr32", "\xF3\x0F\x1E\xFB"}, {"endbr64", "\xF3\x0F\x1E\xFA"},
	{"clac", "\x0F\x01\xCA"}, {"stac", "\x0F\x01\xCB"}, {"serialize", "\x0F\x01\xE8"},
	{"vmcall", "\x0F\x01\xC1"}, {"vmlaunch", "\x0F\x01\xC2"}, {"vmresume", "\x0F\x01\xC3"}, {"vmxoff", "\x0F\x01\xC4"},
	{"vmfunc", "\x0F\x01\xD4"}, {"xend", "\x0F\x01\xD5"}, {"xtest", "\x0F\x01\xD6"},
	{"vmrun", "\x0F\x01\xD8"}, {"vmmcall", "\x0F\x01\xD9"}, {"vmload", "\x0F\x01\xDA"}, {"vmsave", "\x0F\x01\xDB"},
	{"stgi", "\x0F\x01\xDC"}, {"clgi", "\x0F\x01\xDD"}, {"rdpkru", "\x0F\x01\xEE"}, {"wrpkru", "\x0F\x01\xEF"},
	{"wbnoinvd", "\xF3\x0F\x09"}, {"vzeroupper", "\xC5\xF8\x77"}, {"vzeroall", "\xC5\xFC\x77"},
}

var otherKeywords = [...]string{
	qualifierKeyword: "strict short near far to nosplit abs rel",
	functionKeyword: "float8 float16 float32 float64 float80m float80e float128l float128h " +
		"utf16 utf16le utf16be utf32 utf32le utf32be ilog2e ilog2w ilog2f ilog2c",
	floatKeyword:       "infinity nan qnan snan",
	unsupportedKeyword: "seg wrt",
	prefixKeyword:      "lock rep repe repz repne repnz o16 o32 o64 a16 a32 a64 osp asp",
	pseudoKeyword:      "equ times incbin",
	directiveKeyword: "bits use16 use32 use64 userel useabs cpu default org section segment absolute sectalign " +
		"global extern static common required float align alignb struc endstruc istruc at iend",
}

// notReserved is the meaning of every other word.
var notReserved keyword

func (table keywordTable) lookup(name string) *keyword {
	var lower [20]byte
	if len(name) > len(lower) {
		return &notReserved
	}
	for i := range len(name) {
		lower[i] = name[i]
		if isLetter(name[i]) {
			lower[i] |= 0x20
		}
	}
	kw := table[string(lower[:len(name)])]
	if kw != nil {
		return kw
	}
	return &notReserved
}
