package linux

import "example.com/bootlab/emu/internal/mem"

// widestStore is that of fxsave.
const widestStore = 512

// alias is a range of pages that another mapping shows too. A watch
// stops the CPU after each store to it, which is then repeated in the other.
type alias struct{ from, to, size uint64 }

// watchAliases finds the aliases anew, after a change to the shared mappings.
func (p *Process) watchAliases() {
	for _, a := range p.aliases {
		p.Space.Unwatch(a.from, a.size, mem.Write)
	}
	p.aliases = p.aliases[:0]
	for _, from := range p.sharedFiles {
		if from.synced == nil {
			continue
		}
		for _, to := range p.sharedFiles {
			if to != from && to.shows(from.source) {
				p.watchAlias(from, to)
			}
		}
	}
}

func (p *Process) watchAlias(from, to *mapping) {
	start := max(from.offset, to.offset)
	end := min(from.offset+int64(from.size), to.offset+int64(to.size))
	if start >= end {
		return
	}
	a := alias{from.addr + uint64(start-from.offset), to.addr + uint64(start-to.offset), uint64(end - start)}
	if p.Journal != nil || a.from+a.size > mem.FastLimit {
		p.warnOnce("alias", "a file is mapped twice; under a debugger or above 4 GiB, a store shows in the other mapping only after msync")
		return
	}
	p.aliases = append(p.aliases, a)
	p.Space.Watch(a.from, a.size, mem.Write)
}

// mirrorStore copies a range of memory to its aliases.
func (p *Process) mirrorStore(addr, size uint64) {
	for _, a := range p.aliases {
		at, end := max(addr, a.from), min(addr+size, a.from+a.size)
		for at < end {
			data := p.pages[0][:min(end-at, pageSize-at%pageSize)]
			if p.Space.Peek(at, data) == nil {
				_ = p.Space.Poke(a.to+at-a.from, data) // a page without access catches up at mprotect
			}
			at += uint64(len(data))
		}
	}
}
