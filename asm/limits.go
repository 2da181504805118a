package asm

// The limits on one assembly. Each is far above real use, and is there so that
// a mistake ends in a message, not in a machine out of memory.
const (
	maxOutput        = 256 << 20 // bytes in the binary
	maxIncludeDepth  = 100
	maxMacroDepth    = 1000      // macros, %rep blocks and %[...] within each other
	maxExpansion     = 5_000_000 // tokens that macros, %rep and repeated includes go through
	maxBuiltText     = 16 << 20  // bytes of names and strings that the preprocessor puts together
	maxOperators     = 10_000    // operators and parentheses in one expression
	maxRelocations   = 2_000_000
	maxSections      = 1000
	maxRepeatedJumps = 500_000        // lines of times whose bytes differ each time, in one pass
	maxStalledPasses = 250            // in a row, that bring the labels no nearer to converging
	maxRepeatedBytes = 16 * maxOutput // that times, dup and resb make in all passes together
)
