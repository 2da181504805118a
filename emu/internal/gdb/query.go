package gdb

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// answerNamed answers the packets that start with a whole name.
func (s *session) answerNamed(ctx context.Context, packet string) string {
	name, rest := packet, ""
	end := strings.IndexAny(packet, ":;,")
	if end >= 0 {
		name, rest = packet[:end], packet[end+1:]
	}
	switch name {
	case "qSupported":
		return s.supported(rest)
	case "QStartNoAckMode":
		s.link.noAcks = true
		return replyOK
	case "qXfer":
		return s.transfer(rest)
	case "qRcmd":
		line, ok := fromHex(rest)
		if !ok {
			return errMalformed
		}
		if strings.TrimSpace(string(line)) == "quit" { // as in QEMU
			s.end(Killed)
			return replyOK
		}
		s.print(s.monitor(string(line)))
		if s.quitting {
			s.end(Killed)
		}
		return replyOK
	case "qAttached": // so that leaving gdb lets the guest run on
		return "1"
	case "qC":
		return fmt.Sprintf("QC%x", s.focus+1)
	case "qfThreadInfo":
		return s.threadList()
	case "qThreadExtraInfo":
		return s.describeThread(rest)
	case "qsThreadInfo":
		return "l"
	case "qSymbol":
		return replyOK
	case "vCont?":
		return "vCont;c;C;s;S;r"
	case "vCont":
		return s.resumeThreads(ctx, rest)
	case "vKill":
		s.end(Killed)
		return replyOK
	}
	return unsupported
}

func (s *session) supported(features string) string {
	s.features = strings.Split(features, ";")
	if s.isGDB() { // until it reads the description, if it ever does
		s.useBuiltInLayout(s.likelyBits())
	}
	reply := fmt.Sprintf("PacketSize=%x;QStartNoAckMode+;swbreak+;hwbreak+;vContSupported+;ReverseStep+;ReverseContinue+", MaxPacket)
	for _, object := range s.objects() {
		reply += ";qXfer:" + object + ":read+"
	}
	return reply
}

// objects lists what qXfer can read.
func (s *session) objects() []string {
	var objects []string
	if !s.lacksXML() {
		objects = append(objects, "features")
	}
	if s.process != nil {
		objects = append(objects, "auxv")
	}
	if s.options.Executable != "" {
		objects = append(objects, "exec-file")
	}
	return objects
}

// transfer answers qXfer:OBJECT:read:ANNEX:OFFSET,LENGTH.
func (s *session) transfer(request string) string {
	const errBadRequest = "E00" // as the protocol prescribes here
	fields := strings.Split(request, ":")
	if len(fields) < 2 || fields[1] != "read" || !slices.Contains(s.objects(), fields[0]) {
		return unsupported
	}
	offset, length, ok := parsePair(fields[len(fields)-1])
	var data string
	switch {
	case !ok || len(fields) != 4 || length == 0:
		return errBadRequest
	case fields[0] == "auxv" && fields[2] == "":
		data = string(s.process.guest.Auxv)
	case fields[0] == "exec-file":
		data = s.options.Executable
	case fields[0] == "features" && fields[2] == "target.xml":
		if offset == 0 {
			s.describeTarget()
		}
		data = s.layout.description()
	default:
		return errBadRequest
	}
	if offset > uint64(len(data)) {
		return errMalformed
	}
	data = data[offset:]
	length = min(length, MaxPacket/2-1) // escapes may double the data
	if uint64(len(data)) > length {
		return "m" + escape(data[:length])
	}
	return "l" + escape(data)
}
