package pipeline

import (
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

var latencyBounds = [...]time.Duration{
	100 * time.Microsecond, 250 * time.Microsecond, 500 * time.Microsecond,
	time.Millisecond, 2500 * time.Microsecond, 5 * time.Millisecond, 10 * time.Millisecond, 25 * time.Millisecond,
	50 * time.Millisecond, 100 * time.Millisecond, 250 * time.Millisecond, 500 * time.Millisecond,
	time.Second, 2500 * time.Millisecond, 10 * time.Second,
}

// latencies counts blocks by how long they took. Each worker has its own,
// since Prometheus's histogram would cost three shared atomics a block.
type latencies struct {
	counts [len(latencyBounds) + 1]uint64
	sum    time.Duration
}

func (l *latencies) add(took time.Duration) {
	bucket := 0
	for bucket < len(latencyBounds) && took > latencyBounds[bucket] {
		bucket++
	}
	l.counts[bucket]++
	l.sum += took
}

// latencyHistogram is the sum of the workers' latencies, as a metric.
type latencyHistogram struct {
	mutex   sync.Mutex
	counts  [len(latencyBounds) + 1]uint64
	seconds float64
}

func (h *latencyHistogram) absorb(l *latencies) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	for i, count := range l.counts {
		h.counts[i] += count
	}
	h.seconds += l.sum.Seconds()
	*l = latencies{}
}

func (h *latencyHistogram) Describe(out chan<- *prometheus.Desc) {
	prometheus.DescribeByCollect(h, out)
}

func (h *latencyHistogram) Collect(out chan<- prometheus.Metric) {
	h.mutex.Lock()
	counts, seconds := h.counts, h.seconds
	h.mutex.Unlock()
	buckets, total := map[float64]uint64{}, uint64(0)
	for i, bound := range latencyBounds {
		total += counts[i]
		buckets[bound.Seconds()] = total
	}
	description := prometheus.NewDesc("ecgflow_block_latency_seconds", "Time from a block's arrival to the end of its processing.", nil, nil)
	out <- prometheus.MustNewConstHistogram(description, total+counts[len(latencyBounds)], seconds, buckets)
}
