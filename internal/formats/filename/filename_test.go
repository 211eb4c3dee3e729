package filename

import (
	"regexp"
	"strings"
	"testing"
)

func TestSafeIdsKeepTheirNames(t *testing.T) {
	for _, id := range []string{"100", "bed-4", "Bed_4", "__", strings.Repeat("a", 100)} {
		if got := Fill("out/{patient}.hea", id); got != "out/"+id+".hea" {
			t.Errorf("%q gives %s", id, got)
		}
	}
}

func TestNoTwoIdsShareAName(t *testing.T) {
	safe, long := regexp.MustCompile(`^[\w-]{1,120}$`), strings.Repeat("a", 100)
	owners := map[string]string{}
	for _, id := range []string{"张三", "李四", "__", "..", "bed 4", "bed.4", "bed/4", "bed_4", "Zoë", "Zoé", "\xff", "\xfe", "", long, long + "1", long + "2"} {
		name := Fill(PatientMark, id)
		if other, taken := owners[name]; taken || !safe.MatchString(name) {
			t.Errorf("%q gives %s; taken by %q", id, name, other)
		}
		owners[name] = id
	}
}
