package ata

import (
	"encoding/binary"

	"example.com/bootlab/emu/internal/pc/disk"
)

const (
	packetSize = 12
	// rawBlockSize is a block of a CD with its header and error correction.
	rawBlockSize = 2352

	featureDMA     = 0x01
	featureOverlap = 0x02
)

// During a packet command the count register tells the reason for an interrupt.
const (
	reasonCommand = 0x01
	reasonToHost  = 0x02
)

// sense tells why a packet failed: the sense key, and in the low byte the additional code.
type sense uint16

const (
	noMedium           sense = 0x023A
	unknownCommand     sense = 0x0520
	blockOutOfRange    sense = 0x0521
	invalidField       sense = 0x0524
	incompatibleFormat sense = 0x0530
	cannotSave         sense = 0x0539
	removalPrevented   sense = 0x0253
)

type cdState struct {
	sense            sense // of the last packet
	trayOpen, locked bool
}

func (d *drive) awaitPacket() {
	if d.registers[regFeatures]&featureOverlap != 0 {
		d.abort()
		return
	}
	d.registers[regCount] = reasonCommand
	d.open(receivingPacket, packetSize)
}

// endPacket is the status phase. Its sense is 0 if all went well.
func (d *drive) endPacket(s sense) {
	d.cd.sense = s
	d.err = uint8(s>>8) << 4
	d.registers[regCount] = reasonCommand | reasonToHost
	if s != 0 {
		d.finish(statusReady | statusError)
		return
	}
	d.finish(statusIdle)
}

// reply sends data, or as much of it as the packet has room for.
func (d *drive) reply(data []byte, room int) {
	size := copy(d.transfer.buffer[:], data[:min(len(data), room)])
	d.transfer.buffer[size] = 0 // pads the last word
	d.transfer.left = 0
	d.beginReply(size)
}

// replyWithBlocks sends a part of the CD.
func (d *drive) replyWithBlocks(first, count uint32, blockSize int) {
	switch {
	case count == 0:
		d.endPacket(0)
	case uint64(first)+uint64(count) > d.disk.Blocks():
		d.endPacket(blockOutOfRange)
	default:
		d.transfer.next = uint64(first)
		d.transfer.left = count
		d.transfer.blockSize = blockSize
		d.loadBlock()
		d.beginReply(blockSize)
	}
}

func (d *drive) loadBlock() {
	const sync, modeOne = "\x00\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\x00", 1
	t := &d.transfer
	data := t.buffer[:]
	if t.blockSize == rawBlockSize {
		clear(data)
		header := append(append([]byte(sync), timeOf(t.next)...), modeOne)
		data = data[copy(data, header):]
	}
	d.disk.ReadBlock(t.next, (*[disk.BlockSize]byte)(data))
	t.next++
	t.left--
	t.position = 0
}

func (d *drive) beginReply(size int) {
	t := &d.transfer
	t.byDMA = d.registers[regFeatures]&featureDMA != 0
	t.burstSize = uint32(min(binary.LittleEndian.Uint16(d.registers[regMiddle:]), 0xFFFE))
	switch {
	case size == 0:
		d.endPacket(0)
	case t.byDMA:
		d.open(sendingReply, size)
		d.channel.runDMA()
	case t.burstSize < 2:
		d.abort()
	default:
		d.open(sendingReply, size)
		d.announceBurst()
	}
}

// announceBurst tells the host how many bytes to read next, which is no more than the limit that it set.
func (d *drive) announceBurst() {
	t := &d.transfer
	size := uint64(t.end-t.position) + uint64(t.left)*uint64(t.blockSize)
	if size > uint64(t.burstSize) {
		size = uint64(t.burstSize &^ 1)
	}
	t.burstLeft = uint32(size)
	binary.LittleEndian.PutUint16(d.registers[regMiddle:], uint16(size))
	d.registers[regCount] = reasonToHost
	d.channel.interrupt()
}

func (d *drive) continueReply(sent int) {
	t := &d.transfer
	if t.position >= t.end {
		if t.left == 0 {
			d.endPacket(0)
			return
		}
		d.loadBlock()
	}
	if t.byDMA {
		return
	}
	t.burstLeft -= uint32(sent)
	if t.burstLeft == 0 {
		d.announceBurst()
	}
}
