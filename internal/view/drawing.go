// Package view is the kit that draws the SVG charts of ecgflow's pages.
//
// A [Pen] writes paths into a [Drawing], a [Chart] adds scales and rules, and
// [Plot] makes a whole chart from series. Positions are whole units, and all
// style comes from classes in the page's own style sheet.
package view

import (
	"html/template"
	"math"
	"strconv"
)

// A Drawing is an SVG picture.
type Drawing struct {
	Title, Note   string
	Width, Height int
	// Paper lays it on ECG paper, which the page defines with the id "paper".
	Paper bool
	Paths []Path
	Texts []Text
	Key   []KeyEntry
}

// A Path is a line or an area.
type Path struct{ Class, Data string }

// A Text is a label.
type Text struct {
	Class string
	X, Y  int
	Text  string
	// Upright turns it to read from the bottom up.
	Upright bool
}

// A KeyEntry explains a colour.
type KeyEntry struct{ Class, Text string }

const svgTemplate = `<svg class="{{if .Paper}}paper{{else}}chart{{end}}" viewBox="0 0 {{.Width}} {{.Height}}" role="img" aria-label="{{or .Title "ECG"}}">
{{- if .Paper}}<use href="#paper"/>{{end}}
{{- range .Paths}}<path class="{{.Class}}" d="{{.Data}}"/>{{end}}
{{- range .Texts}}<text class="{{.Class}}" x="{{.X}}" y="{{.Y}}"{{if .Upright}} transform="rotate(-90 {{.X}} {{.Y}})"{{end}}>{{.Text}}</text>{{end -}}
</svg>`

// NewPage returns an empty template in which {{template "svg" .}} writes a Drawing, with its texts escaped.
func NewPage() *template.Template {
	page := template.New("page")
	template.Must(page.New("svg").Parse(svgTemplate))
	return page
}

// Write adds a label.
func (d *Drawing) Write(class string, x, y float64, words string) {
	d.Texts = append(d.Texts, Text{Class: class, X: int(math.Round(x)), Y: int(math.Round(y)), Text: words})
}

// Draw adds what a pen has drawn, if anything.
func (d *Drawing) Draw(class string, p *Pen) {
	if len(p.data) > 0 {
		d.Paths = append(d.Paths, Path{class, p.String()})
	}
}

// A Pen writes path data in whole units and relative steps, which is the shortest way. The zero value is ready.
type Pen struct {
	data    []byte
	x, y    int
	command byte
}

// String returns the path data.
func (p *Pen) String() string { return string(p.data) }

func (p *Pen) step(command byte, x, y float64) {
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

// Move lifts the pen to a point.
func (p *Pen) Move(x, y float64) { p.step('m', x, y) }

// Line draws to a point.
func (p *Pen) Line(x, y float64) { p.step('l', x, y) }

// Segment draws from one point to another.
func (p *Pen) Segment(x0, y0, x1, y1 float64) *Pen {
	p.Move(x0, y0)
	p.Line(x1, y1)
	return p
}

// Box outlines a rectangle, for filling.
func (p *Pen) Box(x0, y0, x1, y1 float64) *Pen {
	p.Segment(x0, y0, x1, y0)
	p.Line(x1, y1)
	p.Line(x0, y1)
	return p
}
