package picture

import (
	"image"
	"image/color"
	"image/draw"
	"strings"
	"testing"
)

func twoColors(size image.Point, lit ...image.Point) *image.Paletted {
	p := image.NewPaletted(image.Rectangle{Max: size}, color.Palette{color.Black, color.RGBA{0xA8, 0x57, 0, 0xFF}})
	for _, at := range lit {
		p.SetColorIndex(at.X, at.Y, 1)
	}
	return p
}

func TestDifference(t *testing.T) {
	size := image.Pt(8, 4)
	want := image.NewRGBA(image.Rect(10, 10, 18, 14))
	draw.Draw(want, want.Rect, twoColors(size, image.Pt(1, 1)), image.Point{}, draw.Src)
	for _, test := range []struct {
		got     image.Image
		ignored image.Rectangle
		words   string
	}{
		{got: twoColors(size, image.Pt(1, 1))},
		{got: twoColors(size), ignored: image.Rect(1, 1, 2, 2)},
		{got: twoColors(size), words: "pixel 1,1 is #000000, not #A85700"},
		{got: twoColors(size, image.Pt(7, 0)), words: "2 pixels differ between 1,0 and 7,1; pixel 7,0 is #A85700, not #000000"},
		{got: twoColors(image.Pt(4, 8)), words: "the picture is 4×8, not 8×4"},
	} {
		words := Difference(test.got, want, test.ignored)
		if words != test.words {
			t.Errorf("got %q, want %q", words, test.words)
		}
	}
}

func TestDecode(t *testing.T) {
	original := twoColors(image.Pt(8, 4), image.Pt(3, 2))
	file, _ := PNG(original)
	if back, err := Decode(file); err != nil || Difference(back, original) != "" {
		t.Errorf("the picture did not come back: %v", err)
	}
	wide, _ := PNG(twoColors(image.Pt(MaxSide+1, 1)))
	for words, file := range map[string][]byte{"not a PNG": []byte("GIF89a"), "damaged": file[:len(file)-20], "limit": wide} {
		if _, err := Decode(file); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}
