package beatclass

import (
	"math"

	"github.com/ecgflow/ecgflow/internal/detect/frontend"
	"github.com/ecgflow/ecgflow/internal/dsp"
)

const (
	familyMemorySeconds = 120
	shapeMemoryBeats    = 16
)

// A family is the beats of one QRS shape.
type family struct {
	views   []view // the running mean, by lead
	id      int
	beats   float32
	seconds float32 // that its beats filled, fading
	timed   float32
	// Running means of log2 of intervals.
	interval  float32 // before a beat, in seconds
	spread    float32 // of interval
	lateness  float32 // the interval before over the one after
	repeating float32 // the share of beats that another of the family follows
	width     float32
}

type families struct {
	all     [8]family
	normal  *family
	seconds float32
	lastID  int
}

func (fs *families) init(leads int) {
	for i := range fs.all {
		fs.all[i].views = make([]view, leads)
	}
	fs.normal = &fs.all[0]
}

// join reads a beat's waves, and adds it to the likest family or to a new one.
func (c *Classifier) join(b *beat) {
	position := b.T*frontend.RateHz - float64(c.trace.Origin)
	if position < peakAt+margin || !c.readable(b.T) {
		clear(b.views)
		b.family, b.id = c.families.normal, c.families.normal.id
		return
	}
	at := int(math.Round(position))
	var weights, energies [MostLeads]float32
	var usual, total float32
	for i := range c.leads {
		var part [qrsLength]float32
		detrend(part[:], c.trace.Leads[i].Smooth[at-peakAt+qrsAt:][:qrsLength])
		if energies[i] = dsp.SumSquares(part[:]); energies[i] > flatEnergy {
			weights[i] = 1 / (1.04 - c.leads[i].kinship)
			usual, total = usual+weights[i]*c.leads[i].kinship, total+weights[i]
		}
	}
	// Noise makes all beats less alike, and must not split the normal family.
	least := min(0.92, max(0.75, 1-3*(1-usual/(total+frontend.Tiny))))

	best := c.families.normal
	normalCosine, offset := c.try(best, at, weights, energies)
	normalOffset, cosine := offset, normalCosine+0.015
	for i := 0; normalCosine < 0.97 && i < len(c.families.all); i++ {
		if f := &c.families.all[i]; f != c.families.normal && f.beats > 0 {
			if like, o := c.try(f, at, weights, energies); like > cosine {
				best, cosine, offset = f, like, o
			}
		}
	}
	known := cosine >= least
	switch {
	case known:
		position = float64(at) + offset
	case normalCosine > 0.6:
		position = float64(at) + normalOffset
	}

	var width float32
	for i := range c.leads {
		v, l := &b.views[i], &c.leads[i]
		v.read(c.trace.Leads[i].Smooth, position)
		b.kinship[i] = frontend.Cosine(dsp.Dot(v.qrs(), best.views[i].qrs()), v.energy, best.views[i].energy)
		if v.usable() {
			l.kinship += (max(b.kinship[i], 0) - l.kinship) / min(l.beats+1, 8)
			width += weights[i] * v.width() / (total + frontend.Tiny)
		}
	}
	if !known {
		best = c.families.found()
	}
	best.beats++
	rate := 1 / min(best.beats, shapeMemoryBeats)
	for i := range c.leads {
		if b.views[i].usable() {
			best.views[i].blend(&b.views[i], rate)
		}
	}
	best.width += rate * (width - best.width)
	b.family, b.id = best, best.id
}

// try returns the mean cosine of a beat and a family at the best offset, and that offset.
func (c *Classifier) try(f *family, at int, weights, energies [MostLeads]float32) (cosine float32, offset float64) {
	var sum, dots [shifts]float32
	var total float32
	for i := range c.leads {
		if v := &f.views[i]; weights[i] > 0 && v.usable() {
			dsp.Correlate(dots[:], c.trace.Leads[i].Smooth[at-peakAt+qrsAt-shifts/2:], v.qrs())
			dsp.Axpy(sum[:], weights[i]*frontend.Cosine(1, energies[i], v.energy), dots[:])
			total += weights[i]
		}
	}
	best := shifts / 2
	for k := 1; k < shifts-1; k++ {
		if sum[k] > sum[best] {
			best = k
		}
	}
	shift := frontend.Vertex(sum[best-1], sum[best], sum[best+1])
	top := sum[best] + shift*(sum[best+1]-sum[best-1])/4
	return top / (total + frontend.Tiny), float64(best-shifts/2) + float64(shift)
}

// found starts a family in place of the rarest.
func (fs *families) found() *family {
	rarest := fs.normal
	for i := range fs.all {
		if f := &fs.all[i]; fs.normal.beats > 0 && f != fs.normal && (rarest == fs.normal || f.seconds < rarest.seconds) {
			rarest = f
		}
	}
	clear(rarest.views)
	fs.lastID++
	*rarest = family{views: rarest.views, id: fs.lastID}
	return rarest
}

// time notes the interval between two beats, and chooses the normal family again.
func (fs *families) time(previous, b *beat) {
	seconds := float32(0.8)
	if b.RR > 0 {
		seconds = min(float32(b.RR), 2)
	}
	fs.count(b.family, seconds)

	if f := previous.family; previous.RR > 0 && b.RR > 0 && f.id == previous.id {
		f.timed = min(f.timed+1, 24)
		interval := frontend.Log2(min(float32(previous.RR), 2))
		f.interval += (interval - f.interval) / f.timed
		f.spread += (dsp.Abs(interval-f.interval) - f.spread) / f.timed
		f.lateness += (frontend.Clamp(interval-frontend.Log2(seconds), 1) - f.lateness) / f.timed
		f.repeating += (flag(b.id == f.id) - f.repeating) / f.timed
	}

	best := fs.normal.normality() + 0.3 // so that two equals do not take turns
	for i := range fs.all {
		if f := &fs.all[i]; f.beats >= min(3, fs.normal.beats) && f.beats > 0 && f.normality() > best {
			fs.normal, best = f, f.normality()
		}
	}
}

// count gives a family the seconds of one beat.
func (fs *families) count(f *family, seconds float32) {
	// A fast rhythm that is wider than the normal beat never outgrows it, so VT stays VT however long it lasts.
	const wider, fast = 0.2, -0.73 // log2 of 0.6 s
	if n := fs.normal; n.beats >= 8 && f.seconds >= n.seconds && f.width > n.width+wider && f.interval < fast {
		return
	}
	fading := 1 - seconds/familyMemorySeconds
	fs.seconds = fs.seconds*fading + seconds
	for i := range fs.all {
		if other := &fs.all[i]; other.seconds > 1e-6 {
			other.seconds *= fading
		}
	}
	f.seconds += seconds
}

// normality is high for a family that is common, narrow, and neither premature nor fast.
func (f *family) normality() float32 {
	const fastInterval = -0.85 // log2 of 0.55 s
	return frontend.Log2(f.seconds) - 3*f.width + 2.5*min(f.lateness, 0.1) - 3*max(0, fastInterval-f.interval)
}

func flag(b bool) float32 {
	if b {
		return 1
	}
	return 0
}
