package beatclass

import (
	"unsafe"

	"github.com/ecgflow/ecgflow/internal/detect/features"
)

// FeatureCount is the length of the network's input.
const FeatureCount = int(unsafe.Sizeof(input{}) / features.Bytes)

// input is what the network sees of one beat in one lead. Features are scaled to lie near ±2.
// Trained models rely on their order and values: see featureVersion.
type input struct {
	// The beat, the normal beat, and the first minus the second, free of gain and polarity.
	wave, normalWave, difference [waveLength]float32

	main      mainFeatures
	detail    detailFeatures
	otherLead mainFeatures // of the next usable lead, or zero if there is none
	rhythm    rhythmFeatures
}

// mainFeatures compare the beat with the normal one, or its P wave with the sinus P wave.
//
// A likeness is a cosine that frontend.Likeness has stretched. A size is log2 of a ratio of
// amplitudes. A residual is log2 of the energy of a difference, and a deviation is how far a
// residual exceeds that of the lead's normal beats.
type mainFeatures struct {
	present              float32 // 1
	qrsLikeness          float32
	qrsDeviation         float32
	extraWidth           float32 // of the QRS complex
	qrsSize              float32
	clusterLikeness      float32 // of the QRS complex to its own cluster's
	pCosine              float32
	pDeviation           float32
	usualPCosine         float32 // the mean over normal beats, which is low in AF
	usualClusterLikeness float32 // the mean over all beats, which is low in noise
}

// detailFeatures go on from mainFeatures, in the same terms, but are not shown to other leads.
type detailFeatures struct {
	qrsCosine        float32
	width            float32 // about 0 for a narrow QRS complex and 1 for a wide one
	usualQRSResidual float32 // the mean over normal beats

	tCosine    float32
	tSize      float32
	tDeviation float32
	tEnergy    float32 // over that of the normal QRS complex

	waveLikeness        float32 // of the whole beat
	clusterWaveLikeness float32 // of its cluster's mean beat

	pLikeness      float32
	pSize          float32
	sinusPEnergy   float32 // over that of the normal QRS complex
	usualPResidual float32 // the mean over normal beats
	pLikeEarlyP    float32 // likeness to the P wave of the beats that do not come late
	earlyPLikeness float32 // of that P wave to the sinus one
	clusterPCosine float32 // of its cluster's mean P wave

	neighbourPCosine         neighbours // their pCosine
	neighbourPDeviation      neighbours // their pDeviation
	pCosineToNeighbour       neighbours // between this beat's P wave and theirs
	qrsLikeNeighbour         neighbours // likeness between this beat's QRS complex and theirs
	neighbourQRSLikeness     neighbours // their qrsLikeness
	neighbourClusterLikeness neighbours // their clusterLikeness
}

// neighbours holds a feature for the beat before and for the beat after.
type neighbours [2]float32

// rhythmFeatures are the same for all leads. Intervals are log2 of seconds, so "a vs b" is the
// logarithm of their ratio. RR is the interval before this beat. A sinus interval lies between two
// beats of normal shape, and the usual interval is the median of the last eight of those.
type rhythmFeatures struct {
	rrVsUsual       float32
	rrVsPrevious    float32
	rrVsNext        float32
	rrVsLong        float32            // the second longest of those eight
	nextVsUsual     [following]float32 // the nearest first
	previousVsUsual [6]float32         // the nearest first
	longestVsRR     float32            // of the last pastIntervals
	shortestVsRR    float32
	rrVsQuantiles   [len(quantiles)]float32 // of sinus intervals over minutes
	rr              float32
	usualRR         float32

	// A score is a difference in units of one of the three changes below, compressed by a logarithm.
	rrScore             float32 // RR from the usual interval, in median changes
	changeScore         float32 // RR from the previous interval, in small changes
	nextChangeScore     float32 // the next interval from RR, in small changes
	cautiousRRScore     float32 // RR from the usual interval, in large changes
	previousChangeScore float32 // the previous interval from the one before it, in small changes
	secondNextScore     float32 // the interval after the next from the usual one, in median changes

	// How irregular the rhythm has been.
	smallChange     float32 // the lower quartile of the changes between sinus intervals
	medianChange    float32 // their median
	largeChange     float32 // about their 80th percentile
	regularShare    float32 // of changes under 4 %
	prematureShare  float32 // of sinus intervals that were 13 % shorter than the one before
	twoBackDistance float32 // the mean distance of an interval from the one two before: small in bigeminy

	// The fast run that this beat would start or continue. All are 0 if there is none.
	runSpeedUp     float32 // the interval before the run vs RR
	runLength      float32 // log2 of its beats
	longRunSpeedUp float32 // runSpeedUp, from the fourth beat on

	// RR vs another interval, without the sign.
	fromSecondPrevious float32
	fromSecondNext     float32
	fromPrevious       float32

	noRR       float32 // 1 for the first beat, and the first after a gap
	noNextBeat float32 // 1 if none came within LookAheadSeconds
	warmingUp  float32 // 1 at the start, falling towards 0 as intervals are seen

	// The shapes of the beats around, the nearest first: 1 for yes and 0 for no.
	isNormal            float32
	previousNormal      [3]float32
	nextNormal          [2]float32 // -1 for no, and 0 if there is no such beat
	previousSameCluster float32
	nextSameCluster     [2]float32

	// This beat's cluster.
	clusterShare      float32 // log2 of its share of recent time
	clusterNovelty    float32 // falls towards 0 as it gains beats
	clusterLateness   float32 // the interval before its beats vs the one after: negative if premature
	clusterRRVsNormal float32 // its mean RR vs that of the normal cluster
	clusterRRSpread   float32 // small if its beats come at a fixed coupling interval
	clusterRepeats    float32 // the share of its beats that another of them follows
	clusterWidth      float32

	// The normal cluster, in the same terms.
	normalShare    float32
	normalLateness float32
	normalWidth    float32
	normalRR       float32
}
