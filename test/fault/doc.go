// Package fault holds tests that break things around a patient who arrests: around
// real ecgflow processes on loopback, and at random on a fake clock.
//
// The processes run on Linux. They watch real recordings of ventricular
// fibrillation if ECGFLOW_DATA is set, and otherwise simulated ones. The Kafka
// tests use a fake broker unless they are run by `scripts/kafka with`.
package fault
