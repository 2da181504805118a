package mem

import "golang.org/x/sys/unix"

// populate has the host supply pages now.
func populate(pages []byte) {
	_ = unix.Madvise(pages, unix.MADV_POPULATE_WRITE) // without it they come at their first use
}

// preferHugePages spares the host's TLB and its page-fault handler.
func preferHugePages(pages []byte) {
	_ = unix.Madvise(pages, unix.MADV_HUGEPAGE) // only advice
}
