package qrs

import (
	"unsafe"

	"github.com/ecgflow/ecgflow/internal/detect/features"
)

// FeatureCount is the length of a Scorer's input.
const FeatureCount = int(unsafe.Sizeof(input{}) / features.Bytes)

const (
	slots          = 2 // leads that the scorer sees
	waveLength     = 48
	neighbourZones = 4
)

// input is what the scorer sees of one peak. Features are scaled to lie near ±2, and "a vs b" is
// the logarithm of their ratio. Trained models rely on their order and values: see featureVersion.
type input struct {
	leads [slots]leadFeatures // the clearest first; zero if there is no second
	// The zones are the 0.6 s before the peak, and up to 0.28, 0.63 and 1.13 s after it.
	neighbours [neighbourZones]neighbourFeatures
	rhythm     rhythmFeatures
}

type leadFeatures struct {
	// The signal around the peak, free of gain and polarity.
	wave     [waveLength]float32  // smoothed
	shape    [shapeLength]float32 // band-passed
	measures leadMeasures
}

// leadMeasures describe the peak in one lead. Energies are taken after the band-pass and amplitudes
// before it. A likeness compares shapes, and a fit compares shapes and sizes.
type leadMeasures struct {
	present float32 // 1

	energyVsBeats    float32 // the recent ones
	energyVsLastBeat float32
	amplitudeVsBeats float32
	energyVsNextPeak float32 // the highest one ahead

	energyVsNoise       float32 // around the peak
	energyVsNoiseBefore float32 // over about a second
	energyVsNoiseAfter  float32
	beatsVsNoise        float32 // the lead's signal-to-noise ratio
	sharpness           float32 // energy vs squared amplitude: low for a P or T wave

	usualLikeness float32 // to the commonest template
	usualFit      float32
	usualShare    float32 // of recent beats that had that template
	otherLikeness float32 // to the most similar of the rarer templates
	otherFit      float32
	otherShare    float32

	lastBeatLikeness float32
	lastBeatFit      float32
	nextPeakLikeness float32
	meanLikeness     float32 // of recent beats to their templates: low in noise
}

// neighbourFeatures describe the peak in one zone that is most like a known beat. All but the
// first are zero if there is none.
type neighbourFeatures struct {
	highestVsPeak  float32        // the zone's highest peak vs the one being scored
	offset         float32        // its time from the peak being scored
	onTimeFromPeak float32        // high if it lies one typical interval from that peak
	onTimeFromBeat float32        // or from the last beat
	fit            [slots]float32 // to a template, by lead
}

// rhythmFeatures place the peak among the beats so far.
type rhythmFeatures struct {
	sinceBeat float32 // log2 of seconds
	inTWave   float32 // above 0 within 0.45 s of the last beat
	cycles    float32 // sinceBeat vs the typical interval
	typicalRR float32 // log2 of seconds

	// Each of these is high if the time since the last beat...
	onTime            float32    // is one typical interval
	onTimeAfterMiss   float32    // is two
	repeatsRR         [2]float32 // equals the last interval, or the one before it
	compensatoryPause float32    // makes two typical intervals together with the last one

	lastRRVsTypical float32
	irregularity    float32 // log2 of the mean change between intervals
	lastOdds        float32 // the score of the last beat
	meanOdds        float32 // of recent beats
	warmingUp       float32 // falls towards 0 as beats are found
	nearGap         float32 // 1 beside missing samples or the start of the stream
	height          float32 // log2 of the energy of all leads, each over its noise
}
