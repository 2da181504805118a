package gdb

import (
	"bufio"
	"bytes"
	"context"
	"encoding/hex"
	"encoding/xml"
	"fmt"
	"io"
	"net"
	"regexp"
	"strings"
	"testing"
	"time"

	"example.com/bootlab/emu/internal/linux"
	"example.com/bootlab/images"
)

func frame(data string) string { return fmt.Sprintf("$%s#%02x", data, checksum([]byte(data))) }

// client talks to a session as gdb would, or as it never would.
type client struct {
	t    *testing.T
	conn net.Conn
	r    *bufio.Reader
}

func connect(t *testing.T, d *debugger) *client {
	ours, theirs := net.Pipe()
	done := make(chan struct{})
	go func() {
		defer close(done)
		serveConnection(t.Context(), d, theirs)
	}()
	t.Cleanup(func() { <-done })
	if err := ours.SetDeadline(time.Now().Add(time.Minute)); err != nil {
		t.Fatal(err)
	}
	return &client{t, ours, bufio.NewReader(ours)}
}

// exchange sends raw bytes, and expects raw bytes.
func (c *client) exchange(sent, want string) {
	c.t.Helper()
	if _, err := io.WriteString(c.conn, sent); err != nil {
		c.t.Fatal(err)
	}
	got := make([]byte, len(want))
	if _, err := io.ReadFull(c.r, got); err != nil || string(got) != want {
		c.t.Fatalf("%.60q was answered with %q, want %q (%v)", sent, got, want, err)
	}
}

// ask sends a packet with acknowledgements off, and returns the reply.
func (c *client) ask(packet string) string {
	c.t.Helper()
	c.exchange(frame(packet), "$")
	m, err := readPacket(c.r)
	if err != nil || m.kind != goodPacket {
		c.t.Fatalf("%.60q was answered with %+v (%v)", packet, m, err)
	}
	return m.data
}

func connectWithoutAcks(t *testing.T, d *debugger) *client {
	c := connect(t, d)
	c.exchange(frame("QStartNoAckMode"), "+"+frame("OK"))
	return c
}

const counter = "again: inc eax\nadc ebx, 0\njmp again"

func TestFraming(t *testing.T) {
	c := connect(t, newRig(t, sector(t, counter), "", Options{}).debugger)
	stopped := frame("T05thread:1;")
	c.exchange("+noise"+frame("?"), "+"+stopped)
	c.exchange("-", stopped)
	c.exchange("$?#00", "-")
	c.exchange("$?#zz", "-")
	c.exchange("$m7c00"+frame("?"), "+"+stopped)
	c.exchange(frame(strings.Repeat("m", 1<<20)), "+"+frame(errMalformed))
	c.exchange(frame(""), "+"+frame(""))
	c.exchange(frame("c")+"\x03", "+"+frame("T02thread:1;"))
	c.exchange("\x03"+frame("c"), "+"+frame("T02thread:1;")) // one that comes early is kept
	c.exchange("\x03"+frame("bs"), "+"+frame("T02thread:1;"))
	c.exchange(frame("QStartNoAckMode"), "+"+frame("OK"))
	c.exchange("+$?#00", frame(errMalformed))
	c.exchange(frame("m7c00,2"), frame("6640"))
}

func TestPackets(t *testing.T) {
	c := connectWithoutAcks(t, newRig(t, sector(t, counter), "", Options{}).debugger)
	for _, exchange := range [][2]string{
		{"vMustReplyEmpty", ""}, {"qCRC:0,1", ""}, {"Z5,0,1", ""}, {"qXfer:libraries:read::0,10", ""}, {"qXfer:features:write:a:0:", ""},
		{"qXfer:features:read:other.xml:0,10", "E00"}, {"qXfer:features:read:target.xml", "E00"},
		{"qXfer:features:read:target.xml:0,0", "E00"},
		{"qXfer:features:read:target.xml:0,5", "m<?xml"}, {"qXfer:features:read:target.xml:fffff,5", errMalformed},
		{"m7c00", errMalformed}, {"mzz,1", errMalformed}, {"m-1,1", errMalformed}, {"m10000000000000000,1", errMalformed},
		{"mffffffff,8", "00"}, {"m100000000,1", errNoMemory},
		{"M9000,2:01", errMalformed}, {"M9000,1:0", errMalformed}, {"M9000,ffffffffffff:00", errMalformed}, {"Mffff0,1:00", errNoMemory},
		{"X9000,0:", "OK"}, {"X9000,1:}", errMalformed}, {"X9000,5:}\x03}\x04}]}\x0a\x03", "OK"}, {"m9000,5", "23247d2a03"},
		{"p8", "007c0000"}, {"p99", errMalformed}, {"P0=01", errMalformed}, {"Pa=00000100", errRefused}, {"G00", errMalformed},
		{"Pa=c0070000", "OK"}, {"p8", "00f80000"}, {"P8=007c0000", "OK"}, {"pa", "c0070000"}, // cs moves the linear pc
		{"Pb=00100000", "OK"}, {"P4=f0ff0100", "OK"}, {"pb", "00100000"}, {"P4=00700000", "OK"}, {"pb", "00000000"},
		{"Hg0", "OK"}, {"Hc-1", "OK"}, {"Hg2", errRefused}, {"T1", "OK"}, {"T2", errRefused},
		{"Z0,7c02", errMalformed}, {"Z2,9000,0", errMalformed}, {"Z2,0,100001", errNoRoom}, {"Z2,ffffffffffffffff,2", errMalformed},
		{"vCont", errMalformed}, {"vCont;x", errMalformed}, {"vCont;s:2", errMalformed}, {"Czz", errMalformed}, {"qRcmd,7", errMalformed},
		{"Z0,7c02,1", "OK"}, {"Z0,7c02,1", "OK"}, {"c", "T05thread:1;"}, {"p8", "027c0000"}, {"m7c02,1", "66"},
		{"z0,7c02,1", "OK"}, {"z0,7c02,1", "OK"}, {"vCont;r7c00,7c06:1;c", "T05thread:1;"}, {"p8", "067c0000"},
		{"s7c02", "T05thread:1;"}, {"p8", "067c0000"}, {"bc", "T05replaylog:begin;thread:1;"}, {"?", "T05replaylog:begin;thread:1;"},
	} {
		if got := c.ask(exchange[0]); got != exchange[1] {
			t.Errorf("%q was answered with %q, want %q", exchange[0], got, exchange[1])
		}
	}
	if got := c.ask("m0,ffffffffffffffff"); len(got) != MaxPacket {
		t.Errorf("a huge read was answered with %d bytes", len(got))
	}
	changed := "78563412" + c.ask("g")[8:]
	if c.ask("G"+changed) != "OK" || c.ask("g") != changed {
		t.Error("G did not set eax, and that alone")
	}
	c.ask("qSupported:swbreak+;hwbreak+")
	if c.ask("Z1,7c06,1"); c.ask("c") != "T05hwbreak:;thread:1;" {
		t.Error("a gdb that asks for the kind of breakpoint was not told")
	}
}

func TestDescriptionsMatchTheRegisters(t *testing.T) {
	r := newRig(t, sector(t, counter), "", Options{})
	for _, l := range []*layout{newLayout(16, false), newLayout(32, false), newLayout(64, false), newLayout(64, true)} {
		var target struct {
			Registers []struct {
				Bits int `xml:"bitsize,attr"`
			} `xml:"feature>reg"`
		}
		if err := xml.Unmarshal([]byte(l.description()), &target); err != nil || len(target.Registers) != len(l.registers) {
			t.Fatalf("%d bits: %d of %d registers (%v)", l.bits, len(target.Registers), len(l.registers), err)
		}
		for i, described := range target.Registers {
			if got := len(l.registers[i].read(r.cpu)); 8*got != described.Bits {
				t.Errorf("%s has %d bytes for %d bits", l.registers[i].name, got, described.Bits)
			}
		}
	}
}

// recording is a connection on which all has been said beforehand. It stays
// open until the session has answered a last packet, so that no run is interrupted by its end.
type recording struct {
	sent    io.Reader
	replies bytes.Buffer
	closed  chan struct{}
}

func (r *recording) Read(p []byte) (int, error) {
	if n, _ := r.sent.Read(p); n > 0 {
		return n, nil
	}
	<-r.closed
	return 0, io.EOF
}

func (r *recording) Write(p []byte) (int, error) { return r.replies.Write(p) }
func (r *recording) Close() error                { return nil }

// processDebugger runs a program that stores to its stack, writes a byte and exits.
func processDebugger(t *testing.T, options Options) *debugger {
	program := assemble(t, `bits 64
		mov ecx, 20
	again:	push rcx
		loop again
		mov eax, 1
		mov edi, eax
		mov edx, eax
		mov rsi, rsp
		syscall
		mov eax, 60
		syscall`)
	guest, err := linux.New((&images.Executable{Base: 0x400000, Code: program.Code}).Bytes(), linux.Config{WorkDir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { guest.Close() })
	return newDebugger(NewProcess(guest), options)
}

// FuzzPackets takes each line of its input for a packet, and the whole for raw bytes as well.
func FuzzPackets(f *testing.F) {
	monitor := func(line string) string { return "qRcmd," + hex.EncodeToString([]byte(line)) + "\n" }
	for _, seed := range []string{
		"qSupported:swbreak+\nQStartNoAckMode\nqXfer:features:read:target.xml:0,fff\nqXfer:auxv:read::0,fff\n?\ng\np8\nm7c00,20",
		"Z0,7c3a,1\nZ2,8000,2\nZ3,400078,4\nc\ns\nbs\nbc\nz2,8000,2\nbc\nvCont;c\nC0b\nC15",
		"s\ns\nP0=01000000\nP8=007d0000\nPa=00f00000\nP9=00030000\nP10=7800400000000000\nM7c00,2:0f0b\nX400078,1:}]\nbs\nc\nbs\nS04",
		"vCont;r7c00,7d00:1\nc7c00\nS05;7c02\nvCont;s:1;c\nHg0\nT1\nvKill;1",
		monitor("keys ab<enter>") + monitor("break-int 13") + monitor("break-end") + "c\nc\nbc\n" + monitor("screen") + monitor("regs"),
		"$g#67+-\x03$m0,1#fa$#00$$#",
	} {
		f.Add(seed, false)
		f.Add(seed, true)
	}
	program := busyProgram(f)
	wellFormed := regexp.MustCompile(`^([-+]|\$[^$#]*#[0-9a-f]{2})*$`)
	f.Fuzz(func(t *testing.T, input string, process bool) {
		options := Options{MaxSteps: 20_000}
		var d *debugger
		if process {
			d = processDebugger(t, options)
		} else {
			d = newRig(t, program, "ab", options).debugger
		}
		var sent strings.Builder
		for line := range strings.SplitSeq(input, "\n") {
			sent.WriteString(frame(line))
		}
		conn := &recording{sent: strings.NewReader(sent.String() + input + "xx" + frame("D")), closed: make(chan struct{})}
		s := newSession(d, newLink(conn))
		defer s.close()
		defer close(conn.closed)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second) // a guest may have been made to sleep
		defer cancel()
		if s.serve(ctx); !s.over || !wellFormed.Match(conn.replies.Bytes()) {
			t.Errorf("the session did not answer to the end: %q", conn.replies.Bytes())
		}
	})
}

// TestAGDBWithoutXML sends what conda-forge's gdb does, which knows only its own list of registers.
func TestAGDBWithoutXML(t *testing.T) {
	for _, list := range []struct{ pc, want string }{{"p8", "007c0000"}, {"p10", "007c000000000000"}} {
		c := connectWithoutAcks(t, newRig(t, sector(t, counter), "", Options{}).debugger)
		if offered := c.ask("qSupported:swbreak+;qRelocInsn+;no-resumed+"); strings.Contains(offered, "qXfer") {
			t.Errorf("it was offered %s", offered)
		}
		c.ask("?")
		if first, pc := c.ask("g"), c.ask(list.pc); first != "55aa000000000000" || pc != list.want {
			t.Errorf("g gave %s, and %s gave %s", first, list.pc, pc)
		}
		if c.ask("p39") != "xxxxxxxx" || c.ask("P39=ffffffff") != replyOK {
			t.Error("a register that only Linux has was refused")
		}
	}
}
