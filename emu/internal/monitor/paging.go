package monitor

import (
	"fmt"
	"strings"

	"example.com/bootlab/emu/internal/pagetables"
)

const pagingOff = "PG disabled\n"

func (m *Monitor) tables() (t pagetables.Tables, paging bool) {
	return pagetables.Of(&m.CPU.State, m.CPU.Memory())
}

func eachPage(t pagetables.Tables, visit func(pagetables.Entry)) (remark string) {
	if t.Pages(visit) {
		return ""
	}
	return fmt.Sprintf("the list is cut short: the tables have more than %d entries\n", pagetables.MaxEntries)
}

func (m *Monitor) ranges(string) (string, error) {
	t, paging := m.tables()
	if !paging {
		return pagingOff, nil
	}
	var text strings.Builder
	var start, end uint64
	var rights string
	flush := func() {
		if rights != "" {
			fmt.Fprintf(&text, "%016x-%016x %016x %s\n", start, end, end-start, rights)
		}
	}
	remark := eachPage(t, func(page pagetables.Entry) {
		own := either(page.Rights, pagetables.User, "ur", "-r") + either(page.Rights, pagetables.Writable, "w", "-")
		if page.Linear != end || own != rights {
			flush()
			start, rights = page.Linear, own
		}
		end = page.Linear + page.Span
	})
	flush()
	return text.String() + remark, nil
}

func (m *Monitor) pages(string) (string, error) {
	t, paging := m.tables()
	if !paging {
		return pagingOff, nil
	}
	var text strings.Builder
	remark := eachPage(t, func(page pagetables.Entry) {
		if page.Level == 0 {
			page.Value &^= pagetables.Large // there the bit picks a memory type
		}
		flags := letters(page.Value, "XGPDACTUW", pagetables.NoExecute, pagetables.Global, pagetables.Large, pagetables.Dirty,
			pagetables.Accessed, pagetables.Uncached, pagetables.WriteThrough, pagetables.User, pagetables.Writable)
		fmt.Fprintf(&text, "%016x: %016x %s\n", page.Linear, page.Target(), flags)
	})
	return text.String() + remark, nil
}

func (m *Monitor) translate(argument string) (string, error) {
	addr, err := m.evaluate(argument, false)
	if err != nil {
		return "", err
	}
	physical, mapped := m.CPU.Physical(addr)
	if !mapped {
		return "Unmapped\n", nil
	}
	return fmt.Sprintf("gpa: %#x\n", physical), nil
}

func (m *Monitor) walk(argument string) (string, error) {
	addr, err := m.evaluate(argument, false)
	if err != nil {
		return "", err
	}
	t, paging := m.tables()
	if !paging {
		return fmt.Sprintf("paging is off, so %08X is a physical address\n", addr), nil
	}
	entries := t.Walk(addr)
	last := entries[len(entries)-1]
	if addr-last.Linear >= last.Span {
		return "", fmt.Errorf("%#x is no linear address in this mode: it has too many bits, or is not canonical", addr)
	}
	var text strings.Builder
	fmt.Fprintf(&text, "cr3=%08X\n", m.CPU.CR3)
	for _, e := range entries {
		name := fmt.Sprintf("%s[%d]", [...]string{"PT", "PD", "PDPT", "PML4"}[e.Level], e.Index)
		fmt.Fprintf(&text, "%-9s at %08X = %0*X  %s\n", name, e.At, 2*e.Size, e.Value, entryWords(e))
	}
	physical, mapped := m.CPU.Physical(addr)
	switch {
	case !last.Present():
		fmt.Fprintf(&text, "%08X is not mapped\n", addr)
	case !mapped:
		fmt.Fprintf(&text, "%08X is not mapped: an entry has a reserved bit set\n", addr)
	default:
		fmt.Fprintf(&text, "%08X is at physical %08X, in a page of %s: %s, %s%s\n", addr, physical, pageSize(last.Span),
			either(last.Rights, pagetables.Writable, "writable", "read-only"), either(last.Rights, pagetables.User, "user", "supervisor"),
			either(last.Rights, pagetables.NoExecute, ", no-execute", ""))
	}
	return text.String(), nil
}

func entryWords(e pagetables.Entry) string {
	if !e.Present() {
		return "not present"
	}
	var words []string
	for bit, word := range [64]string{"present", "writable", "user", "write-through", "uncached", "accessed", "dirty", "large", "global", 63: "no-execute"} {
		if word == "large" && e.Level == 0 {
			word = "PAT"
		}
		if word != "" && e.Value>>bit&1 != 0 {
			words = append(words, word)
		}
	}
	return strings.Join(words, " ")
}

func pageSize(size uint64) string {
	switch {
	case size >= 1<<30:
		return fmt.Sprint(size>>30, " GiB")
	case size >= 1<<20:
		return fmt.Sprint(size>>20, " MiB")
	}
	return fmt.Sprint(size>>10, " KiB")
}
