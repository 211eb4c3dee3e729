package config

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
)

// lines fills a format with each number from 1 to n, and the one before it.
func lines(n int, format string) string {
	var text strings.Builder
	for i := range n {
		text.WriteString(strings.ReplaceAll(strings.ReplaceAll(format, "#", fmt.Sprint(i+1)), "@", fmt.Sprint(i)) + "\n")
	}
	return text.String()
}

func assemble(text string) (*Value, Collector) {
	var problems Collector
	root := (&Input{Name: "a.yaml", YAML: []byte(text), CheckOnly: true, LookupEnv: func(string) (string, bool) { return "", false }}).Assemble(&problems)
	return root, problems
}

func TestConfigsPastALimitAreRefusedCheaply(t *testing.T) {
	for name, c := range map[string]struct{ text, want string }{
		"aliases in lists": {"a0: &a0 [1]\n" + lines(30, "a#: &a# [*a@,*a@,*a@,*a@,*a@,*a@,*a@,*a@,*a@]"), "aliases expand"},
		"merged aliases":   {"a0: &a0 {k: 1}\n" + lines(60, "a#: &a# {x: *a@, y: *a@, <<: [*a@, *a@]}"), "aliases expand"},
		"a long alias":     {"a: &a " + strings.Repeat("x", 1<<20) + "\nb: [" + strings.Repeat("*a,", 1000) + "]", "aliases expand"},
		"dashes":           {strings.Repeat("- ", 200_000), "nested more than"},
		"question marks":   {strings.Repeat("? ", 200_000), "nested more than"},
		"brackets":         {strings.Repeat("[", 100_000), "nested more than"},
		"hidden brackets":  {strings.Repeat(`["]",`, 10_000), "nested more than"},
		"keys":             {lines(100_000, "k#: 1"), "more than 10000 keys"},
		"keys of lists":    {lines(20_000, "k#:\n- 1"), "more than 10000 keys"},
		"keys in braces":   {"{" + strings.Repeat("a: 1,", 60_000) + "}", "keys and list items"},
		"operators":        {"operators:\n" + lines(2001, "  k#: 1"), "more than 2000 operators"},
		"empty items":      {strings.Repeat("-\n", 120_000), "keys and list items"},
		"tags":             {strings.Repeat("!a ", 200_000), "keys and list items"},
		"a long key":       {strings.Repeat("k", 1<<20) + ": [" + strings.Repeat("1,", 10_000) + "]", "longer than 1024"},
		"commas":           {"[" + strings.Repeat("1,", 4_000_000) + "]", "punctuation"},
		"size":             {strings.Repeat("x", 9<<20), "larger than"},
	} {
		t.Run(name, func(t *testing.T) {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			root, problems := assemble(c.text)
			runtime.ReadMemStats(&after)
			if root != nil || len(problems) != 1 || !strings.Contains(problems[0].Message, c.want) {
				t.Errorf("got %.300v, want %q", problems.Err(), c.want)
			}
			if megabytes := (after.TotalAlloc - before.TotalAlloc) >> 20; megabytes > 250 {
				t.Errorf("%d MB were allocated", megabytes)
			}
		})
	}
}

func TestALargeWardIsWithinTheLimits(t *testing.T) {
	root, problems := assemble("x-slow: &slow {brady: 32}\npatients:\n" + lines(5000, "  bed-#:\n    rate: {<<: *slow, tachy: 150}\n    lead:\n      use:\n      - II"))
	if len(problems) > 0 || len(root.Get("patients").Entries) != 5000 {
		t.Fatalf("%.300v", problems.Err())
	}
}

func TestProblemsPastAHundredAreLeftOut(t *testing.T) {
	if _, problems := assemble(lines(5000, "k#: 1")); len(problems) != maxProblems+1 || !strings.Contains(problems.Err().Error(), "left out") {
		t.Errorf("%d problems", len(problems))
	}
}
