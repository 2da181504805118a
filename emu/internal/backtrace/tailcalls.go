package backtrace

import (
	"slices"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/symbols"
)

// longestTailChain bounds the search for tail calls.
const longestTailChain = 4

// tailCalls returns the functions between a caller and a callee that jumped on
// and so left nothing on the stack, if the code allows only one such chain.
func (u *Unwinder) tailCalls(caller, callee *activation) (frames []Frame) {
	if !caller.direct || callee.Function() == nil || u.leadsTo(caller, callee) {
		return nil
	}
	first := symbols.Locate(u.cpu, u.debug, caller.callee).Function()
	if first == nil {
		return nil
	}
	key := [2]*source.Symbol{first, callee.Function()}
	jumps, known := u.tails[key]
	if !known {
		chains := u.tailChains(first, callee, nil)
		if len(chains) == 1 {
			jumps = chains[0]
		}
		u.tails[key] = jumps
	}
	for _, jump := range slices.Backward(jumps) {
		pc := callee.linear(jump)
		frames = append(frames, Frame{PC: pc, Location: symbols.Locate(u.cpu, u.debug, pc)})
	}
	return frames
}

// tailChains lists the ways from a function to the callee, each as the linked addresses of its jumps. It stops at two.
func (u *Unwinder) tailChains(from *source.Symbol, callee *activation, before []uint64) (chains [][]uint64) {
	if from == callee.Function() {
		return [][]uint64{before}
	}
	if len(before) == longestTailChain {
		return nil
	}
	for addr := from.Addr; addr-from.Addr < min(from.Size, longestScan) && len(chains) < 2; {
		in, valid := u.decode(callee.linear(addr), callee.mode)
		if !valid {
			break
		}
		next := addr + uint64(in.Len)
		if in.Op != x86.CALL && in.Args[0].Kind == x86.RelArg {
			target := next + uint64(in.Args[0].Value)
			to := callee.Info.FunctionAt(target)
			if to != nil && to.Addr == target && to.Name != from.Name {
				chains = append(chains, u.tailChains(to, callee, append(slices.Clone(before), addr))...)
			}
		}
		addr = next
	}
	return chains
}
