package emu_test

import (
	"testing"
	"time"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
)

// pagedPainter counts in one pixel for ever, through a TLB entry that it never flushes.
const pagedPainter = `
        org     0x7C00
        mov     ax, 0x4F02
        mov     bx, 0x4140
        int     0x10
        cli
        lgdt    [gdt]
        mov     dword [0x1000], 0x83
        mov     dword [0x1000 + 4 * (0xFD000000 >> 22)], 0xFD000083
        mov     eax, 0x1000
        mov     cr3, eax
        mov     eax, 0x10
        mov     cr4, eax
        mov     eax, 0x80000011
        mov     cr0, eax
        jmp     8:flat
        bits    32
flat:   push    16
        pop     ds
.draw:  inc     dword [0xFD000000 + 4 * 320 * 100]
        jmp     .draw
gdt:    dw      23
        dd      gdt
        dw      0
        dq      0x00CF9A000000FFFF, 0x00CF92000000FFFF
        times   510 - ($ - $$) db 0
        dw      0xAA55
`

func TestRefreshSeesStoresThroughTheTLB(t *testing.T) {
	built, err := asm.Assemble(source.New("painter.asm", []byte(pagedPainter)), asm.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, engine := range []emu.Engine{emu.EngineInterpreter, emu.EngineJIT} {
		pc, err := emu.NewPC(built.Code, emu.PCOptions{Engine: engine})
		if err != nil {
			t.Fatal(err)
		}
		var buffer emu.ScreenBuffer
		for frame := range 4 {
			if _, err := pc.Run(t.Context(), emu.Until{Time: time.Duration(frame+1) * time.Millisecond}); err != nil {
				t.Fatal(err)
			}
			changed := pc.Refresh(&buffer)
			if changed.Empty() || buffer.Picture().At(0, 100) != pc.Screenshot().At(0, 100) {
				t.Errorf("engine %v: frame %d is out of date", engine, frame)
			}
		}
		pc.Close()
	}
}
