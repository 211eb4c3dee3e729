// Command vf runs training/prepare/vf.
package main

import "github.com/ecgflow/ecgflow/models/train/internal/moved"

func main() { moved.Run("prepare/vf") }
