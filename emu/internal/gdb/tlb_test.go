package gdb

import (
	"testing"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

// staleTLB maps a page of data and one of code elsewhere with no flush, and then adds up what it finds in both.
const staleTLB = `
table   equ 0x11000
data    equ 0x20000
code    equ 0x22000
        cli
        lgdt    [gdtr]
        mov     eax, 1
        mov     cr0, eax
        jmp     8:paged
gdt:    dq      0, 0x00CF9A000000FFFF, 0x00CF92000000FFFF
gdtr:   dw      23
        dd      gdt
bits 32
paged:  mov     ax, 16
        mov     ds, ax
        mov     es, ax
        mov     ss, ax
        mov     esp, 0x7000
        mov     edi, table
        mov     eax, 3
.map:   stosd
        add     eax, 4096
        cmp     edi, table + 4096
        jb      .map
        mov     dword [0x10000], table + 3
        mov     dword [data], 1
        mov     dword [code], 0xC343            ; inc ebx, ret
        mov     dword [code + 4096], 0xC390     ; nop, ret
        mov     eax, 0x10000
        mov     cr3, eax
        mov     eax, 0x80000001
        mov     cr0, eax
        mov     eax, [data]
        call    code
        add     dword [table + data / 1024], 4096
        add     dword [table + code / 1024], 4096
        xor     ebx, ebx
        mov     ecx, 5000
.again: add     ebx, [data]
        call    code
        loop    .again
        hlt
`

func TestStaleTLBOutlastsCheckpointsAndWatchpoints(t *testing.T) {
	const sum, inLoop = 10000, 10000
	program := sector(t, staleTLB)
	for n, engine := range engines {
		r := newRigOn(t, engine, program, "", Options{})
		finish := func(after string) {
			r.proceed(t.Context())
			if r.cpu.Regs[cpu.BX] != sum {
				t.Errorf("engine %d: after %s the sum is %d, not %d", n, after, r.cpu.Regs[cpu.BX], sum)
			}
		}
		finish("a plain run")
		r.seek(moment{steps: inLoop})
		r.checkpoint()
		r.step(t.Context())
		r.stepBack()
		finish("a step back")
		r.seek(moment{steps: inLoop})
		r.traps.watches.list = []watchpoint{{0x20800, 4, mem.Read | mem.Write}}
		finish("a new watchpoint")
	}
}
