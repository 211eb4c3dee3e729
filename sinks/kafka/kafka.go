// Package kafka has the sinks that write signals and alerts to Kafka.
package kafka

import (
	"context"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/ecgflow/ecgflow/internal/kafka"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Components returns the sinks kafka and kafka_alerts.
func Components() pipeline.Registry {
	return pipeline.Registry{
		pipeline.DefineSink(pipeline.Spec{
			Type: "kafka", Needs: ecg.Signal,
			Help: "Writes blocks of ECG to a Kafka topic, keyed by patient, for the kafka source to read. " +
				"It holds them while the brokers are down. For alerts, use kafka_alerts.",
		}, openSignals),
		pipeline.DefineAlertSink(pipeline.Spec{
			Type: "kafka_alerts",
			Help: "Writes each step of an alert to a Kafka topic as JSON, keyed by patient. " +
				"The idempotency-key header is the same whenever a message is sent again.",
		}, openAlerts),
	}
}

type alertSink struct {
	client *kafka.Client
	topic  kafka.Topic
}

func openAlerts(s *kafka.Connection, _ *pipeline.Host) (pipeline.AlertSink, error) {
	client, err := kafka.NewClient(*s, s.Topic)
	return alertSink{client, s.MainTopic()}, err
}

func (a alertSink) Deliver(ctx context.Context, patient *ecg.Patient, alert ecg.Alert) error {
	_, err := a.client.Send(ctx, a.topic, kafka.Message{Key: []byte(patient.ID), Value: ecg.AppendJSON(nil, patient, alert),
		Headers: []kafkago.Header{{Key: "idempotency-key", Value: []byte(alert.IdempotencyKey())}}})
	return err
}

func (a alertSink) Close() error {
	a.client.Close()
	return nil
}
