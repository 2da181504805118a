package bus

// Input is a way for a guest to get input.
type Input uint8

// The inputs.
const (
	Keyboard Input = iota
	Serial
	Serial2
	Mouse // its events are queued with the keys
)

// Activity is told what an access means for idle detection, which sees only the processor and RAM.
//
// A read for which a chip reports nothing is taken to give the same value until the chip's next timer expires.
type Activity interface {
	// Progress is a sign of life: output, or input taken.
	Progress()
	// UsedDisk is progress after which another program may be running.
	UsedDisk()
	// Changed tells that the same access may give another value next time, as when a FIFO is read.
	Changed()
	// Steady tells that the chip's timers do not change the value.
	Steady()
	// ChangesAt tells that the value stays as it is until then, or until an interrupt.
	ChangesAt(t Time)
	// Toggles is ChangesAt for a value that also has one bit which flips too often to wait for.
	Toggles(bit bool, changesAt Time)
	// ReadCounter tells that the value is a count that never stands still.
	ReadCounter()
	// Polled tells that the guest looked for input and found none. Input may arrive during the call.
	Polled(input Input)
	// Commanded tells that the guest wrote to an input device, so that its polls were waits for the device.
	Commanded(input Input)
}

// reporter passes on a chip's reports, and makes the default one for a chip that is silent.
type reporter struct {
	activity Activity
	reported bool // during this read
	peeking  bool // the read is a debugger's
}

func (r *reporter) beginRead() { r.reported = false }

func (r *reporter) endRead(s *slot) {
	if r.reported || len(s.timers) == 0 {
		return
	}
	deadline := earliest(s.timers)
	if deadline != Never {
		r.activity.ChangesAt(deadline)
	}
}

func (r *reporter) report() Activity {
	r.reported = true
	if r.peeking {
		return Ignore{}
	}
	return r.activity
}

func (r *reporter) Progress()                { r.report().Progress() }
func (r *reporter) UsedDisk()                { r.report().UsedDisk() }
func (r *reporter) Changed()                 { r.report().Changed() }
func (r *reporter) Steady()                  { r.report().Steady() }
func (r *reporter) ChangesAt(t Time)         { r.report().ChangesAt(t) }
func (r *reporter) Toggles(bit bool, t Time) { r.report().Toggles(bit, t) }
func (r *reporter) ReadCounter()             { r.report().ReadCounter() }
func (r *reporter) Polled(input Input)       { r.report().Polled(input) }
func (r *reporter) Commanded(input Input)    { r.report().Commanded(input) }

// Ignore is an Activity that drops every report.
type Ignore struct{}

func (Ignore) Progress()          {}
func (Ignore) UsedDisk()          {}
func (Ignore) Changed()           {}
func (Ignore) Steady()            {}
func (Ignore) ChangesAt(Time)     {}
func (Ignore) Toggles(bool, Time) {}
func (Ignore) ReadCounter()       {}
func (Ignore) Polled(Input)       {}
func (Ignore) Commanded(Input)    {}
