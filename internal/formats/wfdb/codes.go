package wfdb

import (
	"strconv"
	"strings"
)

// Code is the type of an annotation.
type Code uint8

// The codes that are used by name.
const (
	Noise        Code = 14 // "~": Sub says which signals are noisy
	Artifact     Code = 16 // "|": something like a QRS complex that is not known to be one
	Note         Code = 22 // a comment, in Aux
	Rhythm       Code = 28 // "+": Aux names the rhythm, such as "(AFIB"
	FlutterStart Code = 32 // "[": ventricular flutter or fibrillation, whose waves are not beats

	maxCode = 49
)

// symbols holds the mnemonic of each code, or a space.
const symbols = ` NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r`

// CodeOf returns the code of a mnemonic such as "N" or "+".
func CodeOf(symbol string) (Code, bool) {
	i := strings.Index(symbols, symbol)
	if len(symbol) != 1 || i <= 0 {
		return 0, false
	}
	return Code(i), true
}

// Symbol returns the mnemonic, or the number in brackets where there is none.
func (c Code) Symbol() string {
	if int(c) < len(symbols) && symbols[c] != ' ' {
		return symbols[c : c+1]
	}
	return "[" + strconv.Itoa(int(c)) + "]"
}

// AAMI returns the beat class of ANSI/AAMI EC57: 'N', 'S', 'V', 'F' or 'Q'. It
// returns 0 for what is not a beat, which includes a flutter wave ("!"). As is
// usual since de Chazal et al. (2004), atrial and junctional escapes are N.
func (c Code) AAMI() byte {
	switch c.Symbol() {
	case "N", "L", "R", "B", "e", "j":
		return 'N'
	case "A", "a", "J", "S", "n":
		return 'S'
	case "V", "E", "r":
		return 'V'
	case "F":
		return 'F'
	case "/", "f", "Q", "?":
		return 'Q'
	}
	return 0
}

// IsBeat reports whether the code marks a QRS complex.
func (c Code) IsBeat() bool { return c.AAMI() != 0 }
