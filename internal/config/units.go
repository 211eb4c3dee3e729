package config

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

// Seconds is a setting written like 200ms, 30s, 1h30m or 7d.
type Seconds float64

// Hertz is a setting written like 40Hz or 1kHz.
type Hertz float64

// Millivolts is a setting written like 0.5mV or 50uV.
type Millivolts float64

// Duration converts to the standard library's type.
func (s Seconds) Duration() time.Duration { return time.Duration(math.Round(float64(s) * 1e9)) }

// UnmarshalText reads a time span. A bare number is seconds.
func (s *Seconds) UnmarshalText(text []byte) error {
	value, ok := parseQuantity(text, map[string]float64{"ms": 1e-3, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400})
	if !ok {
		span, err := time.ParseDuration(string(text))
		if err != nil {
			return errors.New("is not a time span such as 200ms, 30s or 24h")
		}
		value = span.Seconds()
	}
	const century = 100 * 365 * 86400
	if math.Abs(value) > century {
		return errors.New("is longer than a century")
	}
	*s = Seconds(value)
	return nil
}

// UnmarshalText reads a frequency. A bare number is hertz.
func (h *Hertz) UnmarshalText(text []byte) error {
	value, ok := parseQuantity(text, map[string]float64{"hz": 1, "khz": 1e3})
	if !ok {
		return errors.New("is not a frequency such as 40Hz")
	}
	*h = Hertz(value)
	return nil
}

// UnmarshalText reads a voltage. A bare number is millivolts.
func (m *Millivolts) UnmarshalText(text []byte) error {
	value, ok := parseQuantity(text, map[string]float64{"v": 1e3, "mv": 1, "uv": 1e-3, "µv": 1e-3, "μv": 1e-3})
	if !ok {
		return errors.New("is not a voltage such as 0.5mV or 50uV")
	}
	*m = Millivolts(value)
	return nil
}

func parseQuantity(text []byte, units map[string]float64) (float64, bool) {
	written := strings.ToLower(strings.TrimSpace(string(text)))
	end := strings.LastIndexAny(written, "0123456789.") + 1
	value, err := strconv.ParseFloat(written[:end], 64)
	if unit := strings.TrimSpace(written[end:]); unit != "" {
		scale, known := units[unit]
		if !known {
			return 0, false
		}
		if scale < 1 {
			return value / math.Round(1/scale), err == nil // 200ms is then exactly 0.2
		}
		value *= scale
	}
	return value, err == nil && !math.IsInf(value, 0)
}
