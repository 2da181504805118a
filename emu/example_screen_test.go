package emu_test

import (
	"bytes"
	"context"
	"fmt"
	"image/gif"
	"log"
	"time"

	"example.com/bootlab/emu"
)

// bootCode boots a sector that holds the machine code, and then halts.
func bootCode(code string) *emu.PC {
	sector := make([]byte, 512)
	copy(sector, code+"\xFA\xF4") // cli; hlt
	copy(sector[510:], "\x55\xAA")
	pc, err := emu.NewPC(sector, emu.PCOptions{})
	if err != nil {
		log.Fatal(err)
	}
	return pc
}

func ExamplePC_Screen() {
	pc := bootCode("\x68\x00\xB8\x1F\xC7\x06\x00\x00\x01\x1E") // push 0xB800; pop ds; mov word [0], 0x1E01
	defer pc.Close()
	if _, err := pc.Run(context.Background(), emu.Until{}); err != nil {
		fmt.Println(err)
	}
	cell := pc.Screen().Rows[0][0]
	fmt.Printf("%c in colours %02X; drawn: %v\n", cell.Rune(), cell.Attr, pc.Drew())
	// Output: ☺ in colours 1E; drawn: true
}

func ExamplePC_Screenshot() {
	// Mode 13h, and a white pixel at 0,0.
	pc := bootCode("\xB8\x13\x00\xCD\x10" + "\xB8\x0F\x0C\x31\xC9\x31\xD2\xCD\x10")
	defer pc.Close()
	if _, err := pc.Run(context.Background(), emu.Until{}); err != nil {
		fmt.Println(err)
	}
	picture := pc.Screenshot()
	fmt.Println(picture.Bounds().Size(), picture.At(0, 0))
	// Output: (640,400) {255 255 255 255}
}

func ExamplePC_Refresh() {
	// VBE's mode 143h, then for each key a white pixel at 5,9.
	pc := bootCode("\xB8\x02\x4F\xBB\x43\x01\xCD\x10" + "\xB4\x00\xCD\x16" + "\xB8\x0F\x0C\xB9\x05\x00\xBA\x09\x00\xCD\x10\xEB\xEF")
	defer pc.Close()
	var buffer emu.ScreenBuffer
	for _, keys := range []string{"", "a", "b"} {
		if err := pc.Press(keys); err != nil {
			fmt.Println(err)
		}
		if _, err := pc.Run(context.Background(), emu.Until{}); err != nil {
			fmt.Println(err)
		}
		fmt.Println(pc.Refresh(&buffer), buffer.Picture().At(5, 9))
	}
	// Output:
	// (0,0)-(800,600) {0 0 0 255}
	// (5,9)-(6,10) {255 255 255 255}
	// (0,0)-(0,0) {255 255 255 255}
}

func ExamplePC_Recording() {
	// Print each key, for ever.
	pc := bootCode("\xB4\x00\xCD\x16\xB4\x0E\xCD\x10\xEB\xF6")
	defer pc.Close()
	pc.StartRecording()
	if err := pc.Press("a<wait1s>b<wait1s>c"); err != nil {
		fmt.Println(err)
	}
	if _, err := pc.Run(context.Background(), emu.Until{Time: 3 * time.Second}); err != nil {
		fmt.Println(err)
	}
	file, _ := pc.Recording()
	animation, err := gif.DecodeAll(bytes.NewReader(file))
	fmt.Println(len(animation.Image), "pictures", err)
	// Output: 3 pictures <nil>
}
