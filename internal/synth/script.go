package synth

import (
	"fmt"
	"math"
	"slices"
)

// Rhythm names what happens during one segment of a script.
type Rhythm string

// The rhythms of a script. Under LeadOff, Noise and Gap the heart stays in
// sinus rhythm and only the recording suffers.
const (
	Sinus        Rhythm = "sinus"
	Ectopy       Rhythm = "ectopy"        // sinus with isolated ventricular beats
	Bigeminy     Rhythm = "bigeminy"      // every second beat is ventricular
	Couplets     Rhythm = "couplets"      // sinus with pairs of ventricular beats
	AtrialEctopy Rhythm = "atrial_ectopy" // sinus with premature atrial beats
	AF           Rhythm = "af"
	VT           Rhythm = "vt"
	VF           Rhythm = "vf"
	Asystole     Rhythm = "asystole"
	Pause        Rhythm = "pause"    // sinus arrest; the RR interval is up to one cycle longer than the segment
	LeadOff      Rhythm = "lead_off" // every sample is exactly zero
	Noise        Rhythm = "noise"    // motion and muscle artefact as large as the QRS complex
	Gap          Rhythm = "gap"      // every sample is NaN

	MobitzI              Rhythm = "mobitz_1"              // the PR interval grows until every fourth P wave is blocked
	MobitzII             Rhythm = "mobitz_2"              // every fourth P wave is blocked, with a fixed PR interval and a wide QRS
	TwoToOneBlock        Rhythm = "two_to_one_block"      // every second P wave is blocked
	CompleteBlock        Rhythm = "complete_block"        // P waves, and a narrow escape rhythm labelled N
	CompleteBlockWide    Rhythm = "complete_block_wide"   // P waves, and a wide escape rhythm labelled V
	Standstill           Rhythm = "standstill"            // P waves alone
	Paced                Rhythm = "paced"                 // complete block with ventricular pacing, labelled Q
	NonCapture           Rhythm = "non_capture"           // the P waves and spikes of Paced, with no beats
	PolymorphicVT        Rhythm = "polymorphic_vt"        // the axis twists, as in torsades de pointes
	SVT                  Rhythm = "svt"                   // narrow and regular, without P waves, labelled S
	BundleBranchBlock    Rhythm = "bundle_branch_block"   // sinus with left bundle branch block, labelled N
	VFCompressions       Rhythm = "vf_compressions"       // VF under chest compressions
	AsystoleCompressions Rhythm = "asystole_compressions" // asystole under chest compressions
)

// Rhythms lists every rhythm that a script may name.
func Rhythms() []Rhythm {
	return []Rhythm{
		Sinus, Ectopy, Bigeminy, Couplets, AtrialEctopy, AF, VT, VF, Asystole, Pause, LeadOff, Noise, Gap,
		MobitzI, MobitzII, TwoToOneBlock, CompleteBlock, CompleteBlockWide, Standstill, Paced, NonCapture,
		PolymorphicVT, SVT, BundleBranchBlock, VFCompressions, AsystoleCompressions,
	}
}

func (r Rhythm) beatless() bool { return r == VF || r == Asystole || r == Pause || r.compressed() }

func (r Rhythm) compressed() bool { return r == VFCompressions || r == AsystoleCompressions }

func (r Rhythm) isVT() bool { return r == VT || r == PolymorphicVT }

// dissociated reports whether the atria beat at a rate of their own.
func (r Rhythm) dissociated() bool {
	return r == CompleteBlock || r == CompleteBlockWide || r == Paced || r == NonCapture
}

// includes reports whether r is the other rhythm, with or without compressions.
func (r Rhythm) includes(other Rhythm) bool { return r == other || r == VFCompressions && other == VF }

func (r Rhythm) hidden() bool { return r == LeadOff || r == Gap }

// Segment is one step of a script.
type Segment struct {
	Rhythm  Rhythm
	Seconds float64
	// BPM is beats a minute, and 0 picks a typical value. It counts waves in VF, P waves in
	// second-degree block and Standstill, spikes in NonCapture, and compressions where there are any.
	BPM float64
}

const (
	minSegmentSeconds = 0.1
	maxSegmentSeconds = 366 * 24 * 3600
	minBPM            = 15
	maxBPM            = 300
	maxFibrillationPM = 600
)

// Check reports why the segment cannot be simulated.
func (s Segment) Check() error {
	if !slices.Contains(Rhythms(), s.Rhythm) {
		return fmt.Errorf("unknown rhythm %q; choose from %v", s.Rhythm, Rhythms())
	}
	if !(s.Seconds >= minSegmentSeconds && s.Seconds <= maxSegmentSeconds) {
		return fmt.Errorf("%s lasts %g s, but must last from %g s to a year", s.Rhythm, s.Seconds, minSegmentSeconds)
	}
	limit := float64(maxBPM)
	if s.Rhythm == VF {
		limit = maxFibrillationPM
	}
	if s.BPM != 0 && !(s.BPM >= minBPM && s.BPM <= limit) {
		return fmt.Errorf("%s at %g a minute is outside %d to %g", s.Rhythm, s.BPM, minBPM, limit)
	}
	return nil
}

// period is the mean length of one cycle, in seconds.
func (s Segment) period() float64 {
	switch {
	case s.BPM != 0 && !s.Rhythm.compressed():
		return 60 / s.BPM
	case s.Rhythm == AF:
		return 60.0 / 100
	case s.Rhythm == VT, s.Rhythm == SVT:
		return 60.0 / 180
	case s.Rhythm.includes(VF):
		return 60.0 / 330
	case s.Rhythm == PolymorphicVT:
		return 60.0 / 220
	case s.Rhythm == CompleteBlock:
		return 60.0 / 42
	case s.Rhythm == CompleteBlockWide:
		return 60.0 / 32
	}
	return 60.0 / 72
}

// cursor walks forwards through a script. Past the end of a script that does
// not loop it rests on an endless asystole, so that nothing more is scheduled.
type cursor struct {
	Segment
	start, end float64 // seconds

	script []Segment
	loop   bool
	next   int
}

func newCursor(script []Segment, loop bool) cursor {
	c := cursor{script: script, loop: loop}
	c.advance()
	return c
}

func (c *cursor) advance() {
	if c.loop && c.next == len(c.script) {
		c.next = 0
	}
	c.Segment = Segment{Rhythm: Asystole, Seconds: math.Inf(1)}
	if c.next < len(c.script) {
		c.Segment = c.script[c.next]
		c.next++
	}
	c.start, c.end = c.end, c.end+c.Seconds
}

func (c *cursor) seek(t float64) {
	for t >= c.end {
		c.advance()
	}
}

func (c *cursor) finished() bool { return math.IsInf(c.end, 1) }
