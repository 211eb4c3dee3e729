package timeline

const (
	// measureSeconds of samples give the first idea of a rate that is not stated.
	measureSeconds = 2
	// staleSeconds at their start are not counted: a port that has just been opened
	// first gives up whatever it had buffered.
	staleSeconds = 0.25
)

// meter takes the first measure of the period of a device that has no stated rate.
type meter struct {
	began       float64
	first       reading // the last arrival that may be stale
	longestWait float64
}

// interrupted reports whether a wait for data was out of the ordinary, as when an
// Arduino restarts just after its port is opened. Measuring must then begin again.
func (m *meter) interrupted(wait float64) bool {
	unusual := wait > toleranceSeconds && wait > 1.5*m.longestWait
	m.longestWait = max(m.longestWait, wait)
	return unusual
}

// period takes the rows that have come since began, and is 0 until they are enough.
func (m *meter) period(now float64, rows int) float64 {
	switch {
	case rows >= maxHeldRows:
		return max(now-m.began, staleSeconds) / float64(rows)
	case now <= m.began+staleSeconds:
		m.first = reading{at: now, rows: float64(rows)}
	case now >= m.began+measureSeconds:
		return (now - m.first.at) / (float64(rows) - m.first.rows)
	}
	return 0
}
