package timeline

type reading struct{ at, rows, late float64 }

// slopeMeter measures a device's sampling period once in each window.
//
// Data can be delayed but never early, so in each window the least delayed
// arrival is the best reading of the device's clock. The period is the slope
// between those readings.
type slopeMeter struct {
	window float64 // seconds

	rows       float64
	windowEnd  float64 // 0 if no window is open
	best, last reading
}

// observe takes an arrival, and returns a period if that ends a window, or else 0.
func (m *slopeMeter) observe(now float64, rows int, late, expectedPeriod float64) float64 {
	m.rows += float64(rows)
	this := reading{now, m.rows, late}
	if m.windowEnd == 0 {
		m.best, m.windowEnd = this, now+m.window
	}
	if this.at-m.best.at < (this.rows-m.best.rows)*expectedPeriod {
		m.best = this
	}
	if now < m.windowEnd {
		return 0
	}
	last := m.last
	m.last, m.windowEnd = m.best, 0
	if last.rows == 0 {
		return 0
	}
	// Readings that happen to lie close together would give a wild slope.
	if m.best.at-last.at < m.window/2 {
		m.last = last
		return 0
	}
	return (m.best.at - last.at) / (m.best.rows - last.rows)
}

// interrupt keeps a slope from being taken across rows that were never counted.
func (m *slopeMeter) interrupt() { m.last, m.windowEnd = reading{}, 0 }
