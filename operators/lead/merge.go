package lead

import (
	"cmp"
	"math"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// turnSeconds allows for the runtime handing an operator its streams in turn, not at once.
const turnSeconds = 0.2

type mergeSettings struct {
	Rate  pipeline.Hertz `yaml:"rate" min:"0Hz" max:"32kHz" help:"The rate to put out. Left out, it is the highest of the inputs'."`
	Names []string       `yaml:"names" help:"New names for all the leads. Left out, they keep theirs, and repeats are numbered."`
}

func mergeLeads() pipeline.Component {
	spec := pipeline.Spec{
		Type:  "merge_leads",
		Help:  "Joins the ECG of several inputs into one stream, on one rate. If an input stops, its leads are missing and the others go on.",
		Needs: ecg.Signal, Makes: ecg.Signal, ManyStreams: true,
	}
	return pipeline.DefineOperator(spec, func(s *mergeSettings, env *pipeline.Env) (pipeline.Operator, error) {
		format, err := s.merged(env.Formats())
		if err != nil {
			return nil, err
		}
		o := &merger{out: env.Output(format), queues: make([]queue, len(format.Leads)), next: -1}
		resamplers, lookAhead := dsp.Resamplers{To: format.Rate, ZeroCrossings: 10}, 0.0
		for _, in := range env.Formats() {
			o.inputs = append(o.inputs, mergeInput{firstLead: len(o.resamplers)})
			for range in.Leads {
				r, err := resamplers.New(in.Rate)
				if err != nil {
					return nil, pipeline.Invalid("rate", "%w", err)
				}
				o.resamplers, lookAhead = append(o.resamplers, r), max(lookAhead, r.LookAhead()+1/in.Rate)
			}
		}
		env.LookAhead(lookAhead + turnSeconds)
		o.patience = int64(format.Count(env.Lag(ecg.Signal) + lookAhead + turnSeconds))
		return o, nil
	})
}

func (s *mergeSettings) merged(inputs []*ecg.Format) (ecg.Format, error) {
	out := ecg.Format{Kind: ecg.Signal, Unit: inputs[0].Unit}
	var leads []record.Signal
	for _, in := range inputs {
		out.Rate = max(out.Rate, in.Rate)
		if in.Unit != out.Unit {
			out.Unit = "" // with one uncalibrated lead, amplitudes are no measurements
		}
		for _, name := range in.Leads {
			leads = append(leads, record.Signal{Name: name})
		}
	}
	if len(s.Names) > 0 && len(s.Names) != len(leads) {
		return out, pipeline.Invalid("names", "has %d names for %d leads", len(s.Names), len(leads))
	}
	for i, name := range s.Names {
		leads[i].Name = name
	}
	out.Rate, out.Leads = cmp.Or(float64(s.Rate), out.Rate), record.UniqueNames(leads)
	return out, nil
}

type merger struct {
	pipeline.Base
	out        *pipeline.Output
	inputs     []mergeInput
	resamplers []*dsp.Resampler // one for each lead
	queues     []queue
	next       int64 // the next output, or -1 before the first block
	patience   int64 // samples by which a lead may trail another before it counts as missing
}

type mergeInput struct {
	firstLead int
	started   bool
}

func (o *merger) Block(block *ecg.Block) {
	in := &o.inputs[block.Stream]
	for i, column := range block.Columns {
		r, q := o.resamplers[in.firstLead+i], &o.queues[in.firstLead+i]
		if !in.started {
			q.start = r.StartAt(block.Start)
		}
		q.samples = r.Process(q.samples, column)
	}
	if in.started = true; o.next < 0 {
		o.next = o.queues[in.firstLead].start
	}
	o.emit(o.patience)
}

func (o *merger) Flush() {
	for i, r := range o.resamplers {
		o.queues[i].samples = r.Flush(o.queues[i].samples)
	}
	if o.next >= 0 {
		o.emit(0)
	}
}

func (o *merger) emit(patience int64) {
	slowest, fastest := int64(math.MaxInt64), int64(0)
	for i := range o.queues {
		slowest, fastest = min(slowest, o.queues[i].end()), max(fastest, o.queues[i].end())
	}
	end := max(o.next, slowest, fastest-patience)
	release(o.out, o.queues, o.next, end)
	o.next = end
}
