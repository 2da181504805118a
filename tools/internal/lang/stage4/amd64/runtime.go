package amd64

import (
	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/tools/internal/lang/stage4/object"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

// runtime adds what follows the program's last line.
func (g *generator) runtime() {
	n := len(g.Statements)
	if n == 0 || g.Statements[n-1].FallsThrough() {
		g.pastTheEnd()
	}
	for id, label := range g.Labels {
		if label.At == syntax.External {
			g.code.Bind(object.Label(id))
			g.syscall()
		}
	}
}

// pastTheEnd says what happened, and exits with the status that a shell shows for the original's
// death by SIGSEGV. A real fault would bury the message under a report on code that the user never wrote.
func (g *generator) pastTheEnd() {
	const message = "the program ran past its last line; end it with syscall(60, 0)\n"
	const write, exit, standardError, status = 1, 60, 2, 139
	text := g.code.NewLabel()
	g.code.Function("rt.past_the_end", source.Outermost)
	g.move(rax, object.Immediate(write))
	g.move(rdi, object.Immediate(standardError))
	g.loadLabel(rsi, text)
	g.move(rdx, object.Immediate(int64(len(message))))
	g.code.Emit(x86.SYSCALL)
	g.move(rax, object.Immediate(exit))
	g.move(rdi, object.Immediate(status))
	g.code.Emit(x86.SYSCALL)
	g.code.Bind(text)
	g.code.Data([]byte(message))
}

func (g *generator) syscall() {
	g.code.Function(syntax.Syscall, source.NearReturn)
	g.enter()
	for i, r := range []register{rax, rdi, rsi, rdx, r10, r8, r9} {
		g.move(r, g.home(syntax.Var(i+1)))
	}
	g.code.Emit(x86.SYSCALL)
	g.leave()
}
