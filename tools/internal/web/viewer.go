package web

import (
	"encoding/json"
	"io"
	"slices"
)

// maxUnanswered is how many pictures and pieces of serial output a page may have yet to draw. Later changes wait, and merge.
const maxUnanswered = 4

// viewer is one open page.
type viewer struct {
	socket *webSocket
	woken  chan struct{}

	// These tell what the page has been sent. Server.mu guards them.
	status                         Status
	boots, serial, messages, tones int
	stale                          tileSet
	unanswered                     int
}

func (v *viewer) wake() {
	select {
	case v.woken <- struct{}{}:
	default:
	}
}

func (s *Server) serveViewer(socket *webSocket) {
	v := &viewer{socket: socket, woken: make(chan struct{}, 1)}
	status := tryLater
	if s.addViewer(v) {
		gone := make(chan struct{})
		s.connections.Go(func() { s.sendUpdates(v, gone) })
		status = s.receive(v)
		close(gone)
		s.change(func() { delete(s.viewers, v) })
	}
	socket.sayGoodbye(status)
	if status != closedNormally {
		// To close with data unread would reset the connection, and the page might not learn why.
		_, _ = io.Copy(io.Discard, socket.in)
	}
}

func (s *Server) addViewer(v *viewer) (added bool) {
	s.change(func() {
		added = len(s.viewers) < maxViewers
		if added {
			v.stale = allTiles(s.frame.Rect)
			v.boots = s.boots
			v.tones = max(s.tones.total-1, 0) // only what sounds now
			s.viewers[v] = struct{}{}
		}
	})
	return added
}

// update is a text message to the page.
type update struct {
	Clear    bool      `json:"clear,omitempty"`
	Status   *Status   `json:"status,omitempty"`
	Messages []Message `json:"messages,omitempty"`
	Tones    []Tone    `json:"tones,omitempty"`
}

// news is what a page lacks.
type news struct {
	update
	serial, picture []byte
}

func (s *Server) sendUpdates(v *viewer, gone <-chan struct{}) {
	var n news
	for {
		last := false
		select {
		case <-gone:
			return
		case <-v.woken:
		case <-s.closing.Done():
			last = true
		}
		s.collect(v, &n, last)
		if err := n.send(v.socket); err != nil {
			return // the reader finds the connection broken too
		}
		if last {
			v.socket.sayGoodbye(goingAway)
			return
		}
	}
}

// collect reuses the memory of the last picture.
func (s *Server) collect(v *viewer, n *news, last bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	n.update = update{Clear: v.boots != s.boots, Messages: s.messages.take(&v.messages), Tones: s.tones.take(&v.tones)}
	v.boots = s.boots
	if v.status != s.status {
		v.status = s.status
		n.Status = new(s.status)
	}
	n.serial = nil
	n.picture = n.picture[:0]
	if v.unanswered >= maxUnanswered && !last {
		return
	}
	n.serial = s.serial.take(&v.serial)
	if slices.Contains(v.stale, true) {
		n.picture = appendPicture(n.picture, &s.frame, v.stale.regions(s.frame.Rect))
		clear(v.stale)
	}
	for _, data := range [][]byte{n.serial, n.picture} {
		if len(data) > 0 {
			v.unanswered++
		}
	}
}

func (n *news) send(socket *webSocket) error {
	text, err := json.Marshal(n.update)
	if err == nil && string(text) != "{}" {
		err = socket.write(opText, text)
	}
	if err == nil && len(n.serial) > 0 {
		err = socket.write(opBinary, slices.Insert(n.serial, 0, serialMessage))
	}
	if err == nil && len(n.picture) > 0 {
		err = socket.write(opBinary, n.picture)
	}
	return err
}

// receive passes on what a page sends, until that ends or is malformed.
func (s *Server) receive(v *viewer) closeStatus {
	held := controls{keys: map[string]bool{}}
	defer func() { s.emit(held.releaseAll()) }()
	for {
		text, status := v.socket.read()
		if status != 0 {
			return status
		}
		var m pageMessage
		if err := json.Unmarshal(text, &m); err != nil {
			return invalidData
		}
		if m.Type == "drawn" {
			s.change(func() { v.unanswered = max(v.unanswered-1, 0) })
			continue
		}
		event, valid := held.translate(m)
		if !valid {
			return invalidData
		}
		s.emit(event)
	}
}

func (s *Server) emit(event Event) {
	if event == (Event{}) {
		return
	}
	select {
	case s.events <- event:
	case <-s.closing.Done():
	}
}
