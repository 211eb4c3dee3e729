package pipeline

import (
	"slices"
	"sync"
)

// balancer assigns each patient to the worker that has the fewest.
type balancer struct {
	mutex    sync.Mutex
	workers  []*worker
	load     []int
	patients map[string]*assignment
	feeds    map[*Feed]struct{}
	// expected lists, by patient, the sources that have yet to open a feed.
	expected map[string][]string
	finished float64 // seconds in the feeds that have closed
}

type assignment struct {
	worker *worker
	feeds  int
}

func newBalancer(workers []*worker) *balancer {
	return &balancer{workers: workers, load: make([]int, len(workers)),
		patients: map[string]*assignment{}, feeds: map[*Feed]struct{}{}, expected: map[string][]string{}}
}

// expect notes, before the sources start, whose feeds they will open.
func (r *balancer) expect(graph *Graph) {
	if len(graph.sources) > 1 {
		for _, v := range graph.sources {
			if s, ok := v.settings.Value.(PatientLister); ok {
				for _, id := range s.Patients() {
					r.expected[id] = append(r.expected[id], v.name)
				}
			}
		}
	}
}

// add assigns a feed to a worker and tells its worker.
func (r *balancer) add(f *Feed) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	id := f.options.Patient
	s := r.patients[id]
	if s == nil {
		index := slices.Index(r.load, slices.Min(r.load))
		r.load[index]++
		s = &assignment{worker: r.workers[index]}
		r.patients[id] = s
	}
	s.feeds++
	r.feeds[f] = struct{}{}
	f.worker = s.worker
	r.stopExpecting(id, f.host.name)
	awaited, formats := slices.Clone(r.expected[id]), f.formats
	f.worker.inbox.put(message{call: func() { f.worker.openFeed(f, formats, awaited) }})
}

func (r *balancer) stopExpecting(id, source string) {
	if rest := slices.DeleteFunc(r.expected[id], func(name string) bool { return name == source }); len(rest) > 0 {
		r.expected[id] = rest
	} else {
		delete(r.expected, id)
	}
}

func (r *balancer) remove(f *Feed) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	delete(r.feeds, f)
	r.finished += max(f.options.Length, seconds(f.read.Load()))
	r.patients[f.options.Patient].feeds--
	r.releaseIfIdle(f.options.Patient)
}

func (r *balancer) releaseIfIdle(id string) {
	if s := r.patients[id]; s != nil && s.feeds == 0 && r.expected[id] == nil {
		r.load[s.worker.index]--
		delete(r.patients, id)
	}
}

// sourceEnded closes the feeds that a source left open, and stops the wait for those it never opened.
func (r *balancer) sourceEnded(host *Host) {
	r.mutex.Lock()
	var open []*Feed
	for f := range r.feeds {
		if f.host == host {
			open = append(open, f)
		}
	}
	for id := range r.expected {
		r.stopExpecting(id, host.name)
		if s := r.patients[id]; s != nil {
			s.worker.inbox.put(message{call: func() { s.worker.stopAwaiting(id, host.name) }})
			r.releaseIfIdle(id)
		}
	}
	r.mutex.Unlock()
	for _, f := range open {
		f.Close()
	}
}

func (r *balancer) count() int {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return len(r.patients)
}

func (r *balancer) progress() (done, total float64) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	done, total = r.finished, r.finished
	for f := range r.feeds {
		read := seconds(f.read.Load())
		done, total = done+read, total+max(read, f.options.Length)
	}
	return done, total
}
