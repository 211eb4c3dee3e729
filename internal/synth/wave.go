package synth

import "math"

// dipole holds the heart's dipole for the samples of one chunk.
type dipole struct {
	first   int64
	rate    float64
	samples [chunkSamples]vector
}

func (d *dipole) end() float64 { return float64(d.first+chunkSamples) / d.rate }

// ramp adds a dipole that moves smoothly from a at time t0 to b at time t1.
func (d *dipole) ramp(t0, t1 float64, a, b vector) {
	x0, x1 := t0*d.rate-float64(d.first), t1*d.rate-float64(d.first)
	if x1 <= 0 || x0 >= chunkSamples {
		return
	}
	step, rise := 1/(x1-x0), b.add(a.scale(-1))
	for i, end := int(math.Ceil(max(x0, 0))), int(math.Ceil(min(x1, chunkSamples))); i < end; i++ {
		u := (float64(i) - x0) * step
		u *= u * (3 - 2*u)
		s := &d.samples[i]
		s[0] += a[0] + u*rise[0]
		s[1] += a[1] + u*rise[1]
		s[2] += a[2] + u*rise[2]
	}
}

// wave is one deflection: zero outside start to end, and height at peak.
type wave struct {
	start, peak, end float64 // seconds
	height           vector
}

func (w wave) addTo(d *dipole) {
	d.ramp(w.start, w.peak, vector{}, w.height)
	d.ramp(w.peak, w.end, w.height, vector{})
}

// normalQRS is septal, anterior, free-wall and basal activation, in seconds from the R peak.
func normalQRS() [4]wave {
	return [4]wave{
		{-0.044, -0.026, -0.008, vector{-0.11, -0.07, -0.14}},
		{-0.032, -0.012, 0.010, vector{0.22, 0.10, -0.34}},
		{-0.026, 0, 0.025, vector{1.08, 0.88, 0.14}},
		{0.002, 0.022, 0.048, vector{-0.22, -0.18, 0.78}},
	}
}

// ventricularQRS is a wide, notched complex from the right outflow tract.
func ventricularQRS() [4]wave {
	return [4]wave{
		{-0.075, -0.030, 0.010, vector{0.10, 0.30, 0.10}},
		{-0.045, 0, 0.050, vector{0.55, 1.25, 0.90}},
		{0.005, 0.032, 0.060, vector{0.25, 0.28, 0.25}},
		{0.035, 0.065, 0.090, vector{-0.05, -0.20, -0.10}},
	}
}

// bundleBranchQRS is the broad, notched complex of left bundle branch block.
func bundleBranchQRS() [4]wave {
	return [4]wave{
		{-0.060, -0.035, -0.005, vector{0.15, 0.12, 0.20}},
		{-0.045, 0, 0.040, vector{0.85, 0.60, 0.95}},
		{0.005, 0.042, 0.075, vector{0.75, 0.45, 0.55}},
		{0.045, 0.065, 0.090, vector{0.15, 0.05, 0.10}},
	}
}

// apicalQRS spreads up and to the left from the right ventricle's apex, as a paced beat does.
func apicalQRS() [4]wave {
	return [4]wave{
		{-0.080, -0.040, 0, vector{0.10, -0.22, 0.15}},
		{-0.055, 0, 0.055, vector{0.45, -1.10, 0.85}},
		{0.005, 0.038, 0.070, vector{0.20, -0.35, 0.30}},
		{0.040, 0.065, 0.090, vector{0.05, -0.08, 0.05}},
	}
}

// sinusP gives the dipoles of the two atria.
func sinusP() (right, left vector) { return vector{0.03, 0.085, -0.05}, vector{0.06, 0.055, 0.035} }

func pWave(on float64, right, left vector) [2]wave {
	return [2]wave{{on, on + 0.038, on + 0.08, right}, {on + 0.025, on + 0.066, on + pWaveSeconds, left}}
}
