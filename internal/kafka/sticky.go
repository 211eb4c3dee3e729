package kafka

import (
	"encoding/json"
	"maps"
	"slices"
	"sync/atomic"

	kafkago "github.com/segmentio/kafka-go"
)

// Sticky assigns one topic's partitions evenly, and leaves as many as it can
// where they are, since every move costs a warm-up. kafka-go's own assignors
// move about half of all partitions whenever one member comes or goes.
type Sticky struct{ held atomic.Pointer[[]int] }

// Hold notes the partitions that this member would like to keep.
func (s *Sticky) Hold(partitions []int) { s.held.Store(&partitions) }

// ProtocolName differs from Java's "sticky", whose user data has another form.
func (*Sticky) ProtocolName() string { return "ecgflow-sticky" }

// UserData tells the group's leader what this member holds.
func (s *Sticky) UserData() ([]byte, error) { return json.Marshal(s.held.Load()) }

// AssignGroups runs on the leader.
func (*Sticky) AssignGroups(members []kafkago.GroupMember, partitions []kafkago.Partition) kafkago.GroupMemberAssignments {
	assignments := kafkago.GroupMemberAssignments{}
	if len(members) == 0 || len(partitions) == 0 {
		return assignments
	}
	topic := partitions[0].Topic
	free := map[int]bool{}
	for _, p := range partitions {
		free[p.ID] = true
	}
	share, larger := len(free)/len(members), len(free)%len(members) // so many members get one more
	assigned := make([][]int, len(members))
	assign := func(member int, wanted []int, limit int) {
		for _, id := range wanted {
			if has := len(assigned[member]); free[id] && has < limit && (has < share || larger > 0) {
				if has == share {
					larger--
				}
				assigned[member], free[id] = append(assigned[member], id), false
			}
		}
	}
	for i, member := range members {
		var held []int
		_ = json.Unmarshal(member.UserData, &held) // it then holds none
		assign(i, held, share+1)
	}
	all := slices.Sorted(maps.Keys(free))
	for _, limit := range []int{share, share + 1} {
		for i, member := range members {
			assign(i, all, limit)
			assignments[member.ID] = map[string][]int{topic: assigned[i]}
		}
	}
	return assignments
}
