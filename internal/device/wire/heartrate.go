package wire

import "encoding/binary"

// HeartRateMeasurement is the characteristic of Bluetooth's heart rate service.
const HeartRateMeasurement = "00002a37-0000-1000-8000-00805f9b34fb"

// HeartRate is one notification of HeartRateMeasurement.
type HeartRate struct {
	BPM       int
	NoContact bool      // the sensor can tell, and is off the skin
	Intervals []float64 // seconds between beats, oldest first
}

// ParseHeartRate reports false for a malformed notification.
func ParseHeartRate(data []byte) (HeartRate, bool) {
	const wideRate, contact, sensesContact, hasEnergy, hasIntervals = 1, 2, 4, 8, 16
	if len(data) == 0 {
		return HeartRate{}, false
	}
	flags, rate := data[0], number{at: 1, size: 1}
	if flags&wideRate != 0 {
		rate.size = 2
	}
	at := rate.at + rate.size
	if flags&hasEnergy != 0 {
		at += 2
	}
	if len(data) < at || (flags&hasIntervals != 0 && (len(data)-at)%2 != 0) {
		return HeartRate{}, false
	}
	h := HeartRate{BPM: int(rate.bits(data)), NoContact: flags&(contact|sensesContact) == sensesContact}
	for ; flags&hasIntervals != 0 && at < len(data); at += 2 {
		if ticks := binary.LittleEndian.Uint16(data[at:]); ticks != 0 {
			h.Intervals = append(h.Intervals, float64(ticks)/1024)
		}
	}
	return h, true
}
