package cpu

import (
	"fmt"

	"example.com/bootlab/emu/internal/mem"
)

// Bits of a page fault's error code.
const (
	FaultProtection = 1 << iota
	FaultWrite
	FaultUser
	FaultReserved
	FaultFetch
)

// refusal is why a page may not be accessed. Kernels take page faults by the
// million, so it is put into words only when someone asks.
type refusal struct {
	kind refusalKind
	// level and entry name the page table entry at which a walk ended.
	level uint8
	entry uint64
}

type refusalKind uint8

const (
	allowed refusalKind = iota
	notPresent
	reservedBit
	supervisorOnly
	readOnly
	noExecute
	// These two are for a Linux process.
	noRegion
	protectedRegion
)

var levelNames = [...]string{"page table", "page directory", "page directory pointer", "PML4"}

func (r refusal) String() string {
	switch r.kind {
	case notPresent:
		return fmt.Sprintf("its %s entry, at %#x, is not present", levelNames[r.level], r.entry)
	case reservedBit:
		return fmt.Sprintf("its %s entry, at %#x, has a reserved bit set", levelNames[r.level], r.entry)
	case supervisorOnly:
		return "the page is for the supervisor only"
	case readOnly:
		return "the page is read-only"
	case noExecute:
		return "the page is marked no-execute"
	case noRegion:
		return "nothing is mapped there"
	default:
		return "the page's protection forbids it"
	}
}

// refusedAccess is all that a page fault needs, in a fraction of its size.
type refusedAccess struct {
	addr   uint64
	access mem.Access
	user   bool
	why    refusal
}

// describePageFault fills in a blank fault. It has no Reason until it is explained.
func (c *CPU) describePageFault(f *Fault, r *refusedAccess) {
	access, why := r.access, r.why
	var code uint32
	if why.kind != notPresent && why.kind != noRegion {
		code |= FaultProtection
	}
	if why.kind == reservedBit {
		code |= FaultReserved
	}
	if access == mem.Write {
		code |= FaultWrite
	}
	if access == mem.Execute && c.EFER&EFERNXE != 0 && c.CR4&CR4PAE != 0 {
		code |= FaultFetch
	}
	if r.user || c.space != nil {
		code |= FaultUser
	}
	f.Vector, f.Code, f.Address = VectorPF, code, r.addr
	f.access, f.refusal = access, why
}

// explained returns the fault with its Reason.
func (f Fault) explained() Fault {
	if f.refusal.kind == allowed {
		return f
	}
	verb := "read"
	switch f.access {
	case mem.Write:
		verb = "write"
	case mem.Execute:
		verb = "run code at"
	case mem.Read:
	}
	f.Reason = fmt.Sprintf("cannot %s address %#x: %v", verb, f.Address, f.refusal)
	if f.Table != "" {
		f.Reason += "; the access was the processor's own, to the " + f.Table
	}
	return f
}
