package synth

import (
	"errors"
	"math"
)

// Recording is a whole simulated signal with its truth.
type Recording struct {
	Rate     float64
	Leads    []string
	Columns  [][]float32 // one per lead, in mV
	Beats    []Beat
	Episodes []Episode // one per segment of the script
}

// Episode is the stretch of time, in seconds, that one segment covers.
type Episode struct {
	Rhythm     Rhythm
	Start, End float64
}

// Generate runs a script to its end in memory. It replaces c.OnBeat.
func Generate(c Config) (*Recording, error) {
	if c.Loop {
		return nil, errors.New("a looping script has no end")
	}
	r := &Recording{Rate: c.Rate, Leads: c.leadNames()}
	c.OnBeat = func(b Beat) { r.Beats = append(r.Beats, b) }
	g, err := New(c)
	if err != nil {
		return nil, err
	}
	var end float64
	for _, s := range c.Script {
		r.Episodes = append(r.Episodes, Episode{s.Rhythm, end, end + s.Seconds})
		end += s.Seconds
	}
	for range r.Leads {
		r.Columns = append(r.Columns, make([]float32, int(math.Round(end*c.Rate))))
	}
	rest := make([][]float32, len(r.Columns))
	for {
		for i, column := range r.Columns {
			rest[i] = column[g.Position():]
		}
		if n, _ := g.Read(rest); n == 0 {
			return r, nil
		}
	}
}
