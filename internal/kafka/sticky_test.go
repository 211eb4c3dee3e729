package kafka

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	kafkago "github.com/segmentio/kafka-go"
)

func TestStickyIsEvenAndMovesOnlyWhatItMust(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, count := range []int{1, 6, 50} {
		var partitions []kafkago.Partition
		for id := range count {
			partitions = append(partitions, kafkago.Partition{Topic: "ecg", ID: id})
		}
		var members []kafkago.GroupMember
		owners := map[int]string{}
		for step := range 200 {
			changed := fmt.Sprint("worker-", step)
			if at := random.IntN(len(members) + 1); at < len(members) && len(members) > 1 && random.IntN(2) == 0 {
				changed = members[at].ID
				members = slices.Delete(members, at, at+1)
			} else {
				members = slices.Insert(members, at, kafkago.GroupMember{ID: changed})
			}
			assignments, assigned := new(Sticky).AssignGroups(members, partitions), map[int]string{}
			for i, member := range members {
				own := assignments[member.ID]["ecg"]
				if spare := len(own) - count/len(members); spare != 0 && spare != 1 {
					t.Fatalf("one of %d members has %d of %d partitions", len(members), len(own), count)
				}
				for _, id := range own {
					if before := owners[id]; assigned[id] != "" || before != member.ID && before != changed && member.ID != changed {
						t.Fatalf("partition %d went from %s to %s because of %s", id, before, member.ID, changed)
					}
					assigned[id] = member.ID
				}
				var sticky Sticky
				sticky.Hold(own)
				members[i].UserData, _ = sticky.UserData()
			}
			if owners = assigned; len(assigned) != count {
				t.Fatalf("%d of %d partitions were dealt", len(assigned), count)
			}
		}
	}
}
