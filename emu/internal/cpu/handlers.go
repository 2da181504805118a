package cpu

import "example.com/bootlab/asm/x86"

// semantics is how the interpreter runs one operation.
type semantics struct {
	run handler
	// last ends a block: the operation may jump, stop the run, or change the context.
	last bool
}

// operations has a row for each integer and system operation. Whatever has none
// is left to bindFloat.
var operations = [x86.NumOps]semantics{
	x86.ADD:  {run: (*CPU).add},
	x86.SUB:  {run: (*CPU).sub},
	x86.CMP:  {run: (*CPU).cmp},
	x86.AND:  {run: (*CPU).and},
	x86.OR:   {run: (*CPU).or},
	x86.XOR:  {run: (*CPU).xor},
	x86.TEST: {run: (*CPU).test},
	x86.ADC:  {run: (*CPU).adc},
	x86.SBB:  {run: (*CPU).sbb},
	x86.INC:  {run: (*CPU).inc},
	x86.DEC:  {run: (*CPU).dec},
	x86.NOT:  {run: (*CPU).not},
	x86.NEG:  {run: (*CPU).neg},
	x86.MUL:  {run: (*CPU).mul},
	x86.IMUL: {run: (*CPU).imul},
	x86.DIV:  {run: (*CPU).div},
	x86.IDIV: {run: (*CPU).idiv},
	x86.DAA:  {run: (*CPU).daa},
	x86.DAS:  {run: (*CPU).das},
	x86.AAA:  {run: (*CPU).aaa},
	x86.AAS:  {run: (*CPU).aas},
	x86.AAM:  {run: (*CPU).aam},
	x86.AAD:  {run: (*CPU).aad},
	x86.CBW:  {run: (*CPU).cbw},
	x86.CWD:  {run: (*CPU).cwd},
	x86.SALC: {run: (*CPU).salc},

	x86.ROL:   {run: (*CPU).rol},
	x86.ROR:   {run: (*CPU).ror},
	x86.RCL:   {run: (*CPU).rcl},
	x86.RCR:   {run: (*CPU).rcr},
	x86.SHL:   {run: (*CPU).shl},
	x86.SHR:   {run: (*CPU).shr},
	x86.SAR:   {run: (*CPU).sar},
	x86.SHLD:  {run: (*CPU).shld},
	x86.SHRD:  {run: (*CPU).shrd},
	x86.SETMO: {run: (*CPU).setmo},
	x86.BT:    {run: (*CPU).bitTest},
	x86.BTS:   {run: (*CPU).bitTest},
	x86.BTR:   {run: (*CPU).bitTest},
	x86.BTC:   {run: (*CPU).bitTest},
	x86.BSF:   {run: (*CPU).bsf},
	x86.BSR:   {run: (*CPU).bsr},
	x86.BSWAP: {run: (*CPU).bswap},
	x86.SETCC: {run: (*CPU).setcc},

	x86.MOV:        {run: (*CPU).mov},
	x86.MOVZX:      {run: (*CPU).movzx},
	x86.MOVSX:      {run: (*CPU).movsx},
	x86.MOVSXD:     {run: (*CPU).movsx},
	x86.CMOVCC:     {run: (*CPU).cmovcc},
	x86.XCHG:       {run: (*CPU).xchg},
	x86.XADD:       {run: (*CPU).xadd},
	x86.CMPXCHG:    {run: (*CPU).cmpxchg},
	x86.CMPXCHG8B:  {run: (*CPU).cmpxchg8b},
	x86.CMPXCHG16B: {run: (*CPU).cmpxchg16b},
	x86.LEA:        {run: (*CPU).lea},
	x86.LDS:        {run: (*CPU).loadFarPointer},
	x86.LES:        {run: (*CPU).loadFarPointer},
	x86.LSS:        {run: (*CPU).loadFarPointer},
	x86.LFS:        {run: (*CPU).loadFarPointer},
	x86.LGS:        {run: (*CPU).loadFarPointer},
	x86.XLAT:       {run: (*CPU).xlat},
	x86.PUSH:       {run: (*CPU).pushOperand},
	x86.POP:        {run: (*CPU).popMemory},
	x86.PUSHA:      {run: (*CPU).pusha},
	x86.POPA:       {run: (*CPU).popa},
	x86.PUSHF:      {run: (*CPU).pushf},
	x86.POPF:       {run: (*CPU).popf},
	x86.ENTER:      {run: (*CPU).enterFrame},
	x86.LEAVE:      {run: (*CPU).leaveFrame},

	x86.MOVS: {run: (*CPU).movs},
	x86.CMPS: {run: (*CPU).cmps},
	x86.STOS: {run: (*CPU).stos},
	x86.LODS: {run: (*CPU).lods},
	x86.SCAS: {run: (*CPU).scas},
	x86.INS:  {run: (*CPU).ins, last: true},
	x86.OUTS: {run: (*CPU).outs, last: true},
	x86.IN:   {run: (*CPU).in, last: true},
	x86.OUT:  {run: (*CPU).out, last: true},

	x86.JMP:    {run: (*CPU).jmp, last: true},
	x86.JCC:    {run: (*CPU).jcc, last: true},
	x86.JCXZ:   {run: (*CPU).jcxz, last: true},
	x86.LOOP:   {run: (*CPU).loop, last: true},
	x86.LOOPE:  {run: (*CPU).loopWhile, last: true},
	x86.LOOPNE: {run: (*CPU).loopWhile, last: true},
	x86.CALL:   {run: (*CPU).call, last: true},
	x86.RET:    {run: (*CPU).ret, last: true},
	x86.JMPF:   {run: (*CPU).jmpFar, last: true},
	x86.CALLF:  {run: (*CPU).callFar, last: true},
	x86.RETF:   {run: (*CPU).retFar, last: true},
	x86.INT:    {run: (*CPU).intN, last: true},
	x86.INT1:   {run: (*CPU).int1, last: true},
	x86.INT3:   {run: (*CPU).int3, last: true},
	x86.INTO:   {run: (*CPU).into, last: true},
	x86.IRET:   {run: (*CPU).iret, last: true},
	x86.BOUND:  {run: (*CPU).bound},

	x86.CLC:   {run: (*CPU).clc},
	x86.STC:   {run: (*CPU).stc},
	x86.CMC:   {run: (*CPU).cmc},
	x86.CLD:   {run: (*CPU).cld},
	x86.STD:   {run: (*CPU).std},
	x86.CLI:   {run: (*CPU).cli},
	x86.STI:   {run: (*CPU).sti},
	x86.LAHF:  {run: (*CPU).lahf},
	x86.SAHF:  {run: (*CPU).sahf},
	x86.NOP:   {run: (*CPU).nop},
	x86.PAUSE: {run: (*CPU).pause},
	x86.ESC:   {run: (*CPU).nop},
	x86.HLT:   {run: (*CPU).hlt, last: true},
	x86.UD2:   {run: (*CPU).undefined, last: true},

	x86.CPUID:    {run: (*CPU).cpuid},
	x86.RDTSC:    {run: (*CPU).rdtsc},
	x86.RDMSR:    {run: (*CPU).rdmsr},
	x86.WRMSR:    {run: (*CPU).wrmsr, last: true},
	x86.SYSCALL:  {run: (*CPU).syscall, last: true},
	x86.SYSRET:   {run: (*CPU).sysret, last: true},
	x86.SYSENTER: {run: (*CPU).sysenter, last: true},
	x86.SYSEXIT:  {run: (*CPU).sysexit, last: true},
	x86.SWAPGS:   {run: (*CPU).swapgs},
	x86.LGDT:     {run: (*CPU).loadTable},
	x86.LIDT:     {run: (*CPU).loadTable},
	x86.SGDT:     {run: (*CPU).storeTable},
	x86.SIDT:     {run: (*CPU).storeTable},
	x86.LLDT:     {run: (*CPU).lldt},
	x86.SLDT:     {run: (*CPU).sldt},
	x86.LTR:      {run: (*CPU).ltr},
	x86.STR:      {run: (*CPU).str},
	x86.LMSW:     {run: (*CPU).lmsw, last: true},
	x86.SMSW:     {run: (*CPU).smsw},
	x86.CLTS:     {run: (*CPU).clts},
	x86.LAR:      {run: (*CPU).lar},
	x86.LSL:      {run: (*CPU).lsl},
	x86.VERR:     {run: (*CPU).verify},
	x86.VERW:     {run: (*CPU).verify},
	x86.ARPL:     {run: (*CPU).arpl},
	x86.INVD:     {run: (*CPU).privilegedNop},
	x86.WBINVD:   {run: (*CPU).privilegedNop},
	x86.INVLPG:   {run: (*CPU).invlpg, last: true},
	x86.RDPMC:    {run: (*CPU).rdpmc},
}

func (c *CPU) handlerOf(u *uop) handler {
	special := c.specialHandler(u)
	if special != nil {
		return special
	}
	row := &operations[u.in.Op]
	if row.run != nil {
		return row.run
	}
	h := c.bindFloat(u)
	if h != nil {
		return h
	}
	return (*CPU).undefined
}

// specialHandler covers the cases that the operation and the form do not tell apart.
func (c *CPU) specialHandler(u *uop) handler {
	in := &u.in
	dst, src := in.Args[0].Reg.Class(), in.Args[1].Reg.Class()
	switch {
	case dst == x86.Segment && in.Op == x86.POP:
		return (*CPU).popSegment
	case dst == x86.Segment && in.Op == x86.PUSH:
		return (*CPU).pushSegment
	case dst == x86.Segment:
		return (*CPU).movToSegment
	case src == x86.Segment:
		return (*CPU).movFromSegment
	case dst == x86.Control:
		return (*CPU).movToControl
	case src == x86.Control:
		return (*CPU).movFromControl
	case dst == x86.Debug || src == x86.Debug:
		return (*CPU).movDebug
	case in.Rep != x86.NoRep && isString(in.Op):
		u.round = operations[in.Op].run
		return (*CPU).repeat
	case c.model == I8086 && in.Op == x86.PUSH && u.dst == &c.Regs[SP]:
		return (*CPU).pushSP8086
	case in.Op == x86.POP && u.dst != nil:
		return (*CPU).popReg
	case c.model == I8086 && in.Op == x86.WAIT:
		return (*CPU).nop
	case in.Op == x86.IMUL && in.Args[1].Kind != x86.None:
		return (*CPU).imulTruncated
	}
	return nil
}

func endsBlock(in *x86.Inst) bool {
	dst := in.Args[0].Reg
	return operations[in.Op].last || in.Rep != x86.NoRep && isString(in.Op) ||
		dst.Class() == x86.Control || dst == x86.CS && in.Op != x86.PUSH
}

func (c *CPU) nop(*uop) {}

func (c *CPU) undefined(u *uop) {
	c.raise(VectorUD, 0, "`%s` is an invalid opcode here", u.in.Text(u.ip, c.Mode()))
}
