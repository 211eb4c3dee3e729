package bluez

import (
	"bytes"
	"time"
)

const (
	// copyWithin is far more than BlueZ takes between the copies of one
	// notification, and far less than a heart rate sensor between two reports.
	copyWithin = 250 * time.Millisecond
	// runsToLearn of one length in a row show how many copies BlueZ makes.
	runsToLearn = 4
	mostCopies  = 8
)

// copyFilter drops the copies of a notification. BlueZ announces each once for
// every program that has subscribed, to all of them, and does not say how many
// there are. A device may also send the same bytes twice, most of all in asystole,
// so repeats are dropped only while every notification comes equally often.
type copyFilter struct {
	last []byte
	at   time.Time
	run  int // times that last has come

	copies          int // of each notification; 0 or 1 if there are no extra ones
	lastRun, streak int // the length of the runs before, and how many in a row had it
}

func (f *copyFilter) isCopy(value []byte, now time.Time) bool {
	if f.run > 0 && (!bytes.Equal(value, f.last) || now.Sub(f.at) > copyWithin) {
		f.endRun()
	}
	f.last, f.at = value, now
	f.run++
	return f.copies > 1 && (f.run-1)%f.copies != 0
}

func (f *copyFilter) endRun() {
	if f.run != f.lastRun {
		f.lastRun, f.streak = f.run, 0
	}
	if f.streak++; f.streak >= runsToLearn && f.run <= mostCopies {
		f.copies = f.run
	} else if f.copies > 1 && f.run%f.copies != 0 {
		f.copies = 1
	}
	f.run = 0
}
