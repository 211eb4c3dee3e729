package wire

import (
	"errors"
	"fmt"
	"slices"
)

const (
	polarReply, polarStopped = 0xF0, 0x01
	polarAlreadyInState      = 6
)

// PolarAnswer interprets a message from PolarControl. It reports whether that is
// the reply to command, which may be nil, and gives an error if the strap refused
// the command or has stopped measuring of its own accord.
func PolarAnswer(command, message []byte) (answered bool, err error) {
	if len(message) > 1 && message[0] == polarStopped {
		return false, errors.New("the strap stopped measuring")
	}
	if len(command) < 2 || len(message) < 4 || message[0] != polarReply || !slices.Equal(message[1:3], command[:2]) {
		return false, nil
	}
	status := int(message[3])
	if status == 0 || status == polarAlreadyInState {
		return true, nil
	}
	reason := fmt.Sprint("status ", status)
	switch status {
	case 2, 3:
		reason = "it has no such sensor; for a strap other than the H10, use profile heart-rate"
	case 7, 8, 9:
		reason = "it does not offer that rate, range or resolution"
	case 10:
		reason = "the Bluetooth packet size (MTU) is too small; raise ExchangeMTU in /etc/bluetooth/main.conf"
	case 12:
		reason = "it is busy; close other apps that use it"
	case 13:
		reason = "it is on its charger"
	}
	return true, fmt.Errorf("the strap refused to measure: %s", reason)
}
