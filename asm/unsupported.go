package asm

import "strings"

// The mnemonics and prefixes that NASM knows and the instruction table lacks,
// as far as system code is likely to use them. They are listed so that none
// passes for a label, and so that a message can tell them from a misspelling.
// Vector instructions are told by their operands.
const unsupportedMnemonics = `
	adcx adox andn bextr blsi blsmsk blsr bzhi crc32 lzcnt mulx pdep pext tzcnt
	clflushopt clwb clzero cldemote prefetch prefetchw monitorx mwaitx tpause umonitor umwait
	rdfsbase rdgsbase wrfsbase wrgsbase rdpid invpcid invlpga skinit pconfig wrmsrns rdmsrlist wrmsrlist
	xsave xsave64 xsavec xsavec64 xsaveopt xsaveopt64 xsaves xsaves64 xrstor xrstor64 xrstors xrstors64
	vmxon vmclear vmptrld vmptrst vmread vmwrite invept invvpid vmgexit pvalidate rmpadjust encls enclu enclv
	xbegin xabort xacquire xrelease xsusldtrk xresldtrk bnd nobnd
	clui stui testui uiret saveprevssp setssbsy tilerelease pcommit
	xstore xcryptcbc xcryptcfb xcryptctr xcryptecb xcryptofb xsha1 xsha256 montmul smint umov`

func isUnsupportedMnemonic(name string) bool {
	for known := range strings.FieldsSeq(unsupportedMnemonics) {
		if strings.EqualFold(name, known) {
			return true
		}
	}
	return false
}

func (p *parser) unknownInstruction(t token) {
	const unknown = "%s is not a known instruction, directive or macro"
	operands := strings.ToLower(join(p.tokens))
	switch {
	case t.text == p.arityMismatch:
		p.fail(t, "no macro %s takes this number of arguments: %d", t.text, len(splitList(p.tokens, 0)))
	case isUnsupportedMnemonic(t.text):
		p.fail(t, "the instruction %s is not supported; write its bytes with db", t.text)
	case t.text[0] == '.' || strings.Contains(operands, "%"):
		p.fail(t, unknown+"; the syntax is NASM's, not that of the GNU assembler", t.text)
	case strings.HasPrefix(operands, "proc"), strings.HasPrefix(operands, "endp"), strings.HasPrefix(operands, "macro"),
		strings.EqualFold(t.text, "assume"):
		p.fail(t, unknown+"; the syntax is NASM's, not MASM's", t.text)
	case strings.EqualFold(t.text, "format"), strings.EqualFold(t.text, "include"), strings.EqualFold(t.text, "macro"):
		p.fail(t, unknown+"; the syntax is NASM's, not FASM's or MASM's", t.text)
	case strings.HasPrefix(operands, "="):
		p.fail(t, unknown+"; NASM syntax defines a constant with equ, and a variable with %%assign", t.text)
	case strings.Contains(operands, "mm"):
		p.fail(t, unknown+"; vector instructions after SSE2 are not supported", t.text)
	default:
		p.fail(t, unknown, t.text)
	}
}
