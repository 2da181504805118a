//go:build unix

#include "go_asm.h"
#include "textflag.h"

// These pair guest registers with host registers, as hostRegisters does. The high ones count from R8.
#define EACH_LOW(do) do(0, R8); do(1, CX); do(2, DX); do(3, BX); do(4, R9); do(5, BP); do(6, SI); do(7, DI)
#define EACH_HIGH(do) do(0, R10); do(4, R11); do(5, R12); do(6, R13); do(7, R15)
#define EACH_IN_FRAME(do) do(1); do(2); do(3)
#define LOAD(n, host) MOVQ (8*n)(R14), host
#define STORE(n, host) MOVQ host, (8*n)(R14)
#define TO_FRAME(n) LOAD(n, CX); MOVQ CX, (frame_regs-8+8*n)(AX)
#define FROM_FRAME(n) MOVQ (frame_regs-8+8*n)(AX), CX; STORE(n, CX)

#define EACH_VECTOR(do) \
	do(0, X0); do(1, X1); do(2, X2); do(3, X3); do(4, X4); do(5, X5); do(6, X6); do(7, X7); \
	do(8, X8); do(9, X9); do(10, X10); do(11, X11); do(12, X12); do(13, X13); do(14, X14); do(15, X15)
#define LOAD_VECTOR(n, host) MOVUPS (16*n)(BX), host
#define STORE_VECTOR(n, host) MOVUPS host, (16*n)(BX)

// func enter(f *frame, low, high *[8]uint64)
TEXT ·enter(SB), NOSPLIT|NOFRAME, $0-24
	MOVQ f+0(FP), AX
	CMPB frame_sse(AX), $0
	JEQ  loadX87
	MOVQ frame_vectors(AX), BX
	EACH_VECTOR(LOAD_VECTOR)
	STMXCSR frame_hostMXCSR(AX)
	LDMXCSR frame_mxcsr(AX)

loadX87:
	CMPB   frame_x87(AX), $0
	JEQ    run
	FRSTOR frame_unit(AX)

run:
	MOVQ SP, frame_hostSP(AX)
	MOVQ BP, frame_hostBP(AX)
	MOVQ high+16(FP), R14
	EACH_IN_FRAME(TO_FRAME)
	EACH_HIGH(LOAD)
	MOVQ low+8(FP), R14
	EACH_LOW(LOAD)
	MOVQ frame_target(AX), R14

	// The call leaves SP pointing at the frame.
	LEAQ 8(AX), SP
	MOVQ frame_resume(AX), AX
	CALL AX

	// Translated code returns the number of its exit in AX.
	MOVL AX, (frame_exit-8)(SP)
	LEAQ -8(SP), AX
	MOVQ frame_hostSP(AX), SP
	MOVQ R14, frame_target(AX)
	MOVQ low+8(FP), R14
	EACH_LOW(STORE)
	MOVQ frame_hostBP(AX), BP
	MOVQ high+16(FP), R14
	EACH_HIGH(STORE)
	EACH_IN_FRAME(FROM_FRAME)

	CMPB  frame_x87(AX), $0
	JEQ   storeSSE
	FSAVE frame_unit(AX) // which leaves the host's unit as at power-on

storeSSE:
	CMPB frame_sse(AX), $0
	JEQ  done
	MOVQ frame_vectors(AX), BX
	EACH_VECTOR(STORE_VECTOR)
	STMXCSR frame_mxcsr(AX)
	LDMXCSR frame_hostMXCSR(AX)

done:
	RET
