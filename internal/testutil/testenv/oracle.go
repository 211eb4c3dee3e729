package testenv

import (
	"bytes"
	"encoding/json"
	"os/exec"
	"testing"
)

// Oracle runs a Python script with question as JSON on its input, and reads its output into answer.
func Oracle(t testing.TB, script string, question, answer any) {
	t.Helper()
	command := exec.Command(Python(t), script)
	input, err := json.Marshal(question)
	if err != nil {
		t.Fatal(err)
	}
	var complaints bytes.Buffer
	command.Stdin, command.Stderr = bytes.NewReader(input), &complaints
	output, err := command.Output()
	if err == nil {
		err = json.Unmarshal(output, answer)
	}
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, &complaints)
	}
}
