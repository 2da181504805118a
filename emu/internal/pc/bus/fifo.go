package bus

// FIFO is a queue of 16 bytes that is plain data. It drops what does not fit.
type FIFO struct {
	bytes [16]uint8
	size  uint8
}

// Len is how many bytes wait.
func (q *FIFO) Len() int { return int(q.size) }

// Room is how many more would fit.
func (q *FIFO) Room() int { return len(q.bytes) - int(q.size) }

// Push appends bytes.
func (q *FIFO) Push(bytes ...uint8) { q.size += uint8(copy(q.bytes[q.size:], bytes)) }

// Pop takes the oldest byte. An empty queue gives 0.
func (q *FIFO) Pop() uint8 {
	if q.size == 0 {
		return 0
	}
	oldest := q.bytes[0]
	copy(q.bytes[:], q.bytes[1:])
	q.bytes[len(q.bytes)-1] = 0
	q.size--
	return oldest
}
