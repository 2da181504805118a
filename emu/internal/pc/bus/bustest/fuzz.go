package bustest

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"example.com/bootlab/emu/internal/pc/bus"
)

// FuzzPorts reads and writes a chip's ports at random, and lets time pass. The chip must not panic
// or leave a timer in the past, and must answer the same again after it has gone back to a checkpoint.
func FuzzPorts(f *testing.F, newChip func() bus.Device, ports ...uint16) {
	for seed := range uint8(8) {
		steps := make([]byte, 2000)
		_, _ = rand.NewChaCha8([32]byte{seed}).Read(steps) // it cannot fail
		f.Add(steps)
	}
	f.Fuzz(func(t *testing.T, steps []byte) {
		r := New(t, newChip())
		half := len(steps) / 2
		r.play(t, steps[:half], ports)
		restore, then := r.Save(), *r.Stalls
		first := r.play(t, steps[half:], ports)
		*r.Stalls = then
		restore()
		if again := r.play(t, steps[half:], ports); !bytes.Equal(first, again) {
			t.Errorf("the chip answered\n% X\nand, from a checkpoint,\n% X", first, again)
		}
	})
}

// play takes pairs of an action and a value, and returns what was read.
func (r *Rig) play(t *testing.T, steps []byte, ports []uint16) (read []byte) {
	const actions, wait, firstWrite = 8, 0, 3
	for ; len(steps) >= 2; steps = steps[2:] {
		action, value := steps[0]%actions, steps[1]
		port := ports[int(steps[0]/actions)%len(ports)]
		switch {
		case action == wait:
			r.Stall(1 << (value % 32))
			r.RunTimers()
		case action < firstWrite:
			read = append(read, r.In8(port))
		default:
			r.Out8(port, value)
		}
		if r.NextDeadline() <= r.Now() {
			t.Fatalf("after %02X %02X, a timer is due at %d, and it is %d", steps[0], value, r.NextDeadline(), r.Now())
		}
	}
	return read
}
