package qemu

import (
	"bufio"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	// maxTransfer is the most memory in one packet: QEMU takes 4096 hexadecimal digits.
	maxTransfer = 1024
	// maxBatch keeps the requests that are under way within a socket's buffer.
	maxBatch = 48
	// maxPacket bounds a reply.
	maxPacket = 1 << 16
)

// stub is a client of QEMU's gdb stub. Requests go in batches, since a round trip
// costs more than any of them.
type stub struct {
	*failure
	conn  net.Conn
	input *bufio.Reader
	// oneAtATime is for qemu-x86_64, which waits for the acknowledgement of each reply.
	oneAtATime bool
}

func newStub(conn net.Conn, f *failure, oneAtATime bool) *stub {
	s := &stub{failure: f, conn: conn, input: bufio.NewReader(conn), oneAtATime: oneAtATime}
	// QEMU sets single registers only for a client that has asked for their description.
	s.ask("qXfer:features:read:target.xml:0,100")
	return s
}

// ask returns the reply to each request: for a monitor command, what it printed.
// A request that resumes the guest must come last, since any byte stops it again.
func (s *stub) ask(requests ...string) []string {
	replies, size := make([]string, 0, len(requests)), maxBatch
	if s.oneAtATime {
		size = 1
	}
	for chunk := range slices.Chunk(requests, size) {
		var packets []byte
		for _, request := range chunk {
			packets = packet(packets, request)
		}
		s.send(packets)
		for _, request := range chunk {
			replies = append(replies, s.replyTo(request))
		}
	}
	return replies
}

func packet(to []byte, request string) []byte {
	return fmt.Appendf(to, "$%s#%02x", request, checksum(request))
}

// batch is requests that may not fail, each with what takes its reply.
type batch struct {
	requests []string
	takers   []func(reply string) // nil for a reply that says nothing
}

func (b *batch) add(request string, take func(reply string)) {
	b.requests = append(b.requests, request)
	b.takers = append(b.takers, take)
}

func (b *batch) port(port uint16, take func(uint8)) {
	b.add(in8(port), func(reply string) { take(uint8(portValue(reply))) })
}

func (b *batch) memory(addr uint64, size int, take func(uint64)) {
	b.add(peek(addr, size), func(reply string) { take(numberOf(reply)) })
}

func (b *batch) run(s *stub) {
	for i, reply := range s.must(b.requests...) {
		if b.takers[i] != nil {
			b.takers[i](reply)
		}
	}
}

// must is ask for requests that may not fail.
func (s *stub) must(requests ...string) []string {
	replies := s.ask(requests...)
	for i, reply := range replies {
		if refused(reply) {
			s.fail(fmt.Errorf("its gdb stub answered %q to %.40q", reply, requests[i]))
		}
	}
	return replies
}

func refused(reply string) bool { return reply == "" || len(reply) == 3 && reply[0] == 'E' }

func (s *stub) send(data []byte) {
	if s.err == nil {
		s.fail(s.conn.SetDeadline(time.Now().Add(replyTimeout)))
		_, err := s.conn.Write(data)
		s.fail(err)
	}
}

func (s *stub) replyTo(request string) string {
	printed := ""
	for s.err == nil {
		reply, err := readPacket(s.input)
		if err != nil {
			s.fail(fmt.Errorf("its gdb stub broke off: %w", err))
			break
		}
		if s.oneAtATime {
			s.send([]byte{'+'})
		}
		switch {
		case strings.HasPrefix(reply, "T") && request != "s" && request != "c": // left over from a stop that QMP has told of
		case strings.HasPrefix(reply, "O") && reply != "OK":
			printed += string(bytesOf(reply[1:]))
		case printed != "":
			return printed
		default:
			return reply
		}
	}
	return ""
}

// readPacket skips acknowledgements. QEMU neither escapes nor compresses the replies used here.
func readPacket(r *bufio.Reader) (string, error) {
	var body []byte
	for started := false; len(body) < maxPacket; {
		b, err := r.ReadByte()
		switch {
		case err != nil:
			return "", err
		case b == '$':
			started, body = true, body[:0]
		case started && len(body) >= 2 && body[len(body)-2] == '#':
			text := string(body[:len(body)-2])
			sum, err := strconv.ParseUint(string([]byte{body[len(body)-1], b}), 16, 8)
			if err != nil || uint8(sum) != checksum(text) {
				return "", errors.New("a packet has a wrong checksum")
			}
			return text, nil
		case started:
			body = append(body, b)
		}
	}
	return "", errors.New("a packet has no end")
}

func checksum(text string) (sum uint8) {
	for i := range len(text) {
		sum += text[i]
	}
	return sum
}

// bytesOf decodes a reply. An error, such as E14, has no bytes.
func bytesOf(reply string) []byte {
	data, err := hex.DecodeString(reply)
	if err != nil {
		return nil
	}
	return data
}

// numberOf decodes up to eight bytes of memory.
func numberOf(reply string) uint64 {
	var word [8]byte
	copy(word[:], bytesOf(reply))
	return binary.LittleEndian.Uint64(word[:])
}

// portValue decodes what the monitor prints for an input: "portb[0x0064] = 0x1c".
func portValue(reply string) uint32 {
	_, digits, _ := strings.Cut(reply, "= 0x")
	value, _ := strconv.ParseUint(strings.TrimSpace(digits), 16, 32)
	return uint32(value)
}

// The requests.
const (
	physicalAddresses = "Qqemu.PhyMemMode:1"
	linearAddresses   = "Qqemu.PhyMemMode:0" // which also reach into ROM
)

func peek(addr uint64, size int) string    { return fmt.Sprintf("m%x,%x", addr, size) }
func poke(addr uint64, data []byte) string { return fmt.Sprintf("M%x,%x:%x", addr, len(data), data) }
func setBreakpoint(addr uint64) string     { return fmt.Sprintf("Z0,%x,1", addr) }
func clearBreakpoint(addr uint64) string   { return fmt.Sprintf("z0,%x,1", addr) }
func humanCommand(line string) string      { return fmt.Sprintf("qRcmd,%x", line) }

func pokeNumber(addr uint64, size int, value uint64) string {
	return poke(addr, binary.LittleEndian.AppendUint64(nil, value)[:size])
}

func pokeAll(addr uint64, data []byte) (requests []string) {
	for part := range slices.Chunk(data, maxTransfer) {
		requests = append(requests, poke(addr, part))
		addr += maxTransfer
	}
	return requests
}

func in8(port uint16) string  { return humanCommand(fmt.Sprintf("i /b %#x", port)) }
func in32(port uint16) string { return humanCommand(fmt.Sprintf("i /w %#x", port)) }

func out8(port uint16, v uint8) string   { return humanCommand(fmt.Sprintf("o /b %#x %#x", port, v)) }
func out16(port, v uint16) string        { return humanCommand(fmt.Sprintf("o /h %#x %#x", port, v)) }
func out32(port uint16, v uint32) string { return humanCommand(fmt.Sprintf("o /w %#x %#x", port, v)) }

// read fills data from memory. What cannot be read is left as zeros.
func (s *stub) read(addr uint64, data []byte) {
	var requests []string
	for at := 0; at < len(data); at += maxTransfer {
		requests = append(requests, peek(addr+uint64(at), min(maxTransfer, len(data)-at)))
	}
	clear(data)
	for i, reply := range s.ask(requests...) {
		copy(data[i*maxTransfer:], bytesOf(reply))
	}
}

// trapped reports whether a stop reply tells of a finished step or a breakpoint.
func trapped(reply string) bool {
	return strings.HasPrefix(reply, "T05") || strings.HasPrefix(reply, "S05")
}
