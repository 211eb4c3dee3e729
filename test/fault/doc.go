// Package fault holds tests that break things around real ecgflow processes on
// loopback, while those watch real recordings of ventricular fibrillation.
//
// They run on Linux and need ECGFLOW_DATA. The Kafka tests use a fake broker
// unless they are run by `scripts/kafka with`.
package fault
