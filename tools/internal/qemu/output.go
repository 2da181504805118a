package qemu

import (
	"errors"
	"io"
	"os"
	"slices"
)

// QEMU writes each channel to a file of its own, and all of them to one more, which gives their order.
// The exit port comes after the channels of text.
const (
	numChannels = 3
	exitChannel = numChannels
	numFiles    = numChannels + 1
	mergedFile  = "output"
)

var channelFiles = [numFiles]string{"teletype", "serial", "debugcon", "exit"}

// outputs passes on what the guest has said. It reads only while the machine is stopped.
type outputs struct {
	merged  *os.File
	files   [numFiles]*os.File
	exited  bool
	status  uint8
	writers [numChannels]io.WriteCloser
}

func (o *outputs) open(path func(string) string) (err error) {
	o.merged, err = os.Open(path(mergedFile))
	for i := 0; i < numFiles && err == nil; i++ {
		o.files[i], err = os.Open(path(channelFiles[i]))
	}
	return err
}

func (o *outputs) close() {
	for _, file := range append(o.files[:], o.merged) {
		_ = file.Close() // it was only read, if it was opened at all
	}
}

// drain reports whether there was anything new. It drops what follows the status.
func (o *outputs) drain() (bool, error) {
	merged, err := io.ReadAll(o.merged)
	if len(merged) == 0 || o.exited || err != nil {
		return false, err
	}
	var parts [numFiles][]byte
	for i, file := range o.files {
		if parts[i], err = io.ReadAll(file); err != nil {
			return true, err
		}
	}
	for _, channel := range unmerge(merged, parts) {
		if channel == exitChannel {
			o.exited, o.status = true, parts[channel][0]
			break
		}
		if _, err := o.writers[channel].Write(parts[channel][:1]); err != nil {
			return true, err
		}
		parts[channel] = parts[channel][1:]
	}
	return true, nil
}

func (o *outputs) flush() (err error) {
	for _, w := range o.writers {
		err = errors.Join(err, w.Close())
	}
	return err
}

// unmerge returns the channel of each byte of merged. Equal bytes may be given to either
// channel, as long as the rest still fits. If nothing fits, the channels follow one another.
func unmerge(merged []byte, parts [numFiles][]byte) []uint8 {
	const maxDeadEnds = 1 << 20
	var taken [numFiles]int
	var order []uint8
	deadEnds := map[[numFiles]int]bool{}
	for channel := uint8(0); len(order) < len(merged) && len(deadEnds) < maxDeadEnds; {
		switch {
		case channel < numFiles && !deadEnds[taken]:
			part := parts[channel][taken[channel]:]
			if len(part) > 0 && part[0] == merged[len(order)] {
				taken[channel]++
				order, channel = append(order, channel), 0
			} else {
				channel++
			}
		case len(order) == 0:
			merged = nil
		default:
			deadEnds[taken] = true
			last := order[len(order)-1]
			taken[last]--
			order, channel = order[:len(order)-1], last+1
		}
	}
	for channel, part := range parts {
		order = append(order, slices.Repeat([]uint8{uint8(channel)}, len(part)-taken[channel])...)
	}
	return order
}
