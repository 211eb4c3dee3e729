package kafka

import (
	"errors"
	"fmt"
	"time"

	"github.com/ecgflow/ecgflow/internal/kafka"
	"github.com/ecgflow/ecgflow/internal/kafka/wire"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// maxBlockValues keeps a message, even as JSON, within what a source accepts.
const maxBlockValues = 1 << 13

type signalSettings struct {
	kafka.Connection `yaml:",inline"`

	Format string `yaml:"format" default:"arrow" oneof:"arrow json" help:"The form of a message."`
}

type signalSink struct {
	encode  func(wire.Block) ([]byte, error)
	sender  *sender
	streams map[*ecg.Patient]wire.Stream
}

func openSignals(s *signalSettings, host *pipeline.Host) (pipeline.Sink, error) {
	client, err := kafka.NewClient(s.Connection, s.Topic)
	if err != nil {
		return nil, err
	}
	sink := &signalSink{encode: wire.EncodeArrow, sender: startSender(client, s.MainTopic(), host), streams: map[*ecg.Patient]wire.Stream{}}
	if s.Format == "json" {
		sink.encode = wire.EncodeJSON
	}
	return sink, nil
}

func (s *signalSink) Write(record *pipeline.Record) error {
	switch {
	case record.Begin:
		if err := s.begin(record); err != nil {
			return fmt.Errorf("patient %q: %w", record.Patient.ID, err)
		}
	case record.End:
		delete(s.streams, record.Patient)
	case record.Block != nil:
		return s.write(record.Patient, record.Block)
	}
	return nil
}

// begin refuses here what the source would send to its dead-letter topic,
// where nobody at the bedside would see it.
func (s *signalSink) begin(record *pipeline.Record) error {
	start := s.streams[record.Patient].Start
	delete(s.streams, record.Patient)
	switch {
	case len(record.Formats) == 0:
		return nil
	case len(record.Formats) > 1:
		return errors.New("a topic carries one stream of ECG for each patient: choose with select_leads or join with merge_leads")
	case !record.Patient.Start.IsZero():
		start = record.Patient.Start
	case start.IsZero(): // a stream needs a start to be told from the next
		start = time.Now().Add(-pipeline.Seconds(record.Now).Duration())
	}
	format := record.Formats[0]
	stream := wire.Stream{Start: start, Rate: format.Rate, Leads: format.Leads, Uncalibrated: format.Unit == ""}
	if err := wire.CheckName(record.Patient.ID); err != nil {
		return fmt.Errorf("the id %w", err)
	}
	if err := stream.Check(); err != nil {
		return err
	}
	s.streams[record.Patient] = stream
	return nil
}

func (s *signalSink) write(patient *ecg.Patient, block *ecg.Block) error {
	stream, ok := s.streams[patient]
	if !ok {
		return errors.New("the stream was refused")
	}
	piece := wire.Block{Stream: stream, Columns: make([][]float32, len(block.Columns))}
	step := maxBlockValues / len(block.Columns)
	for from := 0; from < block.Len(); from += step {
		piece.Index = block.Start + int64(from)
		for i, column := range block.Columns {
			piece.Columns[i] = column[from:min(from+step, len(column))]
		}
		value, err := s.encode(piece)
		if err != nil {
			return err
		}
		s.sender.add(kafka.Message{Key: []byte(patient.ID), Value: value})
	}
	return nil
}

func (s *signalSink) Flush() error { return nil }

func (s *signalSink) Close() error { return s.sender.close() }
