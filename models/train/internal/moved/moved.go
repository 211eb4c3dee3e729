// Package moved keeps the released paths of the training commands working.
package moved

import (
	"log"
	"os"
	"os/exec"
)

// Run runs the command of this name under training/ with the program's arguments.
// It does not import it, so that nothing under models/ depends on an operator.
func Run(name string) {
	command := exec.Command("go", append([]string{"run", "github.com/ecgflow/ecgflow/training/" + name}, os.Args[1:]...)...)
	command.Stdin, command.Stdout, command.Stderr = os.Stdin, os.Stdout, os.Stderr
	if err := command.Run(); err != nil {
		log.Fatal(err)
	}
}
