// Package web shows a PC in a browser. It serves the page on loopback, and knows nothing of how the guest is run.
//
// It speaks the little HTTP and WebSocket that it needs over plain sockets, since net/http would slow the start of every run.
package web

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"net"
	"sync"
	"time"
)

const (
	maxViewers = 16
	// maxEvents wait for the host before the pages are made to wait.
	maxEvents = 256
	// farewellTime is how long Close lets the pages take their last news.
	farewellTime = 500 * time.Millisecond
)

// Server serves one PC to any number of pages. No method waits for a page.
type Server struct {
	listener net.Listener
	secret   string
	events   chan Event

	closing     context.Context
	startClose  context.CancelFunc
	connections sync.WaitGroup

	// mu is never held across a network call.
	mu      sync.Mutex
	viewers map[*viewer]struct{}
	view
}

// Serve takes over a listener on 127.0.0.1.
func Serve(listener net.Listener) *Server {
	var secret [16]byte
	rand.Read(secret[:])
	s := &Server{
		listener: listener, secret: hex.EncodeToString(secret[:]),
		events: make(chan Event, maxEvents), viewers: map[*viewer]struct{}{},
	}
	s.closing, s.startClose = context.WithCancel(context.Background())
	s.connections.Go(s.accept)
	return s
}

// URL is the page's address, which holds the secret.
func (s *Server) URL() string { return "http://" + s.listener.Addr().String() + "/" + s.secret + "/" }

// Events has what people do on the pages, in its order.
func (s *Server) Events() <-chan Event { return s.events }

// Watched reports whether a page is open.
func (s *Server) Watched() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.viewers) > 0
}

// Close sends the pages what they have not yet seen, and ends all connections.
func (s *Server) Close() error {
	s.startClose()
	err := s.listener.Close()
	s.connections.Wait()
	return err
}

func (s *Server) accept() {
	const retryDelay = 100 * time.Millisecond
	for {
		conn, err := s.listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil: // out of descriptors, until some connection ends
			time.Sleep(retryDelay)
		default:
			s.connections.Go(func() { s.serveConnection(conn) })
		}
	}
}

func (s *Server) serveConnection(conn net.Conn) {
	defer conn.Close()
	defer context.AfterFunc(s.closing, func() { time.AfterFunc(farewellTime, func() { conn.Close() }) })()
	socket := s.answer(conn)
	if socket != nil {
		s.serveViewer(socket)
	}
}
