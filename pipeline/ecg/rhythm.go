package ecg

// Rhythm describes a rhythm that an operator finds. For one that ecgflow knows,
// such as [AF], only the name counts.
type Rhythm struct {
	// Name is the Rhythm of its episodes.
	Name string
	// Title is what the report and the ward view call it. By default, the name as words.
	Title string
	// Urgency ranks it among the findings. By default, Minor.
	Urgency Urgency
}

// Urgency says how much a finding matters to whoever reads it. What an alert
// asks of the staff is its [Priority].
type Urgency string

// The urgencies, from the highest.
const (
	Critical Urgency = "critical"
	Major    Urgency = "major"
	Minor    Urgency = "minor"
	Note     Urgency = "note"
)

// Rank orders urgencies: it is 4 for Critical, 1 for Note and 0 for any other text.
func (u Urgency) Rank() int {
	switch u {
	case Critical:
		return 4
	case Major:
		return 3
	case Minor:
		return 2
	case Note:
		return 1
	}
	return 0
}
