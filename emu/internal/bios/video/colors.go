package video

// The colours that a mode set loads into the DAC. Each component has six bits.

const (
	dim    = 0x15
	normal = 0x2A
	bright = dim + normal
)

// dacEGA is the EGA's 64 colours, whose bits are rgbRGB.
func dacEGA(index int) (rgb [3]uint8) {
	if index < 64 {
		for c := range rgb {
			rgb[c] = uint8(index>>(2-c)&1*normal + index>>(5-c)&1*dim)
		}
	}
	return rgb
}

// dacCGA is the 16 colours of a CGA monitor, with the intensity in bit 4.
func dacCGA(index int) [3]uint8 {
	if index >= 64 {
		return [3]uint8{}
	}
	return dacEGA(int(paletteEGA[index&7|index>>1&8]))
}

// dacMono is an MDA monitor, with the video signal in bit 3 and the intensity in bit 4.
func dacMono(index int) [3]uint8 {
	if index >= 64 {
		return [3]uint8{}
	}
	level := [4]uint8{0, normal, normal, bright}[index>>3&3]
	return [3]uint8{level, level, level}
}

var grayRamp = [16]uint8{0, 5, 8, 11, 14, 17, 20, 24, 28, 32, 36, 40, 45, 50, 56, 63}

// wheelLevels are the five levels of each colour wheel: three brightnesses by three saturations.
var wheelLevels = [9][5]uint8{
	{0, 16, 31, 47, 63}, {31, 39, 47, 55, 63}, {45, 49, 54, 58, 63},
	{0, 7, 14, 21, 28}, {14, 17, 21, 24, 28}, {20, 22, 24, 26, 28},
	{0, 4, 8, 12, 16}, {8, 10, 12, 14, 16}, {11, 12, 13, 15, 16},
}

// dac256 is mode 13h: 16 colours, 16 grays, nine wheels of 24 hues from blue through red, and black.
func dac256(index int) (rgb [3]uint8) {
	const hues = 24
	wheel := (index - 32) / hues
	switch {
	case index < 16:
		return dacEGA(int(paletteEGA[index]))
	case index < 32:
		level := grayRamp[index-16]
		return [3]uint8{level, level, level}
	case wheel < len(wheelLevels):
		for c := range rgb {
			// Each component rises, holds and falls, a third of a turn after the one before.
			phase := (index - 32 + hues - 8*c) % hues
			rgb[c] = wheelLevels[wheel][max(0, min(phase, 4, 16-phase))]
		}
	}
	return rgb
}

// toGray weighs red, green and blue as 30, 59 and 11 in a hundred.
func toGray(rgb [3]uint8) [3]uint8 {
	level := uint8(min((77*int(rgb[0])+151*int(rgb[1])+28*int(rgb[2])+128)/256, bright))
	return [3]uint8{level, level, level}
}
