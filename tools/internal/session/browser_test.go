package session_test

import (
	"context"
	"encoding/base64"
	"fmt"
	"image"
	"image/png"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"

	"example.com/bootlab/tools"
	"example.com/bootlab/tools/internal/picture"
)

// tab is a page in headless Chromium.
type tab struct {
	testing.TB
	ctx context.Context
}

func TestInBrowser(t *testing.T) {
	browser := startBrowser(t)
	for name, test := range map[string]func(tab){
		"MetaForward": testMetaForward, "mouse": testMouse, "reload": testReload, "serial": testSerial, "gdb": testGDB,
	} {
		t.Run(name, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(browser, 2*patience)
			defer cancel()
			test(tab{t, ctx})
		})
	}
}

func startBrowser(t testing.TB) context.Context {
	t.Helper()
	var path string
	for _, name := range []string{os.Getenv("BOOTLAB_CHROMIUM"), "chromium", "chromium-browser", "google-chrome"} {
		if found, err := exec.LookPath(name); err == nil && path == "" {
			path = found
		}
	}
	if path == "" {
		t.Skip("Chromium is not installed; BOOTLAB_CHROMIUM names one that is not on the path")
	}
	options := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(path), chromedp.Headless, chromedp.DisableGPU, chromedp.NoFirstRun, chromedp.WindowSize(1280, 800),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.StartTimeout(patience),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	}
	for flag := range strings.FieldsSeq("disable-quic disable-background-networking disable-component-update disable-sync disable-dev-shm-usage mute-audio") {
		options = append(options, chromedp.Flag(flag, true))
	}
	ctx, stopAllocator := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	t.Cleanup(stopAllocator)
	ctx, stop := chromedp.NewContext(ctx)
	t.Cleanup(stop)
	if err := chromedp.Do(ctx, chromedp.Navigate("about:blank")); err != nil {
		t.Fatal(err)
	}
	return ctx
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

func evaluate[T any](b tab, expression string) T {
	b.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
	if err != nil {
		b.Fatalf("%s: %v", expression, err)
	}
	return value
}

// await waits until an expression is true.
func (b tab) await(format string, args ...any) {
	b.Helper()
	condition := fmt.Sprintf(format, args...)
	const poll = `new Promise((done) => {
		const end = Date.now() + %d;
		const look = () => (%s) ? done(true) : Date.now() > end ? done(false) : setTimeout(look, 20);
		look();
	})`
	if !evaluate[bool](b, fmt.Sprintf(poll, patience.Milliseconds(), condition)) {
		b.Fatalf("never true: %s\nthe page says:\n%s", condition, evaluate[string](b, "document.body.innerText"))
	}
}

func (b tab) awaitText(id, text string) {
	b.Helper()
	b.await("document.getElementById(%q).innerText.includes(%q)", id, text)
}

const canvas = `document.getElementById("screen")`

func (b tab) awaitPixel(x, y int, colour string) {
	b.Helper()
	b.await(`[...%s.getContext("2d").getImageData(%d, %d, 1, 1).data].slice(0, 3).join() === %q`, canvas, x, y, colour)
}

func (b tab) open(r *run) {
	b.Helper()
	b.do(chromedp.Navigate(r.url))
	b.await(`document.body.dataset.phase`)
}

func (b tab) click(id string) {
	b.Helper()
	b.do(chromedp.Click(chromedp.ID(id)))
}

func (b tab) paste(text string) {
	b.Helper()
	evaluate[bool](b, fmt.Sprintf(`{
		const clipboardData = new DataTransfer();
		clipboardData.setData("text/plain", %q);
		document.activeElement.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
	}`, text))
}

func (b tab) screen() image.Image {
	b.Helper()
	_, encoded, _ := strings.Cut(evaluate[string](b, canvas+".toDataURL()"), ",")
	shown, err := png.Decode(base64.NewDecoder(base64.StdEncoding, strings.NewReader(encoded)))
	if err != nil {
		b.Fatal(err)
	}
	return shown
}

// saveAndTest presses the button, and runs `bootlab test` on the script. The picture that it asserts must be the page's.
func (b tab) saveAndTest(stem string) {
	b.Helper()
	b.click("pause")
	b.awaitText("state", "Paused")
	b.click("save")
	b.awaitText("messages", stem+".boottest repeats the run")
	results, err := tools.Test(b.Context(), []string{stem + ".boottest"}, tools.TestOptions{})
	if err != nil || len(results) != 1 || results[0].Failure != "" {
		b.Errorf("the script gives %v, %v", results, err)
	}
	saved, err := picture.Decode([]byte(readFile(b, stem+".png")))
	if err != nil {
		b.Fatal(err)
	}
	if difference := picture.Difference(b.screen(), saved, image.Rectangle{}); difference != "" {
		b.Error("the page does not show the guest's screen: " + difference)
	}
}

func testMetaForward(b tab) {
	workIn(b)
	r := startRun(b, "metaforward")
	b.open(r)
	b.do(chromedp.KeyEvent("~0001\r"))
	b.paste("'b40e b048 cd10 b069 cd10\n")
	b.do(chromedp.KeyEvent(";\rx\r"))
	r.stdout.await(b, `x\nHi\n>`)
	b.saveAndTest("metaforward-1")
	script := readFile(b, "metaforward-1.boottest")
	if !strings.Contains(script, "| > x\n| Hi\n") || !strings.Contains(script, `type "<-x>"`) {
		b.Errorf("the script lacks the answer, or a key's release:\n%s", script)
	}
}

func testMouse(b tab) {
	workIn(b, "../../../images/examples/asm/paint.asm")
	b.open(startRun(b, "paint.asm"))
	b.await(`document.body.dataset.mouse === "true"`)
	b.awaitText("mode", "640×400 at 100%")
	evaluate[bool](b, `{
		const schedule = AudioParam.prototype.setValueAtTime;
		window.scheduled = [];
		AudioParam.prototype.setValueAtTime = function (value, time) {
			scheduled.push(Math.round(value));
			return schedule.call(this, value, time);
		};
		true;
	}`)
	b.do(chromedp.KeyEvent("4"))
	b.await(`scheduled.includes(518)`) // hertz: 1193182 / 2304

	corner := evaluate[[]float64](b, `(({ x, y }) => [x, y])(`+canvas+`.getBoundingClientRect())`)
	x, y := corner[0]+300, corner[1]+300
	b.do(chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, x, y), chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, x-60, y-50))
	b.awaitPixel(200, 100, "255,255,255")
	b.do(chromedp.MouseClickXY(x-60, y-50), chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, x-40, y-50))
	b.awaitPixel(240, 100, "255,255,255")
	b.awaitPixel(200, 100, "255,87,87")
	b.saveAndTest("paint-1")

	b.click("reset")
	b.click("pause")
	b.awaitPixel(200, 100, "0,0,168")
}

// colouredSector gives the first pixel a colour, and then another.
func colouredSector(first, second string) string {
	return fmt.Sprintf(`org 0x7C00
		mov ax, 0x13
		int 0x10
		push 0xA000
		pop es
		mov byte [es:0], %s
		mov byte [es:0], %s
		cli
		hlt
		times 510-($-$$) db 0
		dw 0xAA55
	`, first, second)
}

func testReload(b tab) {
	workIn(b)
	writeFile(b, "dot.asm", colouredSector("0", "2"))
	b.open(startRun(b, "dot.asm"))
	b.awaitPixel(0, 0, "0,168,0")
	b.awaitText("state", "Halted")

	writeFile(b, "dot.asm", colouredSector("0", "scarlet"))
	b.awaitText("build", "dot.asm:7:")
	b.awaitText("build", "scarlet")
	b.click("save")
	b.awaitText("messages", "no test was saved")

	writeFile(b, "dot.asm", colouredSector("0", "4"))
	b.awaitPixel(0, 0, "168,0,0")
	b.await(`document.getElementById("build").hidden`)
	b.saveAndTest("dot-1")
}

func testSerial(b tab) {
	workIn(b)
	const markup = `<img src=x onerror=alert(1)><b>`
	const name = "a&amp;b.asm"
	writeFile(b, name, `org 0x7C00
		mov si, text
	next:   lodsb
		test al, al
		jz echo
		call put
		jmp next
	echo:   mov dx, 0x3FD
		in al, dx
		test al, 1
		jz echo
		mov dl, 0xF8
		in al, dx
		xor al, 0x20
		call put
		jmp echo
	put:    mov dx, 0x3F8
		out dx, al
		ret
	text:   db "wrong", 13, 27, "[K", 27, "[31mred", 27, "[0m ", 27, "]0;title", 7, "`+markup+`", 10, 0
		times 510-($-$$) db 0
		dw 0xAA55
	`)
	r := startRun(b, name)
	b.open(r)
	b.awaitText("serial", "red "+markup)
	b.awaitText("name", name)
	b.await(`!document.querySelector("#serial :not(div, span)") && document.querySelector("#serial span").style.color !== ""`)
	b.click("serial")
	b.do(chromedp.KeyEvent("ab"))
	b.paste("cd")
	b.awaitText("serial", "ABCD")
	b.saveAndTest("a&amp;b-1")
	r.end()
	b.awaitText("state", "bootlab has ended")
}

func testGDB(b tab) {
	if _, err := exec.LookPath("gdb"); err != nil {
		b.Skip("gdb is not installed")
	}
	workIn(b)
	writeFile(b, "dot.asm", colouredSector("2", "4"))
	r := startRun(b, "dot.asm", "--gdb", "0")
	target := r.stderr.await(b, `target remote \S+`)
	b.open(r)
	b.awaitText("state", "Waiting for gdb")

	gdb := exec.CommandContext(b.ctx, "gdb", "-q", "-nx", "-ex", target)
	commands, err := gdb.StdinPipe()
	if err == nil {
		err = gdb.Start()
	}
	if err != nil {
		b.Fatal(err)
	}
	for _, step := range [][2]string{{"stepi 5", "0,168,0"}, {"stepi", "168,0,0"}, {"reverse-stepi", "0,168,0"}, {"reverse-stepi", "0,0,0"}} {
		_, _ = io.WriteString(commands, step[0]+"\n")
		b.awaitPixel(0, 0, step[1])
		b.awaitText("state", "Stopped in gdb")
	}
	_, _ = io.WriteString(commands, "reverse-continue\n")
	b.awaitText("mode", "720×400")

	writeFile(b, "dot.asm", colouredSector("1", "1"))
	b.awaitText("messages", "boots when gdb detaches")
	_, _ = io.WriteString(commands, "detach\nquit\n")
	if err := gdb.Wait(); err != nil {
		b.Error(err)
	}
	b.awaitText("state", "Waiting for gdb")
	b.click("pause")
	b.awaitPixel(0, 0, "0,0,168")
}

// BenchmarkAnimation counts the pictures that the page draws of a guest that changes every pixel 70 times a second.
func BenchmarkAnimation(b *testing.B) {
	page := tab{b, startBrowser(b)}
	page.open(startRun(b, "testdata/animation.asm"))
	page.awaitText("mode", "640×400")
	pictures := evaluate[float64](page, `new Promise((done) => {
		const send = WebSocket.prototype.send;
		let drawn = 0;
		WebSocket.prototype.send = function (message) {
			drawn++;
			send.call(this, message);
		};
		setTimeout(() => done(drawn / 5), 5000);
	})`)
	b.ReportMetric(pictures, "pictures/s")
	b.ReportMetric(0, "ns/op")
}
