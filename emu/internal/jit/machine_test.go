package jit

import (
	"testing"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

// The memory map of every test machine. Code and data straddle pages.
const (
	setupAt  = 0x1000
	codeAt   = 0x7F00
	dataAt   = 0xB000
	ramSize  = 2 << 20
	timerIRQ = 0x20
)

// setting is a kind of machine, with the code that brings a PC into it.
type setting struct {
	name  string
	mode  x86.Mode
	setup string
	// user makes it a Linux process, and high gives that a page above 4 GiB.
	user, high bool
	// device maps one where segments that are loaded at random often reach it.
	device bool
}

const enableSSE = `
	mov eax, cr4
	or ax, 0x600
	mov cr4, eax
`

// protect enters 32-bit code with the data segment named by DATA.
const protect = enableSSE + `
	lgdt [gdt]
	mov eax, cr0
	or eax, CR0_BITS
	mov cr0, eax
	jmp CODE:start
align 8
gdt: dw 39
	dd gdt
	dw 0
	dq 0x00CF9A000000FFFF, 0x00CF92000000FFFF
	dq 0x004092000100C000 ; 48 KiB from address 256
	dq 0x00209A0000000000
bits BITS
start: mov ax, DATA
	mov ds, ax
	mov es, ax
	mov ss, ax
	mov fs, ax
`

// pageTables maps 64 KiB with entries of SIZE bytes: two pages change places, one is missing and one read-only.
const pageTables = `
	mov di, 0x3000
	mov eax, 3
fill: mov [di], eax
	add di, SIZE
	add ax, 0x1000
	jnc fill
	mov word [0x3000+SIZE*0xA], 0xB003
	mov word [0x3000+SIZE*0xB], 0xA003
	mov word [0x3000+SIZE*0xC], 0xC001
	mov word [0x3000+SIZE*0xD], 0
	mov word [0x4000], 0x3003
	mov word [0x5000], 0x4003
	mov word [0x6000], 0x5003
	mov eax, ROOT
	mov cr3, eax
`

const enableLongMode = `
	mov eax, 0x20
	mov cr4, eax
	mov ecx, 0xC0000080
	mov eax, 0x100
	xor edx, edx
	wrmsr
`

var settings = []setting{
	{name: "8086", mode: x86.Mode8086, setup: "sti"},
	{name: "real", mode: x86.Mode16, setup: enableSSE + "sti"},
	{name: "real beside a device", mode: x86.Mode16, setup: "sti", device: true},
	{name: "flat", mode: x86.Mode32, setup: "CODE equ 8\nDATA equ 16\nCR0_BITS equ 1\n%define BITS 32" + protect},
	{name: "limited", mode: x86.Mode32, setup: "CODE equ 8\nDATA equ 24\nCR0_BITS equ 1\n%define BITS 32" + protect},
	{name: "paged", mode: x86.Mode32, setup: "CODE equ 8\nDATA equ 16\nCR0_BITS equ 0x80010001\nSIZE equ 4\nROOT equ 0x4000\n%define BITS 32" + pageTables + protect},
	{name: "long", mode: x86.Mode64, setup: "CODE equ 32\nDATA equ 16\nCR0_BITS equ 0x80010001\nSIZE equ 8\nROOT equ 0x6000\n%define BITS 64" + pageTables + enableLongMode + protect},
	{name: "user", mode: x86.Mode64, user: true},
	{name: "user with high pages", mode: x86.Mode64, user: true, high: true},
}

func settingNamed(name string) setting {
	for _, s := range settings {
		if s.name == name {
			return s
		}
	}
	panic("no setting is named " + name)
}

// counter is a device that shows any access that is lost or made twice.
type counter uint8

func (c *counter) Load(addr uint64, size int) uint64 {
	*c += counter(size)
	return c.Peek(addr, size)
}

func (c *counter) Peek(uint64, int) uint64 { return uint64(*c) * 0x0807060504030201 }

func (c *counter) Store(_ uint64, size int, value uint64) { *c += counter(value) + counter(size) }

// latch has a constant register at each address, which all stores change.
type latch uint64

func (l *latch) Load(addr uint64, size int) uint64   { return l.Peek(addr, size) }
func (l *latch) Peek(addr uint64, _ int) uint64      { return uint64(*l) + addr }
func (l *latch) Store(_ uint64, _ int, value uint64) { *l = 3**l + latch(value) + 1 }
func (*latch) IsConstant(uint64) bool                { return true }

// machine is a processor with memory, and a timer that interrupts when told to.
type machine struct {
	*cpu.CPU
	translator *Translator
}

func (*machine) In(uint16, int) uint32   { return 0x5A5A5A5A }
func (*machine) Out(uint16, int, uint32) {}

func (m *machine) Acknowledge() uint8 {
	m.SetIRQ(false)
	return timerIRQ
}

func assemble(t testing.TB, text string) []byte {
	t.Helper()
	program, err := asm.Assemble(source.New("test.asm", []byte(text)), asm.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return program.Code
}

// newMachine returns an interpreter that stands at codeAt. Its owner closes it.
func newMachine(t testing.TB, s setting) *machine {
	t.Helper()
	m := &machine{}
	if s.user {
		m.CPU = cpu.NewUser(userSpace(t, s.high))
		m.IP = codeAt
		return m
	}
	memory, err := mem.New(ramSize)
	if err != nil {
		t.Fatal(err)
	}
	if s.device {
		memory.MapDevice(0x18000, 0x80000, new(counter))
	}
	model := cpu.Modern
	if s.mode == x86.Mode8086 {
		model = cpu.I8086
	}
	m.CPU = cpu.New(memory, m, model)
	// Every real-mode interrupt returns at once, leaving its flags and address on the stack.
	for vector := range uint64(256) {
		memory.Write32(4*vector, setupAt-1)
	}
	memory.Write(setupAt-1, assemble(t, "org 0xFFF\niret\n"+s.setup+"\nhlt"))
	m.LoadSegment(cpu.CS, 0)
	m.IP = setupAt
	stop := m.Run(1000)
	if stop != cpu.StopHalt {
		t.Fatalf("the setup stopped with %v: %v", stop, m.Faults)
	}
	m.IP, m.Halted = codeAt, false
	return m
}

func userSpace(t testing.TB, high bool) *mem.Space {
	t.Helper()
	space, err := mem.NewSpace(ramSize)
	if err != nil {
		t.Fatal(err)
	}
	regions := []mem.Region{
		{Start: 0x7000, End: 0x9000, Access: mem.Read | mem.Write | mem.Execute},
		{Start: 0xA000, End: 0xC000, Access: mem.Read | mem.Write},
		{Start: 0xC000, End: 0xD000, Access: mem.Read},
	}
	if high {
		regions = append(regions, mem.Region{Start: 1 << 40, End: 1<<40 + mem.PageSize, Access: mem.Read | mem.Write})
	}
	for _, r := range regions {
		if err := space.Map(r.Start, r.End-r.Start, r.Access); err != nil {
			t.Fatal(err)
		}
	}
	return space
}

func (m *machine) translate(t testing.TB, options Options) {
	t.Helper()
	m.translator = Attach(m.CPU, options)
	if m.translator == nil {
		t.Skip("this host has no translator")
	}
}

func (m *machine) close() {
	m.Close()
	m.Memory().Close()
}
