package physionet

import (
	"path/filepath"
	"strings"
	"testing"
)

func FuzzSums(f *testing.F) {
	sum := strings.Repeat("aB", 32)
	f.Add(sum+"  100.hea\n"+sum+" *./x/100.dat\r\n"+sum+" ../up\n", "100")
	f.Fuzz(func(t *testing.T, list, name string) {
		var db database
		if db.readSums(strings.NewReader(list)) != nil {
			return
		}
		for _, file := range db.filesOf(name) {
			if len(db.sums[file]) != len(sum) || isSafe(file) && !strings.HasPrefix(filepath.Join("db", file), "db") {
				t.Errorf("%q is taken with the sum %q", file, db.sums[file])
			}
		}
	})
}
