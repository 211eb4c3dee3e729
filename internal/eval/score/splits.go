package score

import "strings"

// DS1 lists the mitdb records for training, after de Chazal et al. (2004).
func DS1() []string {
	return strings.Fields("101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230")
}

// DS2 lists the mitdb records for reporting. Its 202 and DS1's 201 are one person.
func DS2() []string {
	return strings.Fields("100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234")
}

// Paced lists the mitdb records that EC57 leaves out.
func Paced() []string { return strings.Fields("102 104 107 217") }

// HeldOut2017 reports whether a Challenge 2017 record is kept for reporting:
// those whose number divides by 5 are.
func HeldOut2017(record string) bool {
	return strings.HasSuffix(record, "0") || strings.HasSuffix(record, "5")
}
