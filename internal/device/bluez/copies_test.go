package bluez

import (
	"testing"
	"time"
)

func TestOnlyCopiesAreDropped(t *testing.T) {
	// Each letter is a notification, and a space is a second's wait.
	for sent, want := range map[string]string{
		"abbcddddddefggh":            "abbcddddddefggh",
		"a a a a a a a a":            "aaaaaaaa",
		"aabbccddeeffffgg":           "aabbccddeffg",
		"aa aa aa aa aa aa":          "aaaaaaaaaa",
		"aaabbbcccdddeeefff":         "aaabbbcccdddef",
		"aabbccddeefghhi":            "aabbccddefghhi", // the other subscriber leaves
		"aabbccddeefffggghhhiiijjjk": "aabbccddeffggghhhiiijk",
	} {
		var filter copyFilter
		var now time.Time
		var got []byte
		for _, value := range []byte(sent) {
			if value == ' ' {
				now = now.Add(time.Second)
			} else if !filter.isCopy([]byte{value}, now) {
				got = append(got, value)
			}
		}
		if string(got) != want {
			t.Errorf("%s gives %s, want %s", sent, got, want)
		}
	}
}
