package text

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/width"

	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/internal/formats/table"
)

// plainNumber reads digits with at most a sign and one decimal mark, as nearly
// all cells are, several times faster than strconv.
func plainNumber(cell []byte, mark byte) (float64, bool) {
	const maxDigits = 19
	sign := 1.0
	if len(cell) > 0 && cell[0] == '-' {
		sign, cell = -1, cell[1:]
	}
	var mantissa uint64
	digits, point := 0, -1
	for _, b := range cell {
		switch {
		case b-'0' <= 9 && digits < maxDigits:
			mantissa = mantissa*10 + uint64(b-'0')
			digits++
		case b-'0' <= 9 && point >= 0: // beyond any precision
		case b == mark && point < 0 && mark != 0:
			point = digits
		default:
			return 0, false
		}
	}
	if point < 0 {
		point = digits
	}
	return sign * float64(mantissa) / math.Pow10(digits-point), digits > 0
}

// numeral is a number as a person or a spreadsheet wrote it, before it is known
// which mark is the decimal one.
type numeral struct {
	digits   string // with their sign, points and commas
	exponent string
	unit     string
}

var (
	numeralPattern = regexp.MustCompile(`^([-+]?)([\d.,]*\d[\d.,]*|\d{1,3}(?:[ ']\d{3})+(?:[.,]\d*)?)([eE][-+]?\d+)?(-?) ?(\D*)$`)
	groupedPattern = regexp.MustCompile(`^-?[1-9]\d{0,2}([.,]\d{3})+$`)
	missingPattern = regexp.MustCompile(`(?i)^([-+]?(nan|inf|infinity|∞)|n/?a|n\.a\.|null|none|nil|missing|[-–—?!.]+|#[a-z/0]+[!?]?)$`)
)

func parseNumeral(cell string) (numeral, bool) {
	for _, mark := range []byte{'.', ','} {
		if _, ok := plainNumber([]byte(cell), mark); ok {
			return numeral{digits: cell}, true
		}
	}
	cell = strings.TrimSpace(strings.Map(func(r rune) rune {
		switch r {
		case '−', '–':
			return '-'
		case '\u00a0', '\u202f', '\u2009', '’':
			return ' '
		}
		return r
	}, width.Fold.String(record.Text(cell))))
	if len(cell) > 2 && cell[0] == '(' && cell[len(cell)-1] == ')' {
		cell = "-" + cell[1:len(cell)-1]
	}
	m := numeralPattern.FindStringSubmatch(cell)
	if m == nil || m[5] != "" && !table.IsUnit(m[5]) {
		return numeral{}, false
	}
	n := numeral{digits: strings.ReplaceAll(strings.ReplaceAll(m[2], " ", ""), "'", ""), exponent: m[3], unit: m[5]}
	if m[1] == "-" || m[4] == "-" {
		n.digits = "-" + n.digits
	}
	return n, true
}

// mark returns the decimal mark that the numeral proves, or 0: "1,234" proves none.
func (n numeral) mark() byte {
	last := strings.LastIndexAny(n.digits, ".,")
	switch {
	case last < 0:
		return 0
	case strings.Count(n.digits, n.digits[last:last+1]) > 1:
		return otherMark(n.digits[last])
	case n.exponent == "" && len(n.digits)-last == len(",000") && groupedPattern.MatchString(n.digits) && strings.IndexAny(n.digits, ".,") == last:
		return 0
	}
	return n.digits[last]
}

func otherMark(mark byte) byte { return '.' + ',' - mark }

// value reads the numeral with a decimal mark. The other mark may only group thousands.
func (n numeral) value(mark byte) (float64, bool) {
	whole, fraction, _ := strings.Cut(n.digits, string(mark))
	if group := string(otherMark(mark)); strings.Contains(whole, group) {
		if !groupedPattern.MatchString(whole) {
			return 0, false
		}
		whole = strings.ReplaceAll(whole, group, "")
	}
	v, err := strconv.ParseFloat(whole+"."+fraction+n.exponent, 64)
	return v, err == nil
}

// marks is the evidence of some numerals on their decimal mark.
type marks struct {
	points, commas int
	doubtful       byte // the mark in numerals such as "1,234"
	hundreds       bool // there are whole numbers that a thousand could follow
}

func (m *marks) add(n numeral) {
	at := strings.IndexAny(n.digits, ".,")
	switch mark := n.mark(); {
	case mark == '.':
		m.points++
	case mark == ',':
		m.commas++
	case at >= 0:
		m.doubtful = n.digits[at]
	case len(strings.TrimPrefix(n.digits, "-")) >= 2:
		m.hundreds = true
	}
}

// proven returns the decimal mark that most numerals prove, or 0.
func (m marks) proven() byte {
	switch {
	case m.commas > m.points:
		return ','
	case m.points > 0:
		return '.'
	}
	return 0
}

// decide returns a column's decimal mark, or 0 if nothing tells yet.
func (m marks) decide(file marks) byte {
	switch {
	case m.proven() != 0:
		return m.proven()
	case m.doubtful != 0 && m.hundreds: // 998 and 1,002 are neighbours
		return otherMark(m.doubtful)
	case file.proven() != 0:
		return file.proven()
	}
	return m.doubtful
}
