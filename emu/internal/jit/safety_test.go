package jit

import (
	"fmt"
	"math"
	"os"
	"runtime"
	"strings"
	"sync"
	"testing"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

// translating returns a machine that translates a program eagerly.
func translating(t testing.TB, kind, program string, options Options) *machine {
	t.Helper()
	s := settingNamed(kind)
	m := newMachine(t, s)
	t.Cleanup(m.close)
	options.Eager = true
	m.translate(t, options)
	m.Poke(codeAt, assemble(t, fmt.Sprintf("bits %d\norg %d\n%s", max(s.mode, 16), codeAt, program)))
	return m
}

func TestWildAddressesFault(t *testing.T) {
	accesses := []string{
		"mov rax, [rbx]", "mov [rbx], rax", "add [rbx+rcx*8], eax", "movups xmm0, [rbx]", "movups [rbx], xmm0", "mov rax, [fs:rbx]",
		"mov r9, rbx\nmov [r9], al\nmov [r9+8], al", "mov rsp, rbx\npush rax\npush rax", "mov rdi, rbx\nstosq", "xlatb", "jmp rbx",
		"sub rbx, 0x3FFF0000\nmov [rbx+0x3FFF0000], al", "add rbx, 0x7FFFFFFF\nmov [rbx-0x7FFFFFFF], al",
	}
	for _, kind := range []string{"user", "user with high pages"} {
		for _, access := range accesses {
			m := translating(t, kind, "xor eax, eax\n"+access+"\nsyscall", Options{})
			layout, start := m.Memory().Layout(), m.State
			ram := uint64(uintptr(layout.Base)) + uint64(layout.RAM)
			for _, wild := range []uint64{
				8, 0x9100, mem.FastLimit - 1, mem.FastLimit + dataAt, 1 << 47, 1<<63 + dataAt, math.MaxUint64,
				// What would be the frame, the tables and the host's code, if it were added to the place of RAM.
				uint64(framePlace - layout.RAM), uint64(layout.Writable - layout.RAM), ram + dataAt, uint64(m.translator.frame.codeStart) - ram,
			} {
				start.Regs[cpu.BX] = wild
				m.Restore(start)
				stop := m.Run(1000)
				if stop != cpu.StopFault {
					t.Errorf("%s: %q with %#x stopped with %v, not a fault", kind, access, wild, stop)
				}
			}
			if m.translator.Steps == 0 {
				t.Errorf("%s: %q was not translated", kind, access)
			}
		}
	}
}

func TestGlobalIsReadAgainAfterEachKindOfStore(t *testing.T) {
	for _, program := range []string{
		"push 6\npop qword [0xB001]\nadd qword [0xB001], 1\nmov rdx, [0xB001]",
		"mov ebx, 0xB000\nmov ecx, 7\nmov r9d, 1\nmov [rbx], rdx\nmov [0xB000], r9\nmov [rbx], rcx\nmov rdx, [0xB000]",
	} {
		// The first rounds meet pages that are not yet open, and are interpreted.
		m := translating(t, "user", "mov esp, 0xA800\nmov esi, 5\nagain:\n"+program+"\ndec esi\njnz again\nsyscall", Options{})
		stop := m.Run(1000)
		if stop != cpu.StopSyscall || m.Regs[cpu.DX] != 7 || m.translator.Steps == 0 {
			t.Errorf("%q stopped with %v and %d in rdx, after %d translated steps", program, stop, m.Regs[cpu.DX], m.translator.Steps)
		}
	}
}

func TestStoreToTheLastPositiveAddressFaults(t *testing.T) {
	m := translating(t, "user with high pages", `
		mov [0xB000], rbx
		mov [0xB000], rbx
		jmp rcx
	stores:
		mov [qword 0x7FFFFFFFFFFFFFF8], rax
		mov [0xB000], rbx
		syscall`, Options{})
	const stores = codeAt + 2*8 + 2
	m.Regs[cpu.CX] = stores
	stop := m.Run(1000)
	if stop != cpu.StopFault || m.IP != stores || m.translator.Err != nil {
		t.Errorf("stopped with %v at %#x: %v", stop, m.IP, m.translator.Err)
	}
}

func TestDivisionsThatWouldKillTheHostFault(t *testing.T) {
	for _, program := range []string{
		"xor ebx, ebx\ndiv bl", "xor ebx, ebx\ndiv rbx", "xor ebx, ebx\nidiv bx", "xor ebx, ebx\nidiv rbx",
		"mov ax, 0x100\nmov bl, 1\ndiv bl", "mov edx, 7\nmov ebx, 7\ndiv ebx", "mov edx, 7\nmov ebx, 7\nidiv rbx",
		"mov ax, -128\nmov bl, -1\nidiv bl", "mov eax, 1 << 31\ncdq\nmov ebx, -1\nidiv ebx", "mov rax, 1 << 63\ncqo\nmov rbx, -1\nidiv rbx",
		"mov edx, 1 << 31\nmov ebx, -1\nidiv ebx", "mov dx, 0x4000\nmov bx, 2\nidiv bx",
	} {
		m := translating(t, "user", program+"\nsyscall", Options{})
		stop := m.Run(1000)
		if stop != cpu.StopFault || m.Fault.Vector != cpu.VectorDE || m.translator.Steps == 0 {
			t.Errorf("%q stopped with %v, %q, after %d translated steps", program, stop, m.Fault.Reason, m.translator.Steps)
		}
	}
}

var one, three, tiniest = 1.0, 3.0, math.SmallestNonzeroFloat64

func TestGuestsDirectionAndRoundingStayItsOwn(t *testing.T) {
	const upwardAndFlushing = 0xDFC0
	m := translating(t, "user", `
		mov esi, 0xB000
		std
		lodsq
		mov eax, 1
		cvtsi2sd xmm0, eax
		mov eax, 3
		cvtsi2sd xmm1, eax
		divsd xmm0, xmm1
		syscall`, Options{})
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	m.MXCSR = upwardAndFlushing
	stop := m.Run(1000)
	if stop != cpu.StopSyscall || m.translator.Steps != 8 {
		t.Fatalf("stopped with %v after %d translated steps", stop, m.translator.Steps)
	}
	const third, inexact = 0x3FD5555555555555, 0x20
	if m.XMM[0][0] != third+1 || m.MXCSR != upwardAndFlushing|inexact || m.Regs[cpu.SI] != 0xAFF8 || m.Flags()&cpu.FlagDF == 0 {
		t.Errorf("the guest has xmm0 %#x, MXCSR %#x, rsi %#x and flags %#x", m.XMM[0][0], m.MXCSR, m.Regs[cpu.SI], m.Flags())
	}
	if math.Float64bits(one/three) != third || math.Float64bits(tiniest*three) != 3 {
		t.Error("Go was left with the guest's MXCSR")
	}
	long := strings.Repeat("ab", 1<<15)
	if strings.Clone(long) != long { // copied with REP MOVSB
		t.Error("Go was left with the guest's direction flag")
	}
}

func TestUnmaskedExceptionReachesTheGuestAlone(t *testing.T) {
	m := translating(t, "user", "mov eax, 1\ncvtsi2sd xmm0, eax\ndivsd xmm0, xmm1\nsyscall", Options{})
	m.MXCSR = 0
	stop := m.Run(1000)
	if stop != cpu.StopFault || m.Fault.Vector != cpu.VectorXM {
		t.Errorf("stopped with %v, %q", stop, m.Fault.Reason)
	}
}

func TestEndlessLoopGivesUpTheProcessor(t *testing.T) {
	for _, loop := range []string{"jmp $", "mov ax, again\nagain: jmp ax", "mov sp, 0xB000\nagain: push again\nret"} {
		m := translating(t, "real", loop, Options{})
		before := m.Steps
		m.RunSlice(math.MaxUint64)
		if m.Steps-before > longestRun || m.translator.Steps == 0 {
			t.Errorf("%q ran for %d steps, %d of them translated", loop, m.Steps-before, m.translator.Steps)
		}
	}
}

// manyBlocks adds the numbers from 1 to 300 to EBX, each in a block of its own, ten times.
const manyBlocks = `
	mov esi, 10
again:
%assign n 1
%rep 300
	add ebx, n
	jo $
%assign n n+1
%endrep
	dec esi
	jnz again
	syscall`

func runManyBlocks(t *testing.T, m *machine) {
	t.Helper()
	stop := m.Run(1e6)
	if stop != cpu.StopSyscall || m.Regs[cpu.BX] != 10*300*301/2 {
		t.Errorf("stopped with %v and a sum of %d", stop, m.Regs[cpu.BX])
	}
}

func TestFullCacheIsEmptied(t *testing.T) {
	const size = 4096
	m := translating(t, "user", manyBlocks, Options{CacheSize: size})
	runManyBlocks(t, m)
	s := m.translator
	if s.Flushes < 10 || s.used > size+longestTrace || s.Err != nil {
		t.Errorf("%d flushes, %d bytes in use, error %v", s.Flushes, s.used, s.Err)
	}
}

func TestHostThatRefusesMemoryInterprets(t *testing.T) {
	m := translating(t, "user", manyBlocks, Options{CacheSize: math.MaxInt / 2})
	runManyBlocks(t, m)
	if m.translator.Err == nil || m.translator.Steps != 0 {
		t.Errorf("%d steps were translated, with error %v", m.translator.Steps, m.translator.Err)
	}
}

func TestManyMachinesRunAtOnce(t *testing.T) {
	var running sync.WaitGroup
	for range 32 {
		m := translating(t, "user", manyBlocks, Options{})
		running.Go(func() { runManyBlocks(t, m) })
	}
	running.Go(runtime.GC)
	running.Wait()
}

func TestNoPageIsWritableAndExecutable(t *testing.T) {
	runManyBlocks(t, translating(t, "user", manyBlocks, Options{}))
	maps, err := os.ReadFile("/proc/self/maps")
	if err != nil {
		t.Skip("this host does not list a process's mappings:", err)
	}
	if !strings.Contains(string(maps), " r-xs ") || strings.Contains(string(maps), " rwx") {
		t.Errorf("the mappings are:\n%s", maps)
	}
}

func TestRewrittenCodeIsTranslatedAgain(t *testing.T) {
	m := translating(t, "real", `
		mov cx, 100
	again:
		add bx, strict word 0
	operand equ $ - 2
		inc word [operand]
		loop again
		hlt`, Options{})
	m.Regs[cpu.BX] = 0
	stop := m.Run(1e6)
	if stop != cpu.StopHalt || m.Reg16(cpu.BX) != 99*100/2 {
		t.Errorf("stopped with %v and a sum of %d", stop, m.Reg16(cpu.BX))
	}
}

func TestSharedCheckThatKeepsFailingIsGivenUp(t *testing.T) {
	// The two references span the edge of a read-only page, and only the lower one writes.
	m := translating(t, "user", `
		mov ebx, 0xBFF8
		mov ecx, 100000
	again:
		mov rax, [rbx+8]
		mov [rbx], rcx
		loop again
		syscall`, Options{})
	stop := m.Run(1e6)
	if stop != cpu.StopSyscall || m.translator.Entries > 1000 {
		t.Errorf("stopped with %v after %d visits to Go", stop, m.translator.Entries)
	}
}
