package jit

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

// The physical memory of a generated kernel. The first 256 KiB are mapped to themselves for all levels.
const (
	identityEnd = 0x40000
	// Each of two address spaces has four pages of tables, the last level first.
	spacesAt, spaceSize = 0x10000, 0x4000
	identityTableAt     = 0x18000
	dataFrames          = 0x20000
	// Each of two frames starts with a short function.
	codeFrames  = 0x28000
	deviceFrame = 0x30000
	latchAt     = 0x31000
)

// Its linear addresses. The alias has the table of the window, and the same slots in the TLB.
const (
	windowAt, windowPages = 0x400000, 6
	largeAt               = 0x800000
	aliasAt               = windowAt + cpu.TLBSize*mem.PageSize
)

// pagingFormat is a kind of page tables, with the code that turns it on.
type pagingFormat struct {
	name      string
	mode      x86.Mode
	entrySize uint64
	levels    uint64
}

var pagingFormats = []pagingFormat{{"32-bit", x86.Mode32, 4, 2}, {"PAE", x86.Mode32, 8, 3}, {"64-bit", x86.Mode64, 8, 4}}

// kernelGenerator makes programs that change their page tables, with and without a flush, and their ring.
type kernelGenerator struct {
	*rand.Rand
	pagingFormat
	// user tells whether the code that is being written is meant for ring 3.
	user bool
	// lostSegments tells that a return to it may just have emptied DS and ES.
	lostSegments bool
}

func pick[T any](g *kernelGenerator, choices ...T) T { return choices[g.IntN(len(choices))] }

// seldom returns bits once in n times.
func (g *kernelGenerator) seldom(n int, bits uint64) uint64 {
	if g.IntN(n) != 0 {
		return 0
	}
	return bits
}

func (g *kernelGenerator) table(space, level uint64) uint64 {
	return spacesAt + space*spaceSize + level*mem.PageSize
}

func (g *kernelGenerator) root(space uint64) uint64 { return g.table(space, g.levels-1) }

func (g *kernelGenerator) directoryEntry(space, addr uint64) uint64 {
	return g.table(space, 1) + addr/(mem.PageSize*mem.PageSize/g.entrySize)*g.entrySize
}

const allRights = cpu.PagePresent | cpu.PageWritable | cpu.PageUser

func (g *kernelGenerator) entryBits() uint64 {
	lacking := g.seldom(12, cpu.PagePresent) | g.seldom(8, cpu.PageWritable) | g.seldom(12, cpu.PageUser)
	return allRights&^lacking | g.seldom(2, cpu.PageAccessed) | g.seldom(2, cpu.PageDirty) | g.seldom(4, cpu.PageGlobal) |
		g.seldom(12, cpu.PageNoExecute) | g.seldom(30, 1<<(32+g.IntN(31)))
}

// pageEntry is for a page of the window, whose first holds code.
func (g *kernelGenerator) pageEntry(page uint64) uint64 {
	switch {
	case page == 0:
		return codeFrames + g.Uint64N(2)*mem.PageSize | g.entryBits()
	case g.IntN(16) == 0:
		return deviceFrame | g.entryBits()
	}
	return dataFrames + g.Uint64N(8)*mem.PageSize | g.entryBits()
}

func (g *kernelGenerator) largeEntry() uint64 {
	return cpu.PageLarge | g.entryBits() | g.seldom(6, 0x400000) | g.seldom(20, 1<<(12+g.IntN(10)))
}

// tables returns the entries of both spaces, by physical address.
func (g *kernelGenerator) tables() map[uint64]uint64 {
	entries, global := map[uint64]uint64{}, g.seldom(2, cpu.PageGlobal)
	for page := range uint64(identityEnd / mem.PageSize) {
		entries[identityTableAt+page*g.entrySize] = page*mem.PageSize | allRights | global
	}
	for space := range uint64(2) {
		for level := uint64(2); level < g.levels; level++ {
			entries[g.table(space, level)] = g.table(space, level-1) | allRights
		}
		entries[g.directoryEntry(space, 0)] = identityTableAt | allRights
		entries[g.directoryEntry(space, windowAt)] = g.table(space, 0) | allRights
		entries[g.directoryEntry(space, aliasAt)] = g.table(1-space, 0) | allRights
		entries[g.directoryEntry(space, largeAt)] = g.largeEntry()
		for page := range uint64(windowPages) {
			entries[g.table(space, 0)+page*g.entrySize] = g.pageEntry(page)
		}
	}
	return entries
}

// kernelStart enters the mode. Every exception is added to EDI, and goes on at EBP.
const kernelStart = `
	lgdt [gdt]
	lidt [idtr]
	mov eax, CR4_BITS
	mov cr4, eax
	mov eax, ROOT
	mov cr3, eax
%macro set_msr 3
	mov ecx, %1
	mov eax, %2
	mov edx, %3
	wrmsr
%endmacro
	set_msr 0xC0000080, EFER_BITS, 0
	set_msr 0xC0000081, 0, 0x00100008
	set_msr 0xC0000082, resume, 0
	set_msr 0xC0000084, FLAG_MASK, 0
	set_msr 0xC0000102, 0x1000, 0
	mov eax, CR0_BITS
	mov cr0, eax
	jmp 8:start
bits BITS
%if BITS == 64
	%define XSP rsp
	%define XBP rbp
	%define XAX rax
	%define return iretq
	CODE equ 0x00AF9A000000FFFF
%else
	%define XSP esp
	%define XBP ebp
	%define XAX eax
	%define return iretd
	CODE equ 0x00CF9A000000FFFF
%endif
DATA equ 0x00CF92000000FFFF
OUTER equ 3 << 45
start: mov ax, 16
	mov ds, ax
	mov es, ax
	mov ss, ax
	mov ax, 48
	ltr ax
	hlt
with_code: add edi, [ss:XSP]
	add XSP, BITS / 8
without_code: push XAX
	mov XAX, cr2
	add edi, eax
	pop XAX
	add edi, [ss:XSP]
	mov [ss:XSP], XBP
timer: return
resume: jmp XBP
align 8
gdt: dw 63
	dd gdt
	dw 0
	dq CODE, DATA, DATA | OUTER, CODE | OUTER
	dq 0x0040F2001000FFFF ; 64 KiB from address 4096
	dw 0x67, tss, 0x8900, 0, 0, 0, 0, 0
tss: dd 0, INNER_STACK, 16 * (BITS == 32)
	times 6 dd 0
	dd 0x4800, 0
idtr: dw 0x22 * BITS / 4 - 1
	dd idt
align 16
idt:
%assign vector 0
%rep 0x22
	%if vector == 0x21
		dw resume, 8, 0xEF00, 0
	%elif vector == 0x20
		dw timer, 8, 0xEE00 + OWN_STACK, 0
	%elif vector == 8 || vector >= 10 && vector <= 14
		dw with_code, 8, 0x8E00, 0
	%else
		dw without_code, 8, 0x8E00, 0
	%endif
	times BITS / 64 dq 0
	%assign vector vector + 1
%endrep
`

func (g *kernelGenerator) cr4() uint64 {
	return (cpu.CR4PSE|cpu.CR4PGE)&^g.seldom(8, cpu.CR4PSE)&^g.seldom(4, cpu.CR4PGE) | g.seldom(8, cpu.CR4TSD) | g.entrySize/8*cpu.CR4PAE
}

func (g *kernelGenerator) cr0() uint64 { return cpu.CR0PE | cpu.CR0PG | g.seldom(2, cpu.CR0WP) }

// source returns the setup, and a loop of some parts at codeAt.
func (g *kernelGenerator) source(parts int) string {
	var text strings.Builder
	efer := (cpu.EFERSCE|cpu.EFERNXE)&^g.seldom(4, cpu.EFERNXE)&^g.seldom(16, cpu.EFERSCE) | g.levels/4*cpu.EFERLME
	fmt.Fprintf(&text, "%%define BITS %d\nROOT equ %d\nCR0_BITS equ %d\nCR4_BITS equ %d\nEFER_BITS equ %d\n", g.mode, g.root(0), g.cr0(), g.cr4(), efer)
	fmt.Fprintf(&text, "FLAG_MASK equ %d\nINNER_STACK equ %d\nOWN_STACK equ %d\n", pick(g, 0, 0x200, 0x47700, 0xFFF), pick(g, 0x5800, 0x5800, 0x5010), g.IntN(2))
	fmt.Fprintf(&text, "org %d\n%s\ntimes %d - ($ - $$) db 0\n", setupAt, kernelStart, codeAt-setupAt)
	text.WriteString("again: mov esp, 0x6800\nmov ebp, part0\nint 0x21\n")
	for n := range parts {
		part, wasUser := "mov eax, 27\nmov ds, eax\nmov es, eax", g.user
		if !g.lostSegments {
			part = g.part()
		}
		g.lostSegments = g.user && !wasUser
		fmt.Fprintf(&text, "part%d: mov ebp, part%d\n%s\n", n, n+1, part)
	}
	fmt.Fprintf(&text, "part%d: jmp again\n", parts)
	return text.String()
}

// address is mostly in the window, and often near the edge of a page.
func (g *kernelGenerator) address() uint64 {
	page := pick[uint64](g, windowAt, windowAt, windowAt, aliasAt, largeAt+dataFrames) + (1+g.Uint64N(windowPages-1))*mem.PageSize
	return page + pick(g, g.Uint64N(mem.PageSize), 8*g.Uint64N(8), mem.PageSize-g.Uint64N(24))
}

func (g *kernelGenerator) part() string {
	privileged := !g.user || g.IntN(12) == 0
	n := g.IntN(20)
	switch {
	case n < 8:
		return g.access()
	case n < 10:
		return g.changeTables()
	case n < 12:
		return g.changeRing()
	case n < 14:
		return g.useSegmentsAndFlags()
	case n < 18 && privileged:
		return g.useControlRegisters()
	}
	return fmt.Sprintf("mov eax, %#x\ncall XAX\nadc edx, ebx", pick(g, windowAt, windowAt, aliasAt, largeAt+codeFrames))
}

func (g *kernelGenerator) access() string {
	if g.mode == x86.Mode64 && g.IntN(12) == 0 {
		expect := pick(g, "mov rax, [rsi]\nmov rdx, [rsi + 8]", "mov rax, [rsi]", "mov rdx, [rsi + 8]")
		return fmt.Sprintf("mov esi, %#x\n%s\nadd ebx, ecx\ncmpxchg16b [rsi]\nsetz cl\nadc ebx, eax", g.address()&^7, expect)
	}
	return fmt.Sprintf("mov esi, %#x\n", g.address()) + strings.ReplaceAll(pick(g,
		"add ebx, [SI]", "mov [SI], ebx", "xor [SI], bl", "movzx eax, word [SI]\nadd ebx, eax", "xchg ebx, [SI]", "cmp [SI], ebx",
		"add ebx, [SI]\nrol ebx, 3\nmov [SI + 4], ebx", "mov [SI], edx\nadd ebx, [SI + 20]\nsbb edx, [SI - 8]",
		fmt.Sprintf("add ebx, [SI]\nadd edx, [%#x]\nadd ebx, [SI + 4]", g.address()),
		fmt.Sprintf("mov eax, edi\nmov edi, %#x\nmov ecx, %d\nrep %s\nmov edi, eax", g.address(), g.IntN(200), pick(g, "movsb", "movsd", "stosb", "stosd", "cmpsb")),
		"mov cl, 0\nshl dword [SI], cl", "cmpxchg [SI], ebx",
		fmt.Sprintf("mov esi, %#x\nadd ebx, [SI]\nadc edx, [SI]", latchAt), fmt.Sprintf("mov esi, %#x\nmov [SI], ebx", latchAt),
		"mov ecx, 9\n.next: add ebx, [SI]\nxor [SI + 8], cl\nadd esi, 0x300\nloop .next",
		"push XAX\npop XAX\nadd eax, [gs:SI]",
	), "SI", pick(g, "esi", map[x86.Mode]string{x86.Mode32: "esi", x86.Mode64: "rsi"}[g.mode]))
}

func (g *kernelGenerator) changeTables() string {
	space, page := g.Uint64N(2), g.Uint64N(windowPages)
	at, entry := g.table(space, 0)+page*g.entrySize, g.pageEntry(page)
	switch g.IntN(8) {
	case 0:
		at, entry = g.directoryEntry(space, largeAt), g.largeEntry()
	case 1:
		at, entry = g.directoryEntry(space, windowAt), g.table(space, 0)|g.entryBits()
	case 2, 3:
		return fmt.Sprintf("add ebx, [%#x]\nxor dword [%#[1]x], %#x", at, pick(g, mem.PageSize, cpu.PageAccessed, cpu.PageDirty, cpu.PagePresent))
	}
	text := fmt.Sprintf("add ebx, [%#x]\nmov dword [%#[1]x], %#x", at, uint32(entry))
	if g.entrySize == 8 {
		text += fmt.Sprintf("\nmov dword [%#x], %#x", at+4, entry>>32)
	}
	return text
}

func (g *kernelGenerator) flags() uint64 {
	return g.Uint64()&(cpu.ArithmeticFlags|cpu.FlagIF) | g.seldom(10, cpu.FlagDF) | g.seldom(10, cpu.FlagIOPL) | g.seldom(10, cpu.FlagAC)
}

func (g *kernelGenerator) changeRing() string {
	fast := g.mode == x86.Mode64 && g.IntN(2) == 0
	if g.IntN(4) == 0 {
		return "int 0x20"
	}
	g.user = !g.user
	switch {
	case !g.user && fast:
		return "syscall"
	case !g.user:
		return "int 0x21"
	case fast:
		return fmt.Sprintf("mov ecx, ebp\nmov r11d, %#x\no64 sysret", g.flags())
	}
	return fmt.Sprintf("push %d\npush 0x6800\npush %#x\npush %d\npush XBP\nreturn", 27^g.seldom(12, 3), g.flags(), 35^g.seldom(12, 8))
}

func (g *kernelGenerator) useSegmentsAndFlags() string {
	segment, selector := pick(g, "ds", "ds", "es", "fs", "gs"), pick(g, 27, 27, 27, 24, 16, 16, 19, 0, 43, 35, 31, 64)
	if g.mode == x86.Mode64 && g.IntN(2) == 0 {
		segment = "fs"
	}
	restore := "mov eax, 27\nmov ds, eax\nmov es, eax"
	return pick(g,
		fmt.Sprintf("mov eax, %d\nmov %s, eax\nmov eax, %[2]s\nadd ebx, eax", selector, segment),
		fmt.Sprintf("push %d\npop gs\npush gs\npop XAX", selector),
		restore, restore,
		fmt.Sprintf("pushf\npop XAX\nadd ebx, eax\npush %#x\npopf", g.flags()),
		"rdtsc\nadd ebx, eax",
	)
}

func (g *kernelGenerator) useControlRegisters() string {
	flush := fmt.Sprintf("invlpg [%#x]", pick(g, g.address(), g.address(), windowAt, codeAt))
	load := fmt.Sprintf("mov eax, %#x\nmov cr3, XAX", g.root(g.Uint64N(2)))
	swap := fmt.Sprintf("mov XAX, cr3\nxor eax, %#x\nmov cr3, XAX", g.root(0)^g.root(1))
	return pick(g, flush, flush, flush, load, swap, swap, "sti", "cli",
		pick(g, fmt.Sprintf("mov eax, %#x\nmov cr4, XAX", g.cr4()), fmt.Sprintf("mov eax, %#x\nmov cr0, XAX", g.cr0())),
		"mov XAX, cr2\nadd ebx, eax\nmov XAX, cr0\nadd ebx, eax\nmov XAX, cr4",
		"db 0x0F, 0x01, 0xF8 ; swapgs, in any mode",
	)
}
