package qemu

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"image"
	"os"

	"example.com/bootlab/emu"
)

// The registers of the CRT controller that shape a text screen.
const (
	crtcLastColumn  = 0x01
	crtcOverflow    = 0x07
	crtcCellHeight  = 0x09
	crtcCursorFirst = 0x0A
	crtcCursorLast  = 0x0B
	crtcStart       = 0x0C
	crtcCursor      = 0x0E
	crtcLastLine    = 0x12
	crtcStride      = 0x13
)

// readCard returns those registers, and the graphics controller's miscellaneous one. The guest's indexes stay.
func (p *PC) readCard() (crtc [crtcStride + 1]int, misc int) {
	const miscOutput, graphics, graphicsMisc, mono, color = 0x3CC, 0x3CE, 6, 0x3B4, 0x3D4
	replies := p.stub.must(in8(miscOutput), in8(graphics), in8(mono), in8(color))
	port, index := uint16(mono), portValue(replies[2])
	if portValue(replies[0])&1 != 0 {
		port, index = color, portValue(replies[3])
	}
	wanted := [...]uint8{
		crtcLastColumn, crtcOverflow, crtcCellHeight, crtcCursorFirst, crtcCursorLast,
		crtcStart, crtcStart + 1, crtcCursor, crtcCursor + 1, crtcLastLine, crtcStride,
	}
	requests := []string{out8(graphics, graphicsMisc), in8(graphics + 1), out8(graphics, uint8(portValue(replies[1])))}
	for _, register := range wanted {
		requests = append(requests, out8(port, register), in8(port+1))
	}
	replies = p.stub.must(append(requests, out8(port, uint8(index)))...)
	for i, register := range wanted {
		crtc[register] = int(portValue(replies[4+2*i]))
	}
	return crtc, int(portValue(replies[1]))
}

// Screen returns the characters and attributes on the screen. There are none in a graphics mode.
func (p *PC) Screen() emu.Screen {
	const maxColumns, maxRows, cursorHidden, textMemory = 160, 100, 0x20, 32 << 10
	crtc, misc := p.readCard()
	if misc&1 != 0 || p.err != nil {
		return emu.Screen{}
	}
	height := crtc[crtcCellHeight]&0x1F + 1
	lines := (crtc[crtcLastLine] | crtc[crtcOverflow]&0x02<<7 | crtc[crtcOverflow]&0x40<<3) + 1
	size := image.Pt(min(crtc[crtcLastColumn]+1, maxColumns), min(max(lines/height, 1), maxRows))
	start, stride := crtc[crtcStart]<<8|crtc[crtcStart+1], 2*crtc[crtcStride]

	memory, window := make([]byte, 2*(stride*size.Y+size.X)), [...]uint64{0xA0000, 0xA0000, 0xB0000, 0xB8000}[misc>>2&3]
	p.stub.read(window+uint64(2*start), memory[:min(len(memory), max(textMemory-2*start, 0))])
	screen := emu.Screen{Rows: make([][]emu.Cell, size.Y)}
	for y := range screen.Rows {
		for x := range size.X {
			cell := memory[2*(y*stride+x):]
			screen.Rows[y] = append(screen.Rows[y], emu.Cell{Char: cell[0], Attr: cell[1]})
		}
	}
	at := (crtc[crtcCursor]<<8 | crtc[crtcCursor+1]) - start
	if at >= 0 && stride > 0 {
		first := crtc[crtcCursorFirst]
		screen.Cursor = image.Pt(at%stride, at/stride)
		screen.CursorShown = first&cursorHidden == 0 && first&0x1F <= min(crtc[crtcCursorLast]&0x1F, height-1) &&
			screen.Cursor.In(image.Rectangle{Max: size})
	}
	return screen
}

func (p *PC) screendump() []byte {
	p.monitor.execute(command{Execute: "screendump", Arguments: json.RawMessage(`{"filename": "` + pictureFile + `"}`)})
	data, err := os.ReadFile(p.path(pictureFile))
	p.fail(err)
	return data
}

// Screenshot returns the picture on the monitor. A text cursor may be lit or not.
func (p *PC) Screenshot() image.Image {
	picture, err := parsePPM(p.screendump())
	p.fail(err)
	return picture
}

// fingerprint changes with what the screen shows.
func (p *PC) fingerprint() (sum uint32) {
	screen := p.Screen()
	if screen.Rows == nil {
		return crc32.ChecksumIEEE(p.screendump())
	}
	var cells []byte
	for _, row := range screen.Rows {
		for _, cell := range row {
			cells = append(cells, cell.Char, cell.Attr)
		}
	}
	return crc32.ChecksumIEEE(cells)
}

func parsePPM(data []byte) (*image.RGBA, error) {
	const maxSide = 1 << 14
	var width, height int
	reader := bytes.NewReader(data)
	_, err := fmt.Fscanf(reader, "P6\n%d %d\n255\n", &width, &height)
	if err != nil || min(width, height) < 0 || max(width, height) > maxSide || reader.Len() != 3*width*height {
		return new(image.RGBA), errors.New("its screendump is not a PPM picture")
	}
	picture, rgb := image.NewRGBA(image.Rect(0, 0, width, height)), data[len(data)-reader.Len():]
	for i := range width * height {
		copy(picture.Pix[4*i:], rgb[3*i:3*i+3])
		picture.Pix[4*i+3] = 0xFF
	}
	return picture, nil
}
