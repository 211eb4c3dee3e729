// Command phasespace runs training/phasespace.
package main

import "github.com/ecgflow/ecgflow/models/train/internal/moved"

func main() { moved.Run("phasespace") }
