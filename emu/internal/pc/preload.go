package pc

import "fmt"

// Preload is bytes that are put in RAM at each reset.
type Preload struct {
	Address uint64
	Data    []byte
}

func checkPreload(all []Preload, ramSize uint64) error {
	const holeStart, holeEnd = 0xA0000, 0x100000 // video memory and the ROMs
	for _, p := range all {
		size := uint64(len(p.Data))
		if p.Address > ramSize || size > ramSize-p.Address || p.Address < holeEnd && p.Address+size > holeStart {
			return fmt.Errorf("the %d bytes to be loaded at %#x do not lie in RAM, which is below %#x and from %#x to %#x", size, p.Address, holeStart, holeEnd, ramSize)
		}
	}
	return nil
}
