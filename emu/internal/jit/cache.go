package jit

import (
	"encoding/binary"
	"slices"
	"unsafe"

	"example.com/bootlab/emu/internal/cpu"
)

// codeMemory is two views of the memory that holds host code.
type codeMemory struct{ writable, executable []byte }

// trace is the host code for one path through guest blocks.
type trace struct {
	head *cpu.Block
	// Each entrance runs on into the next: indirect checks the jump's target, plain
	// renames the registers, and guarded checks that the head's page is still mapped as it was.
	indirect, plain, guarded, body int
	// reach is the budget without which the trace may not be entered.
	reach int64
	// jumps are those that the path follows, as offsets in CS.
	jumps []cpu.Jump
	// guards are those of the pages on the path, the head's first.
	guards []cpu.Guard
	loops  bool
	// renaming holds from guarded on, and at every exit but that of an indirect jump.
	renaming renaming
	// entry is its place in frame.entries.
	entry    uint16
	incoming []*exit
	dropped  bool

	// leadsToX87 is set once a run that began here has needed the x87.
	leadsToX87 bool

	timesEntered  int
	enteredSteps  uint64
	rangeFailures int
	sampledAt     uint64
	// guessFailedAt is the step of its last exit of that kind.
	guessFailedAt uint64
}

type exitKind uint8

const (
	// toAddress goes to a known address, and can be linked to the trace there.
	toAddress exitKind = iota
	// toRegister is an indirect jump that found no trace, or no budget.
	toRegister
	// toLookup is a guard that failed.
	toLookup
	// toInterpreter stops before an instruction that the interpreter must run.
	toInterpreter
	// rangeFailed does so because a check for several accesses failed.
	rangeFailed
	// guessFailed does so because an addend has been guessed wrongly many times.
	guessFailed
	// lacksX87 does so because the x87's registers are not in the host's.
	lacksX87
)

// exit is a way out of a trace.
type exit struct {
	cpu.Exit
	trace *trace
	ip    uint64
	// from is the instruction that jumped, if one did.
	from uint64
	// jumps is how many of the trace's jumps lie behind.
	jumps int
	// link is the end of the host jump that leads on to another trace.
	link int
	// guards is how many of the trace's guards have been passed.
	guards uint8
	// uncounted steps have run, but are not yet taken off the budget.
	uncounted int32
	kind      exitKind
	jumped    bool
}

// blockInfo is what the translator knows about a block.
type blockInfo struct {
	block *cpu.Block
	trace *trace
	// users are the traces that depend on the block's bytes.
	users []*trace
	// precise keeps the block's trace from sharing checks among accesses.
	precise bool
	// scattered keeps it from guessing addends.
	scattered bool
	// opening is nil until an exit has asked for it.
	opening *opening
}

// cache holds the traces. When it is full it is emptied.
type cache struct {
	code codeMemory
	// refusal is why there is no memory for code.
	refusal error
	// The shared routines come first, and traces fill the rest up to used.
	routines routines
	// Their seldom run parts lie apart, from coldStart on, so that the others take fewer of the host's pages.
	coldStart, coldUsed int
	// paging is made for the first trace with paging.
	paging pagingRoutines
	used   int
	// exits are allocated many at a time, and numbered in order.
	exits      []*[exitsAtOnce]exit
	exitCount  int
	blockInfos []blockInfo
	// salts tell contexts apart in frame.entries.
	salts map[cpu.Context]uint16
	// unlinked is the last exit taken that could lead straight to a trace.
	unlinked *exit
	// missedTarget is that of the last indirect jump that found no trace.
	missedTarget uint64
	guessesMade  int
}

const exitsAtOnce = 128

func (c *cache) exit(number uint32) *exit { return &c.exits[number/exitsAtOnce][number%exitsAtOnce] }

// longestTrace is more host code than any path can need.
const longestTrace = maxPath * 4096

// makeRoom makes sure that one more trace fits.
func (t *Translator) makeRoom() error {
	if t.code.writable == nil && t.refusal == nil {
		t.coldStart = t.options.CacheSize/2 + longestTrace
		t.code, t.refusal = mapCode(2 * t.coldStart)
		if t.refusal == nil {
			t.frame.codeStart = uintptr(unsafe.Pointer(&t.code.executable[0]))
			t.salts = map[cpu.Context]uint16{}
			var shared assembler
			t.routines = shared.sharedRoutines(t.tables)
			t.used, t.refusal = copy(t.code.writable, shared.code), shared.err
		}
	}
	if max(t.used, t.coldUsed) > t.options.CacheSize/2 || len(t.salts) >= len(t.frame.entries)-1 {
		t.Flush()
		t.Flushes++
	}
	return t.refusal
}

// saltOf returns a number that no other context has. Since it is added to a
// jump's target, a trace with the right address in an entry has the right context.
// Real mode's far jumps change the code segment, so there the base is added and checked too.
func (t *Translator) saltOf(x cpu.Context) uint16 {
	const oddStep = 40503
	if x.Has(cpu.Real) {
		x -= cpu.Context(x.CodeBase())
	}
	salt, known := t.salts[x]
	if !known {
		salt = uint16(len(t.salts) * oddStep)
		t.salts[x] = salt
	}
	return salt
}

func (t *Translator) infoOf(b *cpu.Block) *blockInfo {
	if b.Translation == 0 {
		t.blockInfos = append(t.blockInfos, blockInfo{block: b})
		b.Translation = int32(len(t.blockInfos))
	}
	return &t.blockInfos[b.Translation-1]
}

func (t *Translator) addCode(code []byte) {
	const alignment = 32
	t.used = (t.used + copy(t.code.writable[t.used:], code) + alignment - 1) &^ (alignment - 1)
}

func (t *Translator) install(tr *trace, code, cold []byte, blocks []*cpu.Block) {
	t.addCode(code)
	t.coldUsed += copy(t.code.writable[t.coldStart+t.coldUsed:], cold)
	t.infoOf(tr.head).trace = tr
	for _, b := range blocks {
		n := t.infoOf(b)
		if !slices.Contains(n.users, tr) {
			n.users = append(slices.DeleteFunc(n.users, func(user *trace) bool { return user.dropped }), tr)
		}
	}
}

// chain lets translated code reach a trace the next time without coming back to Go.
func (t *Translator) chain(tr *trace) {
	if t.missedTarget == tr.head.IP { // any other trace would only displace one that needs its entry
		t.frame.entries[tr.entry] = uint32(tr.indirect)
	}
	out := t.unlinked
	t.unlinked = nil
	if out == nil || out.ip != tr.head.IP || out.trace.head.Context != tr.head.Context || out.trace.dropped {
		return
	}
	field := t.code.writable[out.link-4:]
	if binary.LittleEndian.Uint32(field) == 0 && t.used < t.coldStart-longestGlue {
		binary.LittleEndian.PutUint32(field, uint32(t.entrance(out, tr)-out.link))
		tr.incoming = append(tr.incoming, out)
	}
}

// longestGlue is more host code than entrance can add.
const longestGlue = 256

// entrance returns the place at which an exit can go on to a trace. Between two renamings it adds the code that changes over.
func (t *Translator) entrance(out *exit, tr *trace) int {
	at := tr.guarded
	if slices.Contains(out.trace.guards[:out.guards], tr.head.Guard) {
		at = tr.body
	}
	switch out.trace.renaming {
	case tr.renaming:
		return at
	case renaming{}:
		return tr.plain
	}
	glue := assembler{section: section{origin: t.used}}
	glue.rename(out.trace.renaming, tr.renaming)
	glue.jumpTo(always, at)
	t.addCode(glue.code)
	return glue.origin
}

// drop makes a trace unreachable. Its code stays until the next flush.
func (t *Translator) drop(tr *trace) {
	if tr.dropped {
		return
	}
	for _, out := range tr.incoming {
		binary.LittleEndian.PutUint32(t.code.writable[out.link-4:], 0)
	}
	entry := &t.frame.entries[tr.entry]
	if *entry == uint32(tr.indirect) {
		*entry = 0
	}
	t.infoOf(tr.head).trace = nil
	tr.dropped, tr.incoming = true, nil
}

// Forget drops the traces that depend on a block.
func (t *Translator) Forget(b *cpu.Block) {
	for _, tr := range t.infoOf(b).users {
		t.drop(tr)
	}
	*t.infoOf(b), b.Translation = blockInfo{}, 0
}

// Flush drops all traces.
func (t *Translator) Flush() {
	for _, n := range t.blockInfos {
		if n.trace != nil {
			t.frame.entries[n.trace.entry] = 0
		}
		if n.block != nil {
			n.block.Translation = 0
		}
	}
	clear(t.salts)
	t.paging, t.exitCount, t.coldUsed = pagingRoutines{}, 0, 0
	t.blockInfos, t.exits, t.unlinked, t.used = nil, nil, nil, t.routines.end
}

// Close returns the code's memory to the host.
func (t *Translator) Close() { t.code.unmap() }
