// Package filename puts patients' ids into the paths that sinks write to.
package filename

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// PatientMark stands for the patient in a path.
const PatientMark = "{patient}"

// MakeFixedFolder makes the folder that all patients share, so that a path
// that cannot be written fails at the start.
func MakeFixedFolder(template string) error {
	fixed, _, _ := strings.Cut(template, PatientMark)
	return os.MkdirAll(filepath.Dir(fixed), 0o777)
}

// Fill spells a patient's id into a template so that it names a file in one
// folder, on any system, and a WFDB record. An id that has to be changed for that
// also gets a hash, so that it shares its name with no other patient.
func Fill(template, patient string) string {
	const maxBytes = 100
	name := strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' || r == '-' {
			return r
		}
		return '_'
	}, patient)
	if name = name[:min(len(name), maxBytes)]; !filepath.IsLocal(name) { // such as NUL on Windows
		name = "_" + name
	}
	if name != patient {
		sum := sha256.Sum256([]byte(patient))
		name = fmt.Sprintf("%s-%x", name, sum[:6])
	}
	return strings.ReplaceAll(template, PatientMark, name)
}
