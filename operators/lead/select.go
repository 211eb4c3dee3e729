package lead

import (
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

type selectSettings struct {
	Leads []string `yaml:"leads" required:"true" help:"The leads or other channels to keep, in order: by name in any case, or by place from 1."`
}

func (s *selectSettings) Check() error {
	if len(s.Leads) == 0 {
		return pipeline.Invalid("leads", "must name at least one lead")
	}
	return nil
}

func selectLeads() pipeline.Component {
	spec := pipeline.Spec{
		Type: "select_leads", Help: "Keeps the named leads, or channels of any kind, and drops the rest.",
		Accepts: ecg.Samples, Makes: ecg.Samples, ManyStreams: true,
	}
	return pipeline.DefineOperator(spec, func(s *selectSettings, env *pipeline.Env) (pipeline.Operator, error) {
		type channel struct{ stream, column int }
		var channels []channel
		var names []string
		formats := env.Formats()
		for stream, format := range formats {
			for column, name := range format.Leads {
				channels, names = append(channels, channel{stream, column}), append(names, name)
			}
		}
		places, err := find(s.Leads, names)
		if err != nil {
			return nil, pipeline.Invalid("leads", "%w", err)
		}
		o := &selector{streams: make([]selection, len(formats))}
		for stream, format := range formats {
			kept, chosen := *format, &o.streams[stream]
			kept.Leads = nil
			for _, place := range places {
				if c := channels[place]; c.stream == stream {
					kept.Leads, chosen.columns = append(kept.Leads, names[place]), append(chosen.columns, c.column)
				}
			}
			if kept.Leads != nil {
				chosen.out = env.Output(kept)
			}
		}
		return o, nil
	})
}

type selector struct {
	pipeline.Base
	streams []selection
}

type selection struct {
	columns []int
	out     *pipeline.Output
}

func (o *selector) Block(block *ecg.Block) {
	if s := o.streams[block.Stream]; s.out != nil {
		for i, column := range s.out.Extend(block.Start, block.Len()) {
			copy(column, block.Columns[s.columns[i]])
		}
	}
}
