package unwind

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/images"
)

// Each comment gives the kind of frame at its line, and the bytes above the return address.
const annotated = `org 0x7C00
start:	push ax        ; none 0
	call framed    ; none 0
	call fatal     ; none 0
fail:	hlt            ; none 0
framed:	push bp        ; near 0
	mov bp, sp     ; near 2
	sub sp, 6      ; near 2
	push ax        ; near 8
	call takes2    ; near 10
	jc fail        ; near 8
	leave          ; near 8
	ret            ; near 0
takes2:	pusha          ; near 0
	popa           ; near 16
	ret 2          ; near 0
fatal:	push ax        ; near 0
.spin:	jmp .spin      ; near 2
handler: push ds       ; interrupt 0
	pop ds         ; interrupt 2
	iret           ; interrupt 0
remote:	pushf          ; far 0
	add sp, 2      ; far 2
	retf           ; far 0
count:	dw 0
text:	db "abc", 0
bits 32
wide:	push eax       ; near 0
	pop eax        ; near 4
	ret            ; near 0
`

func TestFramesAndSymbols(t *testing.T) {
	program, err := asm.Assemble(source.New("test.asm", []byte(annotated)), asm.Options{})
	if err != nil {
		t.Fatal(err)
	}
	debug, lines := Describe(program.Debug), strings.Split(annotated, "\n")
	kinds := map[source.FrameKind]string{source.Outermost: "none", source.NearReturn: "near", source.FarReturn: "far", source.InterruptReturn: "interrupt"}
	for _, line := range debug.Lines {
		frame := debug.Frames[slices.IndexFunc(debug.Frames, func(f source.Frame) bool { return line.Addr-f.Addr < f.Size })]
		got, text := fmt.Sprint("; ", kinds[frame.Kind], " ", frame.Depth), lines[line.Pos.Line-1]
		if !strings.HasSuffix(text, got) {
			t.Errorf("%s\n\tgot %s", text, got)
		}
	}
	var got []string
	for _, s := range debug.Symbols {
		if s.Kind != source.Label {
			got = append(got, fmt.Sprint(s.Name, map[source.SymbolKind]string{source.Function: "() ", source.Variable: " "}[s.Kind], s.Size))
		}
	}
	const want = "framed() 14, takes2() 5, fatal() 3, handler() 3, remote() 5, count 2, text 4, wide() 3"
	if strings.Join(got, ", ") != want {
		t.Errorf(" got %s\nwant %s", strings.Join(got, ", "), want)
	}
}

func FuzzDescribe(f *testing.F) {
	f.Add([]byte("\x50\xE8\x01\x00\xF4\x55\x89\xE5\x83\xEC\x06\xEB\xF8\xC2\x02\x00\xCF"), uint8(0))
	f.Fuzz(func(t *testing.T, code []byte, mode uint8) {
		debug := Describe(&source.DebugInfo{
			Code:    []source.Code{{Addr: 0x7C00, Bits: 16 << (mode % 3), Bytes: code}},
			Symbols: []source.Symbol{{Name: "a", Addr: 0x7C05}},
		})
		for i, frame := range debug.Frames[min(1, len(debug.Frames)):] {
			before := debug.Frames[i]
			if before.Addr+before.Size > frame.Addr {
				t.Errorf("%+v overlaps %+v", before, frame)
			}
		}
		if _, err := images.Symbols(debug, 16); err != nil {
			t.Error(err)
		}
	})
}
