package wire

// newOlimex is the OpenEEG P2 packet of the Olimex SHIELD-EKG-EMG: A5 5A 02, a
// counter, six big-endian 10-bit samples and a byte of switches.
func newOlimex(s Settings, rate float64) (*Protocol, error) {
	const inputs, firstSample = 6, 4
	// The shield's gain is set by a trimmer, so this scale is only a guess.
	set, err := newChannelSet(s.Channels, rate, inputs, func(int) calibration { return hobbyAmplifier(10) })
	if err != nil {
		return nil, err
	}
	for i := range set.channels {
		c := &set.channels[i]
		c.Field = Field{At: firstSample + 2*(c.Input-1), Type: "u16be"}
	}
	f := &frames{length: 17, sync: []byte{0xA5, 0x5A, 0x02}, sequence: number{at: 3, size: 1}, peek: true, channels: set}
	f.intact = func(frame []byte) bool {
		for i := range inputs {
			if frame[firstSample+2*i] > 3 {
				return false
			}
		}
		return true
	}
	return f.protocol(57600)
}
