package check

import (
	"fmt"
	"slices"
	"strings"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu"
)

const bootAddress = 0x7C00

// rule is an assumption. Its check leaves the rule's name and machines out of what it finds.
type rule struct {
	name     string
	machines string // the real ones that it concerns
	check    func(*checker) []Finding
}

// What rules concern.
const (
	mostPCs      = "most real PCs"
	manyPCs      = "many real PCs"
	realFloppies = "PCs that boot a real floppy"
	fewPCs       = "a few real PCs"
	otherLoaders = "other boot loaders"
)

// rules are in the order of their findings: those that concern more real machines come first.
func rules() []rule {
	return []rule{
		{"ds", mostPCs, (*checker).checkDS},
		{"es", mostPCs, (*checker).checkES},
		{"stack", mostPCs, (*checker).checkStack},
		{"registers", mostPCs, (*checker).checkRegisters},
		{"ram", mostPCs, (*checker).checkRAM},
		{"drive", manyPCs, (*checker).checkDrive},
		{"a20", manyPCs, (*checker).checkA20},
		{"dma", realFloppies, (*checker).checkDMA},
		{"retry", realFloppies, (*checker).checkRetry},
		{"track", realFloppies, (*checker).checkTrack},
		{"entry", fewPCs, (*checker).checkEntry},
		{"direction", fewPCs, (*checker).checkDirection},
		{"clock", "any PC, at some times of day", (*checker).checkClock},
		{"bpb", "only USB sticks, on BIOSes that boot them as floppies", (*checker).checkBPB},
	}
}

// firstToFail returns the first machine on which the guest behaves differently, and how.
func (c *checker) firstToFail(machines ...*variant) (m *variant, effect string) {
	for _, m := range machines {
		if c.converges(m) {
			continue
		}
		_, effect := c.try(m)
		if effect != "" {
			return m, effect
		}
	}
	return nil, ""
}

func finding(place Place, assumption string, m *variant, effect, fix string) []Finding {
	return []Finding{{Place: place, Message: fmt.Sprintf("%s. With %s, %s", assumption, m.about, effect), Fix: fix}}
}

// assuming is the check of most rules.
func (c *checker) assuming(assumption, fix string, locate func(*variant) Place, machines ...*variant) []Finding {
	m, effect := c.firstToFail(machines...)
	if m == nil {
		return nil
	}
	return finding(locate(m), assumption, m, effect, fix)
}

// segmentMachines leave a segment register at the BIOS's data area, or at its ROM.
func segmentMachines(name string, register func(*emu.Registers) *uint16) (machines []*variant) {
	for _, value := range [...]uint16{0x0040, 0xF000} {
		machines = append(machines, &variant{about: fmt.Sprintf("%s=%04X", name, value), registers: func(r *emu.Registers) { *register(r) = value }})
	}
	return machines
}

func (c *checker) checkDS() []Finding {
	return c.assuming("DS is taken to be 0 at entry", "add `xor ax, ax` and `mov ds, ax` at the start", c.locate,
		segmentMachines("DS", func(r *emu.Registers) *uint16 { return &r.DS })...)
}

func (c *checker) checkES() []Finding {
	return c.assuming("ES is taken to be 0 at entry", "add `xor ax, ax` and `mov es, ax` at the start", c.locate,
		segmentMachines("ES", func(r *emu.Registers) *uint16 { return &r.ES })...)
}

// checkStack tries stacks that all have room for a few calls: at the end of the
// interrupt vectors, below the sector, above it, and at the end of memory.
func (c *checker) checkStack() []Finding {
	var machines []*variant
	for _, at := range [...][2]uint16{{0x0030, 0x0100}, {0x0000, 0x7C00}, {0x07C0, 0x0400}, {0x9F80, 0x0400}} {
		machines = append(machines, &variant{
			about:     fmt.Sprintf("SS:SP=%04X:%04X", at[0], at[1]),
			registers: func(r *emu.Registers) { r.SS, r.SP = at[0], uint64(at[1]) },
		})
	}
	return c.assuming("SS or SP is used as the BIOS left it",
		"add `xor ax, ax`, `mov ss, ax` and then `mov sp, 0x7C00` at the start, or another stack that nothing else uses", c.locateStack, machines...)
}

// entryRegister is one that holds no promised value at entry.
type entryRegister struct {
	name, fix string
	// set puts junk in it: the bits of one of two patterns.
	set func(r *emu.Registers, junk uint32)
}

// entryRegisters lists those of the 8086 or, with wide, of the 386.
func entryRegisters(wide bool) []entryRegister {
	const arithmeticFlags = 0x08D5
	general := func(name, fix string, mask uint64, field func(*emu.Registers) *uint64) entryRegister {
		return entryRegister{name, fix, func(r *emu.Registers, junk uint32) { *field(r) = *field(r)&^mask | uint64(junk)&mask }}
	}
	var list []entryRegister
	for i, name := range [...]string{"ax", "bx", "cx", "dx", "si", "di", "bp", "sp"} {
		field := func(r *emu.Registers) *uint64 {
			return [...]*uint64{&r.AX, &r.BX, &r.CX, &r.DX, &r.SI, &r.DI, &r.BP, &r.SP}[i]
		}
		switch name {
		case "dx": // DL is the boot drive
			list = append(list, general("DH", "mov dh, 0", 0xFF00, field))
		case "ax":
			list = append(list, general("AX", "mov ax, 0xAA55", 0xFFFF, field))
		case "sp":
		default:
			list = append(list, general(strings.ToUpper(name), fmt.Sprintf("xor %s, %[1]s", name), 0xFFFF, field))
		}
		if wide {
			list = append(list, general("the upper half of E"+strings.ToUpper(name), fmt.Sprintf("movzx e%s, %[1]s", name), 0xFFFF0000, field))
		}
	}
	list = append(list, general("the arithmetic flags", "or sp, sp", arithmeticFlags, func(r *emu.Registers) *uint64 { return &r.Flags }))
	if !wide {
		return list
	}
	return append(list,
		entryRegister{"FS", "push 0` and `pop fs", func(r *emu.Registers, junk uint32) { r.FS = uint16(junk) }},
		entryRegister{"GS", "push 0` and `pop gs", func(r *emu.Registers, junk uint32) { r.GS = uint16(junk) }},
	)
}

func junkMachines(about string, registers ...entryRegister) (machines []*variant) {
	const junk = 0x1D2B_36C9
	for _, pattern := range [...]uint32{junk, ^uint32(junk)} {
		machines = append(machines, &variant{about: about, registers: func(r *emu.Registers) {
			for _, register := range registers {
				register.set(r, pattern)
			}
		}})
	}
	return machines
}

// checkRegisters tries them all together, and if that matters, one by one.
func (c *checker) checkRegisters() (findings []Finding) {
	all := entryRegisters(c.oldest >= x86.CPU386)
	findings = c.checkFunctionNumber()
	if findings != nil {
		all = slices.DeleteFunc(all, func(r entryRegister) bool { return r.name == "AX" })
	}
	m, effect := c.firstToFail(junkMachines("other values", all...)...)
	if m == nil {
		return findings
	}
	for _, r := range all {
		findings = append(findings, c.assuming("The value of "+r.name+" at entry is used", "add `"+r.fix+"` at the start, or set it before this use",
			c.locate, junkMachines("another value", r)...)...)
	}
	if findings == nil {
		return finding(c.locate(m), "The values of several registers at entry are used", m, effect, "set each before its first use, as with `xor bx, bx`")
	}
	return findings
}

// checkFunctionNumber finds a call of the BIOS with the AH of the entry. It needs no
// change of behaviour, since such a call most likely does nothing on any machine that is tried.
func (c *checker) checkFunctionNumber() []Finding {
	const searched, highByte = 4096, 0xFF00
	if c.Program.Kernel != nil {
		return nil
	}
	m := &variant{registers: func(r *emu.Registers) { r.AX ^= highByte }}
	var vector int64
	place, found := c.stepPair(m, 0, searched, func(p *pair) bool {
		vector = p.in.Args[0].Value
		hasFunctions := vector == 0x10 || vector >= 0x13 && vector <= 0x17 || vector == 0x1A
		return p.in.Op == x86.INT && hasFunctions && (p.baseline.before.AX^p.other.before.AX)&highByte == highByte
	})
	if !found {
		return nil
	}
	return []Finding{{
		Place:   place,
		Message: fmt.Sprintf("AH chooses the BIOS function of INT %02Xh, and was never set. It holds what the BIOS left there, which differs between machines", vector),
		Fix:     "set AH before the call, or all of AX: `mov ax, 0x0013` in place of `mov al, 0x13`, for instance",
	}}
}

func (c *checker) checkDirection() []Finding {
	const direction = 1 << 10
	return c.assuming("The direction flag is taken to be clear at entry", "add `cld` at the start", c.locate,
		&variant{about: "the flag set", registers: func(r *emu.Registers) { r.Flags |= direction }})
}

func (c *checker) checkEntry() []Finding {
	return c.assuming("Entry is taken to be at 0000:7C00", "add `jmp 0:start` at the start, and the label `start:` after it", c.locate,
		&variant{about: "entry at 07C0:0000", registers: func(r *emu.Registers) { r.CS, r.IP = bootAddress>>4, 0 }})
}

func (c *checker) checkA20() []Finding {
	return c.assuming("The A20 line is taken to be on at entry", "add `mov ax, 0x2401` and `int 0x15` before it, or `in al, 0x92`, `or al, 2` and `out 0x92, al`",
		c.locateHighAccess, &variant{about: "the line off", quirks: emu.Quirks{A20Off: true}, detectable: true})
}
