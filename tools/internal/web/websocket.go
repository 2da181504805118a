package web

import (
	"bufio"
	"crypto/sha1"
	"encoding/base64"
	"encoding/binary"
	"io"
	"net"
	"strings"
	"sync"
	"time"
	"unicode/utf8"
)

// maxMessage bounds what a page sends at once.
const maxMessage = 512 << 10

// The frames of RFC 6455.
const (
	opContinuation = 0x0
	opText         = 0x1
	opBinary       = 0x2
	opClose        = 0x8
	opPing         = 0x9
	opPong         = 0xA

	finalBit     = 0x80
	reservedBits = 0x70
	opcodeBits   = 0x0F
	maskBit      = 0x80

	maxShortLength = 125 // and the most that a control frame holds
	length16       = 126
	length64       = 127
)

// closeStatus tells a page why its connection ends.
type closeStatus uint16

const (
	closedNormally closeStatus = 1000
	goingAway      closeStatus = 1001
	protocolError  closeStatus = 1002
	unsupported    closeStatus = 1003
	invalidData    closeStatus = 1007
	tooBig         closeStatus = 1009
	tryLater       closeStatus = 1013
)

// webSocket is the server's end of a connection. One goroutine reads, and any may write.
type webSocket struct {
	conn net.Conn
	in   *bufio.Reader

	writing sync.Mutex
	closed  bool
}

// upgrade completes the handshake, or refuses it and returns nil.
func upgrade(conn net.Conn, in *bufio.Reader, r *request) *webSocket {
	const keySize, guid = 16, "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"
	key := r.headers["sec-websocket-key"]
	nonce, err := base64.StdEncoding.DecodeString(key)
	asked := r.method == "GET" && strings.EqualFold(r.headers["upgrade"], "websocket") &&
		strings.Contains(strings.ToLower(r.headers["connection"]), "upgrade")
	if !asked || err != nil || len(nonce) != keySize || r.headers["sec-websocket-version"] != "13" {
		refused := refusal("400 Bad Request", "This address takes a WebSocket of version 13.")
		refused.headers = "Sec-WebSocket-Version: 13\r\n"
		refused.send(conn, r.method != "HEAD")
		return nil
	}
	proof := sha1.Sum([]byte(key + guid))
	_, err = io.WriteString(conn, "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"+
		"Sec-WebSocket-Accept: "+base64.StdEncoding.EncodeToString(proof[:])+"\r\n\r\n")
	if err != nil || conn.SetDeadline(time.Time{}) != nil {
		return nil
	}
	return &webSocket{conn: conn, in: in}
}

// read returns the next text message. If the status is not 0, the connection is to end with it.
func (w *webSocket) read() ([]byte, closeStatus) {
	var message []byte
	started := false
	for {
		first, payload, status := w.readFrame(maxMessage - len(message))
		opcode := first & opcodeBits
		switch {
		case status != 0:
			return nil, status
		case opcode == opClose:
			return nil, closedNormally
		case opcode == opPing:
			_ = w.write(opPong, payload) // the next read fails too
		case opcode == opPong:
		case opcode == opBinary:
			return nil, unsupported
		case opcode == opText && !started, opcode == opContinuation && started:
			started = true
			message = append(message, payload...)
			if first&finalBit != 0 {
				return message, checkText(message)
			}
		default:
			return nil, protocolError
		}
	}
}

func checkText(message []byte) closeStatus {
	if !utf8.Valid(message) {
		return invalidData
	}
	return 0
}

// readFrame returns a frame's first byte, and its payload if that is within the limit.
func (w *webSocket) readFrame(limit int) (first byte, payload []byte, status closeStatus) {
	var head [2]byte
	if _, err := io.ReadFull(w.in, head[:]); err != nil {
		return 0, nil, goingAway
	}
	first = head[0]
	length, err := w.readLength(head[1] &^ maskBit)
	isControl := first&opcodeBits >= opClose
	switch {
	case err != nil:
		return 0, nil, goingAway
	case first&reservedBits != 0, head[1]&maskBit == 0, isControl && (length > maxShortLength || first&finalBit == 0):
		return 0, nil, protocolError
	case !isControl && length > uint64(limit):
		return 0, nil, tooBig
	}
	const maskSize = 4
	data := make([]byte, maskSize+length)
	if _, err := io.ReadFull(w.in, data); err != nil {
		return 0, nil, goingAway
	}
	mask, payload := data[:maskSize], data[maskSize:]
	for i := range payload {
		payload[i] ^= mask[i%maskSize]
	}
	return first, payload, 0
}

func (w *webSocket) readLength(short byte) (uint64, error) {
	var long [8]byte
	var err error
	switch short {
	case length16:
		_, err = io.ReadFull(w.in, long[6:])
	case length64:
		_, err = io.ReadFull(w.in, long[:])
	default:
		long[7] = short
	}
	return binary.BigEndian.Uint64(long[:]), err
}

func (w *webSocket) write(opcode byte, payload []byte) error {
	head := []byte{finalBit | opcode}
	switch {
	case len(payload) <= maxShortLength:
		head = append(head, byte(len(payload)))
	case len(payload) < 1<<16:
		head = binary.BigEndian.AppendUint16(append(head, length16), uint16(len(payload)))
	default:
		head = binary.BigEndian.AppendUint64(append(head, length64), uint64(len(payload)))
	}
	w.writing.Lock()
	defer w.writing.Unlock()
	if w.closed {
		return net.ErrClosed
	}
	w.closed = opcode == opClose
	frame := net.Buffers{head, payload}
	_, err := frame.WriteTo(w.conn)
	return err
}

// sayGoodbye sends the closing frame, if the page takes it soon. No read or write lasts longer than that.
func (w *webSocket) sayGoodbye(status closeStatus) {
	_ = w.conn.SetDeadline(time.Now().Add(farewellTime))
	_ = w.write(opClose, binary.BigEndian.AppendUint16(nil, uint16(status)))
}
