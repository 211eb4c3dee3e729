// Package latency measures how long blocks take, at no cost to the hot path.
package latency

import (
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

var bounds = [...]time.Duration{
	100 * time.Microsecond, 250 * time.Microsecond, 500 * time.Microsecond,
	time.Millisecond, 2500 * time.Microsecond, 5 * time.Millisecond, 10 * time.Millisecond, 25 * time.Millisecond,
	50 * time.Millisecond, 100 * time.Millisecond, 250 * time.Millisecond, 500 * time.Millisecond,
	time.Second, 2500 * time.Millisecond, 10 * time.Second,
}

// Counts sorts blocks by how long they took. Each worker has its own,
// since Prometheus's histogram would cost three shared atomics a block.
type Counts struct {
	counts [len(bounds) + 1]uint64
	sum    time.Duration
}

// Add counts one block.
func (l *Counts) Add(took time.Duration) {
	bucket := 0
	for bucket < len(bounds) && took > bounds[bucket] {
		bucket++
	}
	l.counts[bucket]++
	l.sum += took
}

// Histogram is the sum of the workers' latencies, as a metric.
type Histogram struct {
	mutex   sync.Mutex
	counts  [len(bounds) + 1]uint64
	seconds float64
}

// Absorb moves a worker's counts into the histogram.
func (h *Histogram) Absorb(l *Counts) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	for i, count := range l.counts {
		h.counts[i] += count
	}
	h.seconds += l.sum.Seconds()
	*l = Counts{}
}

func (h *Histogram) Describe(out chan<- *prometheus.Desc) {
	prometheus.DescribeByCollect(h, out)
}

func (h *Histogram) Collect(out chan<- prometheus.Metric) {
	h.mutex.Lock()
	counts, seconds := h.counts, h.seconds
	h.mutex.Unlock()
	buckets, total := map[float64]uint64{}, uint64(0)
	for i, bound := range bounds {
		total += counts[i]
		buckets[bound.Seconds()] = total
	}
	description := prometheus.NewDesc("ecgflow_block_latency_seconds", "Time from a block's arrival to the end of its processing.", nil, nil)
	out <- prometheus.MustNewConstHistogram(description, total+counts[len(bounds)], seconds, buckets)
}
