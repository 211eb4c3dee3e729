package wire

// A protocolEntry is a protocol that runs over a stream of bytes.
type protocolEntry struct {
	// build checks the settings. The rate is the config's, or else usualHz.
	build func(s Settings, rate float64) (*Protocol, error)
	// usualHz is the rate of the device's stock firmware, or 0 if there is no usual one.
	usualHz float64
	// declared is set if the config gives the layout of a frame and each channel's place in it.
	declared bool
}

// protocols holds every value of Settings.Protocol.
var protocols = map[string]protocolEntry{
	"lines":        {build: newLines},
	"ad8232":       {build: newAD8232},
	"bitalino":     {build: newBITalino, usualHz: 1000},
	"olimex":       {build: newOlimex, usualHz: 250}, // its documentation says 256 Hz, but the sketch sets a 4 ms timer
	"protocentral": {build: newProtoCentral, usualHz: 125},
	"frames":       {build: newFrames, declared: true},
}
