package record

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// Kind is what a signal measures, as far as its name and unit tell.
type Kind int

// The kinds of signal.
const (
	// Unknown is a voltage or raw count whose name says nothing.
	Unknown Kind = iota
	// Generic is as Unknown, but unnamed or named like "ch1" or "value".
	Generic
	// ECG is a lead on the body's surface.
	ECG
	// Motion is an acceleration.
	Motion
	// Pulse is a photoplethysmogram.
	Pulse
	// Other is anything known not to be one of those.
	Other
)

func word(alternatives string) *regexp.Regexp {
	return regexp.MustCompile(`\b(` + alternatives + `)\d*\b`)
}

var (
	// derivedName rules out an ECG even in a name such as "ECG quality".
	derivedName = word(`hr|hrv|rr|rri|ibi|bpm|rate|heartrate|quality|sqi|status|flags?|markers?|events?|annotations?|labels?|` +
		`peaks?|rpeaks?|beats?|qrs|trigger|off|leadoff|lo|edr|resp[a-z]*|imp|impedance|battery|counter|seq|nseq|id`)
	ecgName    = regexp.MustCompile(`ecg|ekg|electrocardio|экг|心电|心電`)
	pulseName  = word(`ppg[a-z]*|pleth[a-z]*|bvp|pulse|photo[a-z]*|ir|red|green`)
	motionName = word(`acc[xyz]?|accel[a-z]*|a[xyz]|motion`)
	otherName  = word(`abp[a-z]*|art|arterial|pap|cvp|icp|lap|rap|uap|ao|bp|ni?bp[a-z]*|press[a-z]*|(et)?co2|s[apv]o2|o2|eeg|emg|eog|egg|gsr|eda|` +
		`temp[a-z]*|flow|airflow|nasal|snore|thor[a-z]*|thx|chest|abd[a-z]*|breath[a-z]*|pzt|chin|leg|loc|roc|pos|position|light|lux|sound|pcg|scg|` +
		`gyro?[a-z]*|mag[a-z]*|angle|uc|toco|stim|` +
		`cs|his|hbe|hra|rva?|lv|abl|egm|iegm|` + // inside the heart
		`fp[12z]|[fcpo]z|[fp][3478]|t[3-8]|o[12]|c[34] [amop][1-4]`) // on the scalp
	leadName    = word(`i{1,3}|av[rlf]|v|v\d[rl]|v[xyz]|ml(i{1,3})?|mcl|mv\d|c[mcbh]\d|d[1-4]|di{1,3}|lead|lead(i{1,3}|v)|es|as|ai|mod`)
	genericName = regexp.MustCompile(`^((ch|chan|channel|col|column|sig|signal|val|values?|data|samples?|raw|adc|analog|a|y|noise|` +
		`voltage|amplitude|record) ?\d* ?)*\d*$`)
)

// IsRaw reports whether a unit stands for uncalibrated counts.
func IsRaw(unit string) bool {
	return slices.Contains([]string{"", "-", "?", "nu", "adu", "adc", "au", "a.u.", "raw", "lsb", "count", "counts"}, strings.ToLower(unit))
}

// Kind classifies a signal. WFDB calls every unit it was not told mV, so a
// voltage alone does not make an ECG.
func (s Signal) Kind() Kind {
	name := strings.Join(strings.FieldsFunc(strings.ToLower(s.Name), func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r)
	}), " ")
	_, voltage := Millivolts(s.Unit)
	_, acceleration := Gravities(s.Unit)
	switch {
	case acceleration:
		return Motion
	case derivedName.MatchString(name), slices.Contains([]string{"bpm", "%", "s", "ms", "mmhg"}, strings.ToLower(s.Unit)):
		return Other
	case ecgName.MatchString(name):
		return ECG
	case pulseName.MatchString(name):
		return Pulse
	case motionName.MatchString(name):
		return Motion
	case otherName.MatchString(name), !voltage && !IsRaw(s.Unit):
		return Other
	case leadName.MatchString(name), voltage && len(name) == 1 && strings.Contains("xyz", name):
		return ECG
	case genericName.MatchString(name):
		return Generic
	}
	return Unknown
}
