package suite

import (
	"cmp"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html"
	"slices"
	"strings"
	"time"

	"example.com/bootlab/emu"
)

//go:embed report.css
var reportStyle string

// page writes HTML. html/template is not used, because with it the linker keeps every method of
// every type, which makes each start of bootlab slower.
type page struct{ strings.Builder }

// printf escapes each of its texts, so that only format is markup.
func (p *page) printf(format string, texts ...string) {
	args := make([]any, len(texts))
	for i, text := range texts {
		args[i] = html.EscapeString(text)
	}
	fmt.Fprintf(p, format, args...)
}

// HTML returns the report as one page that has no script and loads nothing.
func (s *Summary) HTML() []byte {
	var p page
	verdict := Passed
	if s.Failed > 0 {
		verdict = Failed
	}
	p.printf(`<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>bootlab test: %s</title>
<style>
`, s.counts())
	p.WriteString(reportStyle)
	p.printf("</style>\n</head>\n<body>\n<h1>bootlab test: <span class=\"%s\">%s</span> <small>%s</small></h1>\n",
		string(verdict), s.counts(), roughly(s.Duration))
	failuresFirst := func(a, b Result) int {
		order := []Outcome{Failed, Updated, Passed}
		return cmp.Compare(slices.Index(order, a.Outcome), slices.Index(order, b.Outcome))
	}
	for _, r := range slices.SortedStableFunc(slices.Values(s.Results), failuresFirst) {
		p.result(&r)
	}
	p.coverage(s.Coverage)
	p.printf("</body>\n</html>\n")
	return []byte(p.String())
}

func roughly(d time.Duration) string { return d.Round(100 * time.Microsecond).String() }

func (p *page) result(r *Result) {
	const heading = `<b class="%[1]s">%[1]s</b> %[2]s <small>%[3]s</small>`
	if r.Details == nil {
		p.printf(`<div class="test">`+heading+"</div>\n", string(r.Outcome), r.Name, roughly(r.Duration))
		return
	}
	if r.Outcome == Failed {
		p.printf(`<details class="test" open>`)
	} else {
		p.printf(`<details class="test">`)
	}
	p.printf("<summary>"+heading+"</summary>\n", string(r.Outcome), r.Name, roughly(r.Duration))
	for _, f := range slices.Concat(r.Failures, r.matches) {
		p.finding(&f)
	}
	p.lastScreen(r.Details)
	p.plain("standard error", r.Log)
	p.plain("written", strings.Join(r.Written, "\n"))
	p.plain("repeat", r.Repeat)
	p.plain("by hand", r.ByHand)
	p.printf("</details>\n")
}

func (p *page) plain(caption, text string) {
	if text != "" {
		p.printf("<figure><figcaption>%s</figcaption><pre>\n%s</pre></figure>\n", caption, text)
	}
}

func (p *page) finding(f *Finding) {
	p.printf("<pre class=\"message\">\n%s</pre>\n", f.headline())
	p.plain("searched", f.Seen)
	if f.Sides == nil && f.actualPicture == nil {
		return
	}
	p.printf(`<div class="sides">`)
	if f.Sides != nil {
		expected, actual := f.changedLines()
		p.side("expected", f.Expected, f.FirstLine, expected)
		p.side("actual", f.Actual, f.FirstLine, actual)
	} else {
		p.picture("expected", f.expectedPicture)
		p.picture("actual", f.actualPicture)
	}
	p.printf("</div>\n")
}

func (p *page) side(name, text string, firstLine int, changed map[int]bool) {
	caption := name
	if firstLine > 1 {
		caption = fmt.Sprintf("%s, from line %d", name, firstLine)
	}
	p.printf("<figure><figcaption>%s</figcaption><pre class=\"screen %s\">\n", caption, name)
	n := 0
	for line := range strings.Lines(text) {
		n++
		if changed[n] {
			p.printf("<mark>%s</mark>\n", strings.TrimSuffix(line, "\n"))
		} else {
			p.printf("%s", line)
		}
	}
	p.printf("</pre></figure>\n")
}

func (p *page) picture(caption string, png []byte) {
	if png == nil {
		p.plain(caption, "no picture")
		return
	}
	p.printf("<figure><figcaption>%[1]s</figcaption><img alt=\"%[1]s\" src=\"data:image/png;base64,%[2]s\"></figure>\n",
		caption, base64.StdEncoding.EncodeToString(png))
}

// lastScreen shows a text screen as text, in its colours.
func (p *page) lastScreen(d *Details) {
	const caption = "the screen at the end"
	if d.picture != nil && !slices.ContainsFunc(slices.Concat(d.Failures, d.matches), func(f Finding) bool { return f.actualPicture != nil }) {
		p.picture(caption, d.picture)
	}
	rows := d.screen.Rows
	showsSomething := func(c emu.Cell) bool { return c.Rune() != ' ' || c.Attr&0x70 != 0 }
	for len(rows) > 0 && !slices.ContainsFunc(rows[len(rows)-1], showsSomething) {
		rows = rows[:len(rows)-1]
	}
	if len(rows) == 0 {
		return
	}
	p.printf("<figure><figcaption>%s</figcaption><pre class=\"screen whole\">\n", caption)
	for _, row := range rows {
		for len(row) > 0 {
			attr := row[0].Attr
			var run []rune
			for ; len(row) > 0 && row[0].Attr == attr; row = row[1:] {
				run = append(run, row[0].Rune())
			}
			p.printf(`<span class="%s">%s</span>`, fmt.Sprintf("f%x b%x", attr&15, attr>>4&7), string(run))
		}
		p.printf("\n")
	}
	p.printf("</pre></figure>\n")
}

func (p *page) coverage(files []FileCoverage) {
	if len(files) > 0 {
		p.printf("<h2>Coverage</h2>\n")
	}
	for _, file := range files {
		if len(file.Missed) == 0 {
			p.printf("<div class=\"test\">%s</div>\n", file.headline())
			continue
		}
		var missed strings.Builder
		for _, m := range file.Missed {
			fmt.Fprintf(&missed, "%5d  %s\n", m.Line, m.Text)
		}
		p.printf("<details class=\"test\" open><summary>%s</summary>\n", file.headline())
		p.plain("never ran", missed.String())
		p.printf("</details>\n")
	}
}
