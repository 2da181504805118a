package check

import (
	"fmt"
	"strings"

	"example.com/bootlab/emu"
)

// applicableRules are a boot sector's or, for a kernel, those on what its boot protocol leaves open.
func (c *checker) applicableRules() []rule {
	kernel := c.Program.Kernel
	switch {
	case kernel == nil:
		return rules()
	case kernel.Protocol() == emu.LinuxBoot:
		return []rule{{"ram", mostPCs, (*checker).checkRAM}, {"direction", otherLoaders, (*checker).checkDirection}}
	}
	return []rule{
		{"ram", mostPCs, (*checker).checkRAM},
		{"stack", otherLoaders, (*checker).checkKernelStack},
		{"registers", otherLoaders, (*checker).checkKernelRegisters},
		{"entry", otherLoaders, (*checker).checkSelectors},
		{"direction", otherLoaders, (*checker).checkDirection},
		{"clock", "any PC, at some times of day", (*checker).checkClock},
	}
}

// unloadedMemory lists the free memory below 16 MiB of a kernel that stands at its entry.
func unloadedMemory(pc *emu.PC) (free []span) {
	const block = 256
	for _, ram := range [...]span{{0x500, 0x9FC00}, {1 << 20, 16 << 20}} {
		for at := ram.start; at < ram.end; at += block {
			last := len(free) - 1
			switch {
			case pc.Written(at):
			case last >= 0 && free[last].end == at:
				free[last].end += block
			default:
				free = append(free, span{at, at + block})
			}
		}
	}
	return free
}

func (c *checker) checkKernelStack() []Finding {
	const noRAM = 0xE0000000
	return c.assuming("ESP is used as the loader left it, but Multiboot promises no stack",
		"reserve a stack in the bss, and load ESP with its top before the first push or call", c.locateStack,
		&variant{about: fmt.Sprintf("ESP=%08X", noRAM), registers: func(r *emu.Registers) { r.SP = noRAM }})
}

// checkKernelRegisters leaves out EAX and EBX, which Multiboot defines.
func (c *checker) checkKernelRegisters() (findings []Finding) {
	for i, name := range [...]string{"ecx", "edx", "esi", "edi", "ebp"} {
		register := entryRegister{set: func(r *emu.Registers, junk uint32) {
			*[...]*uint64{&r.CX, &r.DX, &r.SI, &r.DI, &r.BP}[i] = uint64(junk)
		}}
		findings = append(findings, c.assuming("The value of "+strings.ToUpper(name)+" at entry is used",
			"set it before this use; Multiboot defines only EAX and EBX", c.locate, junkMachines("another value", register)...)...)
	}
	return findings
}

func (c *checker) checkSelectors() []Finding {
	other := "GRUB's GDT, in which code is 10h"
	if c.Program.Kernel.Protocol() == emu.Multiboot2 {
		other = "a GDT in which code is 08h"
	}
	return c.assuming("The loader's GDT and selectors are relied on",
		"load a GDT of the kernel's own with `lgdt`, and then every segment register, before the first interrupt", c.locate,
		&variant{about: other, quirks: emu.Quirks{OtherSelectors: true}})
}
