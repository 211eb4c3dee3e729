package report

import (
	"math"
	"strconv"
)

// A drawing is an SVG picture. The page's template escapes its texts.
type drawing struct {
	Title, Note   string
	Width, Height int
	// Paper lays it on ECG paper, at true size.
	Paper bool
	Paths []path
	Texts []text
	Key   []entry
}

// Paths and texts take their style from a class in page.css.
type path struct{ Class, Data string }

type text struct {
	Class string
	X, Y  int
	Text  string
}

// An entry explains a colour.
type entry struct{ Class, Text string }

func (d *drawing) write(class string, x, y float64, words string) {
	d.Texts = append(d.Texts, text{class, int(math.Round(x)), int(math.Round(y)), words})
}

func (d *drawing) draw(class string, p *pen) {
	if len(p.data) > 0 {
		d.Paths = append(d.Paths, path{class, string(p.data)})
	}
}

// A pen writes path data in whole units and relative steps, which is the shortest way.
type pen struct {
	data    []byte
	x, y    int
	command byte
}

func (p *pen) step(command byte, x, y float64) {
	toX, toY := int(math.Round(x)), int(math.Round(y))
	if command != p.command || command == 'm' {
		p.data, p.command = append(p.data, command), command
	} else if toX >= p.x {
		p.data = append(p.data, ' ')
	}
	if p.data = strconv.AppendInt(p.data, int64(toX-p.x), 10); toY >= p.y {
		p.data = append(p.data, ' ')
	}
	p.data = strconv.AppendInt(p.data, int64(toY-p.y), 10)
	p.x, p.y = toX, toY
}

func (p *pen) move(x, y float64) { p.step('m', x, y) }
func (p *pen) line(x, y float64) { p.step('l', x, y) }

func (p *pen) segment(x0, y0, x1, y1 float64) *pen {
	p.move(x0, y0)
	p.line(x1, y1)
	return p
}

// box outlines a rectangle, for filling.
func (p *pen) box(x0, y0, x1, y1 float64) *pen {
	p.segment(x0, y0, x1, y0)
	p.line(x1, y1)
	p.line(x0, y1)
	return p
}
