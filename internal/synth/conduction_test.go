package synth

import (
	"math"
	"slices"
	"testing"
)

func minute(t *testing.T, rhythm Rhythm, bpm float64) *Recording {
	t.Helper()
	return generate(t, Config{Rate: 500, Seed: 3, Script: []Segment{{rhythm, 60, bpm}}})
}

// rises counts the separate times that lead II climbs by so many mV within so many samples.
func rises(r *Recording, mV float32, samples int) (n int) {
	x := r.Columns[0]
	for i := samples; i < len(x); i++ {
		if x[i]-x[i-samples] > mV {
			n, i = n+1, i+int(0.2*r.Rate)
		}
	}
	return n
}

func TestBlocksPacingAndTachycardias(t *testing.T) {
	for _, c := range []struct {
		rhythm     Rhythm
		bpm, beats float64
		label      byte
		hasP, wide bool
	}{
		{MobitzI, 80, 60, 'N', true, false},
		{MobitzII, 80, 60, 'N', true, true},
		{TwoToOneBlock, 80, 40, 'N', true, false},
		{CompleteBlock, 0, 42, 'N', false, false},
		{CompleteBlockWide, 0, 32, 'V', false, true},
		{Paced, 60, 60, 'Q', false, true},
		{PolymorphicVT, 0, 220, 'V', false, true},
		{SVT, 0, 180, 'S', false, false},
		{BundleBranchBlock, 120, 120, 'N', true, true},
		{rhythm: Standstill}, {rhythm: NonCapture}, {rhythm: VFCompressions}, {rhythm: AsystoleCompressions},
	} {
		r := minute(t, c.rhythm, c.bpm)
		if math.Abs(float64(len(r.Beats))-c.beats) > 0.05*c.beats {
			t.Errorf("%s has %d beats, want %g", c.rhythm, len(r.Beats), c.beats)
		}
		for _, b := range r.Beats {
			peak := math.Abs(float64(r.Columns[0][int(b.T*r.Rate)]))
			if b.Label != c.label || b.HasP != c.hasP || (b.QRSOff-b.QRSOn > 0.12) != c.wide || peak < 0.4 && c.rhythm != PolymorphicVT {
				t.Fatalf("%s: wrong beat %+v of %.2f mV", c.rhythm, b, peak)
			}
		}
	}
}

func TestOnlyMobitzILengthensThePRInterval(t *testing.T) {
	for rhythm, want := range map[Rhythm][]float64{MobitzI: {0, 0.08, 0.12}, MobitzII: {0, 0, 0}} {
		beats := minute(t, rhythm, 70).Beats
		for i, b := range beats {
			if longer := b.QRSOn - b.POn - (beats[0].QRSOn - beats[0].POn); math.Abs(longer-want[i%3]) > 0.002 {
				t.Fatalf("%s: the PR interval of beat %d is %.3f s longer than the first", rhythm, i, longer)
			}
		}
	}
}

func TestPWavesAndSpikesGoOnWithoutBeats(t *testing.T) {
	standstill := minute(t, Standstill, 70)
	if p, qrs := rises(standstill, 0.07, 20), rises(standstill, 0.3, 20); p < 66 || p > 74 || qrs > 0 {
		t.Errorf("standstill has %d P waves and %d larger ones", p, qrs)
	}
	for _, rate := range []float64{125, 1000} {
		r := generate(t, Config{Rate: rate, Script: []Segment{{Paced, 30, 60}, {NonCapture, 30, 60}}})
		if spikes := rises(r, 0.4, 1); spikes != 60 || len(r.Beats) != 30 {
			t.Errorf("at %g Hz there are %d spikes and %d beats", rate, spikes, len(r.Beats))
		}
	}
}

func TestPolymorphicVTChangesSign(t *testing.T) {
	r := minute(t, PolymorphicVT, 0)
	var peaks []float32
	for _, b := range r.Beats[:20] {
		peaks = append(peaks, r.Columns[0][int(b.T*r.Rate)])
	}
	if slices.Min(peaks) > -0.7 || slices.Max(peaks) < 0.7 {
		t.Errorf("the peaks are %.1f", peaks)
	}
}

func TestCompressionsPauseAfterThirtyAndShowTheRhythm(t *testing.T) {
	span := func(rhythm Rhythm, from, to int) float32 {
		x := minute(t, rhythm, 120).Columns[0][from*500 : to*500]
		return slices.Max(x) - slices.Min(x)
	}
	during, still, vf := span(AsystoleCompressions, 13, 14), span(AsystoleCompressions, 16, 17), span(VFCompressions, 16, 17)
	if again := span(AsystoleCompressions, 22, 23); min(during, again) < 0.8 || still > 0.15 || vf < 0.4 {
		t.Errorf("compressions span %g and %g mV, and their pause %g in asystole and %g in VF", during, again, still, vf)
	}
}
