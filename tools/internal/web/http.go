package web

import (
	"bufio"
	"context"
	"crypto/subtle"
	"embed"
	"errors"
	"fmt"
	"io"
	"net"
	"path"
	"strings"
	"time"
)

//go:embed page
var files embed.FS

const (
	// maxHead leaves room for the cookies of other servers on 127.0.0.1.
	maxHead     = 64 << 10
	requestTime = 10 * time.Second
)

// commonHeaders keep the page from running or fetching anything foreign, and its address from leaking.
const commonHeaders = "Connection: close\r\n" +
	"Cache-Control: no-store\r\n" +
	"Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'\r\n" +
	"Cross-Origin-Resource-Policy: same-origin\r\n" +
	"Referrer-Policy: no-referrer\r\n" +
	"X-Content-Type-Options: nosniff\r\n"

type request struct {
	method, path string
	// headers are by name in lower case. Repeated ones are joined by commas.
	headers map[string]string
}

type response struct {
	status, contentType string
	// headers are further lines, each with its CR LF.
	headers string
	body    []byte
}

func refusal(status, reason string) response {
	return response{status: status, contentType: "text/plain; charset=utf-8", body: []byte(reason + "\n")}
}

var errBadRequest = errors.New("malformed request")

// answer serves a connection's one request. It returns a WebSocket if that was asked for and granted.
func (s *Server) answer(conn net.Conn) *webSocket {
	_ = conn.SetDeadline(time.Now().Add(requestTime)) // if that fails, so does the read
	// Browsers open connections ahead of need, which must not hold up the end.
	defer context.AfterFunc(s.closing, func() { conn.Close() })()
	in := bufio.NewReader(conn)
	r, err := readRequest(in)
	switch {
	case errors.Is(err, errBadRequest):
		refusal("400 Bad Request", "The request is malformed or too long.").send(conn, true)
		return nil
	case err != nil:
		return nil
	}
	name, refused := s.admit(r)
	switch {
	case refused.status != "":
		refused.send(conn, r.method != "HEAD")
	case name == "socket":
		return upgrade(conn, in, r)
	default:
		s.file(name).send(conn, r.method != "HEAD")
	}
	return nil
}

func readRequest(in *bufio.Reader) (*request, error) {
	lines, err := readHead(in)
	if err != nil {
		return nil, err
	}
	words := strings.Split(lines[0], " ")
	if len(words) != 3 || !strings.HasPrefix(words[2], "HTTP/1.") {
		return nil, errBadRequest
	}
	r := &request{method: words[0], headers: map[string]string{}}
	r.path, _, _ = strings.Cut(words[1], "?")
	for _, line := range lines[1:] {
		name, value, found := strings.Cut(line, ":")
		if !found || strings.ContainsAny(name, " \t") {
			return nil, errBadRequest
		}
		name = strings.ToLower(name)
		value = strings.Trim(value, " \t")
		if earlier, ok := r.headers[name]; ok {
			value = earlier + "," + value
		}
		r.headers[name] = value
	}
	return r, nil
}

// readHead returns the lines before the first empty one. There is at least one.
func readHead(in *bufio.Reader) ([]string, error) {
	var lines []string
	var line []byte
	for range maxHead {
		b, err := in.ReadByte()
		switch {
		case err != nil:
			return nil, err
		case b == '\r':
		case b != '\n':
			line = append(line, b)
		case len(line) > 0:
			lines = append(lines, string(line))
			line = line[:0]
		case len(lines) > 0:
			return lines, nil
		}
	}
	return nil, errBadRequest
}

// admit returns the name that follows the secret, or else a refusal.
func (s *Server) admit(r *request) (name string, refused response) {
	_, port, _ := net.SplitHostPort(s.listener.Addr().String())
	host := strings.ToLower(r.headers["host"])
	address := host
	if !strings.Contains(host, ":") {
		address += ":80"
	}
	origin, hasOrigin := r.headers["origin"]
	secret, name, hasSlash := strings.Cut(strings.TrimPrefix(r.path, "/"), "/")
	switch {
	case address != "127.0.0.1:"+port && address != "localhost:"+port: // another site's name may resolve to 127.0.0.1
		return "", refusal("403 Forbidden", "This server answers only to 127.0.0.1:"+port+" and localhost:"+port+".")
	case subtle.ConstantTimeCompare([]byte(secret), []byte(s.secret)) != 1:
		return "", refusal("404 Not Found", "Open the whole address that bootlab printed. It is new for each run.")
	case (hasOrigin || name == "socket") && origin != "http://"+host:
		return "", refusal("403 Forbidden", "This server answers only to its own page.")
	case r.method != "GET" && r.method != "HEAD":
		refused = refusal("405 Method Not Allowed", "There is only GET.")
		refused.headers = "Allow: GET, HEAD\r\n"
	case !hasSlash:
		refused = response{status: "302 Found", contentType: "text/plain", headers: "Location: /" + s.secret + "/\r\n"}
	}
	return name, refused
}

func (s *Server) file(name string) response {
	var body []byte
	var err error
	switch name {
	case "":
		return s.file("index.html")
	case "screenshot.png":
		body, err = s.screenshot()
	default:
		body, err = files.ReadFile("page/" + name)
	}
	if err != nil {
		return refusal("404 Not Found", "There is no such file.")
	}
	types := map[string]string{
		".html": "text/html; charset=utf-8", ".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8",
		".svg": "image/svg+xml", ".png": "image/png",
	}
	return response{status: "200 OK", contentType: types[path.Ext(name)], body: body}
}

// send ignores failure, since a browser that has gone is owed nothing.
func (r response) send(w io.Writer, withBody bool) {
	data := fmt.Appendf(nil, "HTTP/1.1 %s\r\nContent-Type: %s\r\nContent-Length: %d\r\n%s%s\r\n",
		r.status, r.contentType, len(r.body), commonHeaders, r.headers)
	if withBody {
		data = append(data, r.body...)
	}
	_, _ = w.Write(data)
}
