package text

import (
	"bytes"
	"math"
	"strings"
	"time"
)

const daySeconds = 86400

// clock reads a column of times of day, with or without a date, as seconds.
type clock struct {
	// dated is set if the seconds count from 1970. They do not without a date,
	// or with one such as 01/02/2024 that can be read in two ways.
	dated bool

	before, after string     // what surrounds the time of day in the latest cell
	readings      [2]float64 // its date, day first and month first; NaN if impossible
	day           float64    // seconds at the start of that date
	zone          float64    // seconds east of Greenwich
	half          byte       // 'A' or 'P' on a 12-hour clock
	last          float64
	started       bool
}

func isDigit(b byte) bool { return b-'0' <= 9 }

// isTime reports whether a cell is a time of day, with or without a date.
func isTime(cell string) bool {
	_, ok := new(clock).parse([]byte(cell))
	return ok
}

func (c *clock) parse(cell []byte) (float64, bool) {
	from := bytes.IndexByte(cell, ':')
	if from < 1 || !isDigit(cell[from-1]) {
		return 0, false
	}
	for from > 0 && isDigit(cell[from-1]) {
		from--
	}
	seconds, parts, length := timeOfDay(cell[from:])
	before, after := cell[:from], cell[from+length:]
	if parts < 2 {
		return 0, false
	}
	if !c.started || string(before) != c.before || string(after) != c.after {
		if !c.setDate(string(before), string(after)) {
			return 0, false
		}
	}
	hasDate := !math.IsNaN(c.readings[0]) || !math.IsNaN(c.readings[1])
	if parts == 2 && (hasDate || c.half != 0) {
		seconds *= 60 // hours and minutes
	}
	if c.half != 0 {
		if seconds = math.Mod(seconds, daySeconds/2); c.half == 'P' {
			seconds += daySeconds / 2
		}
	}
	if !hasDate {
		cycle := float64(daySeconds)
		if parts == 2 {
			cycle = 3600
		}
		if c.last-seconds > 0.9*cycle && c.last < cycle {
			c.day += cycle
		}
		c.last = seconds
	}
	return c.day + seconds - c.zone, true
}

// timeOfDay reads "[h:]m:s[.f]". Some loggers put a colon before the fraction.
func timeOfDay(text []byte) (seconds float64, parts, length int) {
	for {
		end := length
		for end < len(text) && isDigit(text[end]) {
			end++
		}
		n, ok := plainNumber(text[length:end], 0)
		if !ok {
			return 0, 0, 0
		}
		isFraction := length > 0 && (text[length-1] != ':' || parts == 3)
		if isFraction {
			return seconds + n/math.Pow10(end-length), parts, end
		}
		seconds, parts = seconds*60+n, parts+1
		if end+1 >= len(text) || !isDigit(text[end+1]) || text[end] != ':' && text[end] != '.' && text[end] != ',' {
			return seconds, parts, end
		}
		length = end + 1
	}
}

func (c *clock) setDate(before, after string) bool {
	date := strings.Trim(before, "[T_, ")
	var zone float64
	var half byte
	for field := range strings.FieldsSeq(strings.ToUpper(strings.TrimRight(after, "] "))) {
		if offset, ok := parseZone(field); ok {
			zone = offset
		} else if field == "AM" || field == "PM" {
			half = field[0]
		} else {
			date = strings.TrimSpace(date + " " + field)
		}
	}
	readings := [2]float64{math.NaN(), math.NaN()}
	if date != "" {
		if readings = parseDate(date); math.IsNaN(readings[0]) && math.IsNaN(readings[1]) {
			return false
		}
		c.advance(readings)
	}
	c.before, c.after, c.readings, c.zone, c.half, c.started = before, after, readings, zone, half, true
	return true
}

// advance moves to a new date, by the shorter step if it has two readings.
func (c *clock) advance(readings [2]float64) {
	step := math.Inf(1)
	for i, reading := range readings {
		if s := reading - c.readings[i]; c.started && math.Abs(s) < math.Abs(step) {
			step = s
		}
	}
	switch {
	case !math.IsInf(step, 0):
		c.day += step
	case math.IsNaN(readings[0]):
		c.day, c.dated = readings[1], true
	default:
		c.day, c.dated = readings[0], math.IsNaN(readings[1]) || readings[0] == readings[1]
	}
}

func parseZone(field string) (float64, bool) {
	if field == "Z" || field == "UTC" || field == "GMT" {
		return 0, true
	}
	for _, layout := range []string{"-07:00", "-0700", "-07"} {
		if t, err := time.Parse(layout, field); err == nil {
			_, offset := t.Zone()
			return float64(offset), true
		}
	}
	return 0, false
}

// parseDate returns seconds since 1970 with the day first and with the month
// first. A reading that is impossible is NaN.
func parseDate(date string) [2]float64 {
	spelt := strings.Join(strings.FieldsFunc(date, func(r rune) bool { return strings.ContainsRune("-/., ", r) }), "/")
	read := func(layouts ...string) float64 {
		for _, layout := range layouts {
			if t, err := time.Parse(layout, spelt); err == nil {
				return float64(t.Unix())
			}
		}
		return math.NaN()
	}
	if certain := read("2006/1/2", "20060102", "2/Jan/2006", "2/January/2006", "Jan/2/2006", "January/2/2006", "2/Jan/06"); !math.IsNaN(certain) {
		return [2]float64{certain, certain}
	}
	dayFirst := read("2/1/2006", "2/1/06")
	if strings.Contains(date, ".") { // no country puts the month first with points
		return [2]float64{dayFirst, dayFirst}
	}
	return [2]float64{dayFirst, read("1/2/2006", "1/2/06")}
}
