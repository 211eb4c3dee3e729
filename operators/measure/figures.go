package measure

import (
	"math"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// moments keeps a mean and a variance by Welford's update.
type moments struct{ n, mean, squares float64 }

func (m *moments) add(v float64) {
	m.n++
	delta := v - m.mean
	m.mean += delta / m.n
	m.squares += delta * (v - m.mean)
}

func (m *moments) deviation() float64 { return math.Sqrt(m.squares / (m.n - 1)) }

// timeDomain sums up intervals. It takes differences only between those that share a beat.
type timeDomain struct {
	lengths, squaredSteps moments
	largeSteps            float64
	last                  interval
}

func (d *timeDomain) add(nn interval) {
	// At 360 Hz many steps are exactly 50 ms, and rounding must not decide whether they count.
	const largeSeconds, sameBeatSeconds = 0.05 + 1e-7, 0.01
	if d.lengths.n > 0 && math.Abs(nn.end-nn.length-d.last.end) < sameBeatSeconds {
		step := nn.length - d.last.length
		d.squaredSteps.add(step * step)
		if math.Abs(step) > largeSeconds {
			d.largeSteps++
		}
	}
	d.lengths.add(nn.length)
	d.last = nn
}

// A report emits the figures of one span.
type report struct {
	env       *pipeline.Env
	prefix    string
	end, span float64
}

func (r report) emit(name string, value float64, unit string) {
	r.env.Emit(ecg.Measurement{Name: r.prefix + name, T: r.end, Span: r.span, Value: value, Unit: unit})
}

func (r report) times(d *timeDomain) {
	r.emit("intervals", d.lengths.n, "")
	r.emit("mean_nn", 1e3*d.lengths.mean, "ms")
	r.emit("sdnn", 1e3*d.lengths.deviation(), "ms")
	if d.squaredSteps.n > 0 {
		r.emit("rmssd", 1e3*math.Sqrt(d.squaredSteps.mean), "ms")
		r.emit("pnn50", 100*d.largeSteps/(d.squaredSteps.n+1), "%")
	}
}

// bands takes powers in square seconds.
func (r report) bands(lf, hf float64) {
	r.emit("lf", 1e6*lf, "ms²")
	r.emit("hf", 1e6*hf, "ms²")
	const roundingPower = 1e-12 // all that a paced heart has
	if hf > roundingPower {
		r.emit("lf_hf", lf/hf, "")
	}
}
