package bus

// Keep puts the state of the device that is being attached in every checkpoint. The state is plain data,
// with no slice or map, so an assignment copies it.
func Keep[State comparable](b *Bus, state *State) {
	b.KeepWith(func() (restore func()) {
		saved := *state
		return func() { *state = saved }
	})
}

// KeepWith is Keep for state that is too large to copy, or that must be acted on when it is restored.
// The function that save returns may be called many times.
func (b *Bus) KeepWith(save func() (restore func())) {
	b.attaching.savers = append(b.attaching.savers, save)
}

// Save returns a function that takes every device back to this moment, with its timers, lines and ranges.
// RAM and the clock are not part of that.
func (b *Bus) Save() (restore func()) {
	restores := []func(){b.saveLines(), b.saveRanges()}
	for _, s := range b.slots {
		restores = append(restores, s.save())
	}
	return func() {
		callAll(restores)
		b.nextDeadline = earliest(b.timers)
	}
}

func (s *slot) save() (restore func()) {
	var restores []func()
	for _, t := range s.timers {
		deadline := t.deadline
		restores = append(restores, func() { t.deadline = deadline })
	}
	for _, save := range s.savers {
		restores = append(restores, save())
	}
	return func() { callAll(restores) }
}

func (b *Bus) saveLines() (restore func()) {
	drivers, owners := b.drivers, b.owners
	lines := make([]Line, len(b.lines))
	for i, line := range b.lines {
		lines[i] = *line
	}
	return func() {
		b.drivers, b.owners = drivers, owners
		for i, line := range b.lines {
			*line = lines[i]
		}
	}
}

func (b *Bus) saveRanges() (restore func()) {
	type place struct {
		base    uint64
		enabled bool
	}
	ports := make([]place, len(b.ranges))
	for i, p := range b.ranges {
		ports[i] = place{uint64(p.Base), !p.Disabled}
	}
	regions := make([]place, len(b.regions))
	for i, r := range b.regions {
		regions[i] = place{r.Base, !r.Disabled}
	}
	return func() {
		for i, p := range b.ranges {
			p.Move(uint16(ports[i].base), ports[i].enabled)
		}
		for i, r := range b.regions {
			r.Move(regions[i].base, regions[i].enabled)
		}
	}
}

func callAll(functions []func()) {
	for _, f := range functions {
		f()
	}
}
