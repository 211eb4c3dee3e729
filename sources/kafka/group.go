package kafka

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"
)

// leaveTimeout bounds a stop while the group cannot be reached.
const leaveTimeout = 2 * time.Second

// consume serves one generation of the group after another. Between them the
// patients stay open: most come back to this worker, and if the brokers are
// down, they must all get no_data.
func (s *source) consume(ctx context.Context) error {
	group, err := s.client.Join(s.Group, s.Topic, s.SessionTimeout.Duration(), &s.assignor)
	if err != nil {
		return err
	}
	for ctx.Err() == nil {
		s.health.Expect("join")
		wait, cancel := context.WithTimeout(ctx, time.Second)
		generation, err := group.Next(wait)
		if waiting := errors.Is(err, wait.Err()) && err != nil; !waiting && s.health.Record("join", err) {
			s.serve(ctx, generation)
		} else {
			s.eachPartition(func(p *partition) { p.idle(ctx) })
		}
		cancel()
	}
	s.keepOnly(nil)
	left := make(chan struct{})
	go func() {
		defer close(left)
		group.Close()
	}()
	select {
	case <-left:
	case <-time.After(leaveTimeout):
	}
	return nil
}

// serve reads the generation's partitions until it ends. The group does not
// move on before they have been committed.
func (s *source) serve(ctx context.Context, generation *kafkago.Generation) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	committed, lostPartition := make(chan struct{}), make(chan struct{}, 1)
	defer close(committed)
	generation.Start(func(current context.Context) { // the generation ends when this returns
		select {
		case <-current.Done():
		case <-lostPartition:
		}
		cancel()
		<-committed
	})

	var assigned []int
	for _, assignment := range generation.Assignments[s.Topic] {
		assigned = append(assigned, assignment.ID)
		if s.partitions[assignment.ID] == nil {
			s.partitions[assignment.ID] = newPartition(s, assignment.ID)
		}
	}
	slices.Sort(assigned)
	s.assignor.Hold(assigned)
	s.keepOnly(assigned)
	s.host.Logger().Info("joined the group", "group", s.Group, "partitions", assigned)
	s.eachPartition(func(p *partition) {
		if p.serve(ctx, generation); ctx.Err() == nil {
			select {
			case lostPartition <- struct{}{}:
			default:
			}
		}
	})
	<-ctx.Done() // a spare worker has no partitions
}

func (s *source) keepOnly(assigned []int) {
	for id, p := range s.partitions {
		if !slices.Contains(assigned, id) {
			p.release()
			delete(s.partitions, id)
		}
	}
}

func (s *source) eachPartition(work func(*partition)) {
	var working sync.WaitGroup
	for _, p := range s.partitions {
		working.Go(func() { work(p) })
	}
	working.Wait()
}
