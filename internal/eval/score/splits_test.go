package score

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
)

// person names whom a record is of, as far as the databases tell.
func person(database, record string) string {
	switch source := strings.TrimPrefix(record, "sel"); {
	case database == "mitdb" && record == "202":
		return "mitdb 201"
	case database == "challenge-2015":
		number, _ := strconv.Atoi(record[1:4])
		return fmt.Sprint("challenge-2015 group ", (number-100)/25)
	case database != "qtdb":
	case record == "sele0122":
		return "qtdb sele0121"
	case Names(slices.Concat(DS1(), DS2(), Paced())).Has(source):
		return person("mitdb", source)
	case Split("svdb", "train").Has(source):
		return "svdb " + source
	case Split("nsrdb", "test").Has(source):
		return "nsrdb " + source
	}
	return database + " " + record
}

// people returns whom the entries, each "DATABASE PART", hold.
func people(entries ...string) map[string]bool {
	// Patterns are expanded over every name that their databases can have.
	possible := map[string][]string{}
	for n := range 8529 {
		possible["cinc2017"] = append(possible["cinc2017"], fmt.Sprintf("A%05d", n))
	}
	for n := range 100 {
		possible["svdb"] = append(possible["svdb"], strconv.Itoa(800+n))
		for _, group := range "abnst" {
			possible["aftdb"] = append(possible["aftdb"], fmt.Sprintf("%c%02d", group, n))
		}
	}
	found := map[string]bool{}
	for _, entry := range entries {
		database, part, _ := strings.Cut(entry, " ")
		records := Split(database, part)
		if all := possible[database]; strings.ContainsAny(strings.Join(records, ""), "*?") {
			listed := records
			records = slices.DeleteFunc(slices.Clone(all), func(r string) bool { return !listed.Has(r) })
		}
		for _, record := range records {
			found[person(database, record)] = true
		}
	}
	return found
}

func TestTrainAndTestShareNoPatient(t *testing.T) {
	// Every database but qtdb, which repeats people of the others.
	var train, test []string
	for entry := range splits() {
		switch {
		case strings.HasPrefix(entry, "qtdb "):
		case strings.HasSuffix(entry, " test"):
			test = append(test, entry)
		default:
			train = append(train, entry)
		}
	}
	for name, c := range map[string]struct{ train, test, shared []string }{
		// The customary split of mitdb has 201 in DS1 and 202 in DS2. It is kept so that figures compare with published ones.
		"all but qtdb": {train, test, []string{"mitdb 201"}},
		"qtdb":         {[]string{"qtdb train", "qtdb validation"}, []string{"qtdb test"}, nil},
		// The wave networks saw neither of these, but the beat models that feed them did.
		"qtdb behind the beat models": {train, []string{"qtdb test"}, []string{"svdb 803", "svdb 853"}},
	} {
		trained, shared := people(c.train...), people(c.test...)
		maps.DeleteFunc(shared, func(who string, _ bool) bool { return !trained[who] })
		if got := slices.Sorted(maps.Keys(shared)); !slices.Equal(got, c.shared) {
			t.Errorf("%s: train and test share %v, want %v", name, got, c.shared)
		}
	}
}

func TestSplitsIgnoreFoldersAndRefuseUnknownParts(t *testing.T) {
	if test := Split("ludb", "test"); !test.Has("data/103") || test.Has("data/1") || !HeldOut2017("A00/A00015") || HeldOut2017("A00016") {
		t.Error("records in subfolders are not told apart by name")
	}
	defer func() {
		if recover() == nil {
			t.Error("a misspelt part passed for an empty one")
		}
	}()
	Split("ludb", "tset")
}

func TestTheVFFoldModelsFollowTheSplits(t *testing.T) {
	folds, err := ReadPairs(filepath.Join(testenv.Root(t), "models", "vf", "folds", "folds.csv"))
	if err != nil {
		t.Fatal(err)
	}
	delete(folds, "record")
	for record, fold := range folds {
		if !Split("vf", "fold-"+fold).Has(record) {
			t.Errorf("folds.csv has %s in fold %s, and splits.txt does not", record, fold)
		}
	}
}

func TestPythonReadsTheSameSplits(t *testing.T) {
	python := os.Getenv("ECGFLOW_PYTHON")
	if python == "" {
		t.Skip("ECGFLOW_PYTHON is not set")
	}
	command := exec.CommandContext(t.Context(), python, "-B", "-c",
		`import json; from training import splits as s; print(json.dumps({"Entries": s.entries(), "Fold": s.fold("a/cu01", 1000)}))`)
	command.Dir = testenv.Root(t)
	out, err := command.Output()
	var got struct {
		Entries map[string]Names
		Fold    int
	}
	if err == nil {
		err = json.Unmarshal(out, &got)
	}
	if err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(got.Entries, splits()) || got.Fold != Fold("cu01", 1000) {
		t.Error("training/splits.py and splits.go disagree")
	}
}

func TestRecordsFollowsNestedLists(t *testing.T) {
	folder := t.TempDir()
	if err := os.MkdirAll(filepath.Join(folder, "a", "b"), 0o777); err != nil {
		t.Fatal(err)
	}
	for name, list := range map[string]string{"RECORDS": "one\na/b/\n./\n", "a/b/RECORDS": "two\n"} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(list), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if names, err := Records(folder); err != nil || !slices.Equal(names, []string{"one", "a/b/two"}) {
		t.Errorf("got %v and %v", names, err)
	}
}
