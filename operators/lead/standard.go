package lead

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const leastCalibrationSeconds, mostCalibrationSeconds = 4, 300

type standardSettings struct {
	Calibration string   `yaml:"calibration" required:"true" help:"A recording of this patient with the worn leads and the standard ones at once. Its first five minutes are used. Set it per patient."`
	From        []string `yaml:"from" required:"true" help:"The worn leads' names in that recording, in the order of the input's leads."`
	Leads       []string `yaml:"leads" help:"The leads to rebuild. Left out, they are all its other ECG leads."`

	names   []string
	unit    string
	weights mixing
	fits    []float64 // for each lead, its correlation with what the weights make
}

// standardLeads is the per-patient model that Barberis (2023) proposes in section 4.5, in its linear form.
func standardLeads() pipeline.Component {
	spec := pipeline.Spec{
		Type: "standard_leads",
		Help: "Rebuilds standard leads from worn ones, with weights fitted on one recording of both. " +
			"A lead_fit measurement gives each lead's correlation in that recording.",
		Needs: ecg.Signal, Makes: ecg.Signal | ecg.Measurements,
	}
	return pipeline.DefineOperator(spec, func(s *standardSettings, env *pipeline.Env) (pipeline.Operator, error) {
		format := *env.Format(ecg.Signal)
		if len(format.Leads) != len(s.From) {
			return nil, pipeline.Invalid("from", "names %d leads, but the input has %s", len(s.From), strings.Join(format.Leads, ", "))
		}
		if format.Leads = s.names; s.unit != format.Unit {
			format.Unit = ""
		}
		return &rebuilder{mixer: mixer{out: env.Output(format), weights: s.weights}, settings: s, env: env}, nil
	})
}

type rebuilder struct {
	mixer
	settings *standardSettings
	env      *pipeline.Env
	told     bool
}

func (o *rebuilder) Block(block *ecg.Block) {
	if !o.told {
		o.told = true
		o.env.Reached(block.Time(1))
		for i, fit := range o.settings.fits {
			o.env.Emit(ecg.Measurement{Name: "lead_fit", T: block.Time(0), Lead: o.settings.names[i], Value: fit})
		}
	}
	o.mixer.Block(block)
}

func (s *standardSettings) Check() error {
	reader, err := formats.Open(s.Calibration, formats.Options{})
	if err != nil {
		return pipeline.Invalid("calibration", "%s: %w", s.Calibration, err)
	}
	defer reader.Close()
	signals := reader.Info().Signals
	names := record.UniqueNames(signals)
	from, err := find(s.From, names)
	if err != nil {
		return pipeline.Invalid("from", "%w", err)
	}
	to, err := find(s.Leads, names)
	if err != nil {
		return pipeline.Invalid("leads", "%w", err)
	}
	for i, signal := range signals {
		if len(s.Leads) == 0 && signal.Kind() == record.ECG && !slices.Contains(from, i) {
			to = append(to, i)
		}
	}
	if len(from) == 0 || len(to) == 0 {
		return pipeline.Invalid("calibration", "needs both worn leads and leads to rebuild, and has %s", strings.Join(names, ", "))
	}
	for _, i := range to {
		s.names = append(s.names, names[i])
	}
	samples, err := s.read(reader, slices.Concat(from, to))
	if err == nil {
		err = s.fit(samples)
	}
	if err != nil {
		return pipeline.Invalid("calibration", "%w", err)
	}
	return nil
}

// read returns a column for each chosen signal, without the rows where any has a
// gap. Wander and hum differ between electrodes, so only the monitoring band is kept.
func (s *standardSettings) read(reader record.Reader, chosen []int) (*mat.Dense, error) {
	const rate, lowHz, highHz = 250, 0.67, 40
	info := reader.Info()
	frames := int(math.Ceil(mostCalibrationSeconds * info.FrameRate))
	if info.Frames > 0 {
		frames = min(frames, int(info.Frames))
	}
	raw := info.Columns(frames, chosen...)
	frames, err := reader.Read(raw, frames)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	band, resamplers := dsp.BandPass(2, lowHz, highHz, rate), dsp.Resamplers{To: rate}
	filter := dsp.KeepGaps(dsp.NewZeroPhase(band, int(band.Memory(1e-3))))
	columns, length := make([][]float32, len(chosen)), math.MaxInt
	s.unit = "mV"
	for k, i := range chosen {
		r, err := resamplers.New(info.Signals[i].Rate)
		if err != nil {
			return nil, err
		}
		x := r.Flush(r.Process(nil, raw[i][:frames*info.Signals[i].PerFrame]))
		if scale, ok := record.Millivolts(info.Signals[i].Unit); ok {
			dsp.Scale(x, x, float32(scale), 0)
		} else {
			s.unit = ""
		}
		columns[k] = filter.Flush(filter.Process(nil, x))
		length = min(length, len(x))
	}
	var rows []float64
	for i := range length {
		if !slices.ContainsFunc(columns, func(column []float32) bool { return dsp.IsGap(column[i]) }) {
			for _, column := range columns {
				rows = append(rows, float64(column[i]))
			}
		}
	}
	if len(rows) < leastCalibrationSeconds*rate*len(columns) {
		return nil, fmt.Errorf("has less than %d s in which all these leads were recorded", leastCalibrationSeconds)
	}
	return mat.NewDense(len(rows)/len(columns), len(columns), rows), nil
}

// fit is least squares with a little ridge, since a patch's third lead follows from the other two.
func (s *standardSettings) fit(samples *mat.Dense) error {
	const ridge, flatPower = 1e-4, 1e-8 // a share of the worn leads' power; mV²
	var products, weights, rebuilt mat.Dense
	products.Mul(samples.T(), samples)
	length, all := samples.Dims()
	worn := len(s.From)
	for i, name := range slices.Concat(s.From, s.names) {
		if products.At(i, i) < flatPower*float64(length) {
			return fmt.Errorf("lead %q is flat", name)
		}
	}
	plain, cross := products.Slice(0, worn, 0, worn), products.Slice(0, worn, worn, all)
	damped := mat.DenseCopyOf(plain)
	for i := range worn {
		damped.Set(i, i, plain.At(i, i)+ridge*mat.Trace(plain))
	}
	if err := weights.Solve(damped, cross); err != nil {
		return err
	}
	s.weights = mixingOf(&weights)
	rebuilt.Mul(samples.Slice(0, length, 0, worn), &weights)
	for i := range s.names {
		made, recorded := rebuilt.ColView(i), samples.ColView(worn+i)
		s.fits = append(s.fits, mat.Dot(made, recorded)/mat.Norm(made, 2)/mat.Norm(recorded, 2))
	}
	return nil
}
