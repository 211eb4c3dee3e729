package ble

import (
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/pipeline"
)

func TestBadSettings(t *testing.T) {
	for settings, want := range map[string]string{
		"profile: polar-h10, accelerometer: 60":  "25, 50, 100 or 200 Hz",
		"profile: heart-rate, accelerometer: 25": "only for profile polar-h10",
		"profile: polar-h10, rate: 250":          "which are for uart",
		"profile: uart, notify: ffe":             `notify: "ffe" is not a UUID`,
		"profile: uart, write: xyz":              `write: "xyz" is not a UUID`,
		"profile: uart, protocol: frames":        "needs frame, channels and rate",
	} {
		_, err := pipeline.Load(Components(), pipeline.Config{YAML: []byte("sources: {ecg: {type: ble, address: strap, " + settings + "}}")})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", settings, err, want)
		}
	}
}
