package eval

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	text "github.com/ecgflow/ecgflow/internal/formats/record"
)

// Result is the outcome of one task on one set of records.
type Result struct {
	Task string `json:"task"`
	Set  string `json:"set"`
	// TrainedOn is empty for a user's folder, of which it is not known.
	TrainedOn Share          `json:"trained_on,omitempty"`
	Gross     Figures        `json:"gross"`
	Records   []RecordResult `json:"records"`
}

// Share says how much of a set the shipped models were trained or tuned on.
type Share string

// Only the figures of a set with None are a test.
const (
	None Share = "none"
	Part Share = "part"
	All  Share = "all"
)

// remark ends a set's line in a table.
func (s Share) remark() string {
	return map[Share]string{Part: "  (partly trained on)", All: "  (trained on)"}[s]
}

// RecordResult is the outcome on one record.
type RecordResult struct {
	Record  string  `json:"record"`
	Figures Figures `json:"figures"`
}

// Figures is a JSON object in which undefined values are null.
type Figures []Figure

// MarshalJSON keeps the figures in order.
func (figures Figures) MarshalJSON() ([]byte, error) {
	members := make([]string, len(figures))
	for i, f := range figures {
		value := "null"
		if !math.IsNaN(f.Value) {
			value = strconv.FormatFloat(math.Round(f.Value*1e4)/1e4, 'f', -1, 64)
		}
		members[i] = strconv.Quote(f.Name) + ":" + value
	}
	return []byte("{" + strings.Join(members, ",") + "}"), nil
}

func (figures Figures) find(name string) Figure {
	if i := slices.IndexFunc(figures, func(f Figure) bool { return f.Name == name }); i >= 0 {
		return figures[i]
	}
	return Figure{Name: name, Value: math.NaN()}
}

func (f Figure) String() string {
	if math.IsNaN(f.Value) {
		return "-"
	}
	return strconv.FormatFloat(f.Value, 'f', f.Decimals, 64)
}

// WriteJSON writes the results, every record included.
func WriteJSON(w io.Writer, results []Result) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(map[string]any{"results": results})
}

// WriteTable writes one table per task, with a line per set and, if asked, per record.
func WriteTable(w io.Writer, results []Result, perRecord bool) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for first := 0; first < len(results); {
		end := first
		var columns []string
		for ; end < len(results) && results[end].Task == results[first].Task; end++ {
			for _, f := range results[end].Gross {
				if !slices.Contains(columns, f.Name) {
					columns = append(columns, f.Name)
				}
			}
		}
		row := func(name, records string, figures Figures, remark string) {
			fmt.Fprintf(table, "%s\t%s", name, records)
			for _, column := range columns {
				fmt.Fprintf(table, "\t%v", figures.find(column))
			}
			fmt.Fprintf(table, "%s\n", remark)
		}
		if first > 0 {
			fmt.Fprintln(table)
		}
		fmt.Fprintf(table, "%s\trecords\t%s\n", strings.ToUpper(results[first].Task), strings.Join(columns, "\t"))
		for _, result := range results[first:end] {
			row(text.Text(result.Set), strconv.Itoa(len(result.Records)), result.Gross, result.TrainedOn.remark())
			for i := 0; perRecord && i < len(result.Records); i++ {
				row("  "+text.Text(result.Records[i].Record), "", result.Records[i].Figures, "")
			}
		}
		first = end
	}
	return table.Flush()
}
