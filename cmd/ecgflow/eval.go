package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/ecgflow/ecgflow"
	"github.com/ecgflow/ecgflow/internal/eval"
)

type evaluation struct {
	configFlags
	eval.Options
	json, perRecord bool
	guard           string
}

func newEvalCommand() *cobra.Command {
	e := &evaluation{}
	var names []string
	var help strings.Builder
	for _, task := range eval.Tasks() {
		names = append(names, task.Name)
		fmt.Fprintf(&help, "  %-14s%s\n", task.Name, task.Help)
	}
	command := &cobra.Command{
		Use:   "eval [TASK...]",
		Short: "Score a config against annotated recordings",
		Long: "Run a config's operators over annotated WFDB records, and compare what they find with the\n" +
			"annotations. Figures are gross, and in per cent unless they are counts: se is sensitivity, sp\n" +
			"specificity and pp positive predictivity. A set that the shipped models were trained or tuned on\n" +
			"is marked so, and is no test of them. Without a TASK, all are scored:\n\n" + help.String() + "\n" + configHelp(),
		Example: `  ecgflow eval --data ~/physionet
  ecgflow eval af --database mitdb --per-record
  ecgflow eval qrs beats --folder my-records --set qrs.method=pan_tompkins`,
		ValidArgs: names,
		RunE: func(c *cobra.Command, tasks []string) error {
			e.Tasks = tasks
			if err := e.checkFlags(c); err != nil {
				return err
			}
			return e.run(c)
		},
	}
	e.register(command)
	flags := command.Flags()
	flags.StringVar(&e.Config, "config", "", "the `CONFIG` whose operators are scored (default monitor)")
	flags.StringVar(&e.Data, "data", "", "the `DIR` that holds mitdb and the other databases (default $ECGFLOW_DATA)")
	flags.StringSliceVar(&e.Databases, "database", nil, "score only these databases, by folder `NAME`")
	flags.BoolVar(&e.Training, "training", false, "score the records that the models were trained on, to tune without seeing the others")
	flags.StringVar(&e.Folds, "folds", "models/vf/folds", "the `DIR` of the VF models that each left some records out; empty for a detector that saw none")
	flags.StringArrayVar(&e.Folders, "folder", nil, "score the WFDB records in `DIR`, in place of the standard databases (repeatable)")
	flags.StringVar(&e.Annotations, "annotations", "atr", "with --folder, the `EXT` of the reference files")
	flags.StringVar(&e.Beats, "beats", "", "with --folder, take beats from the files with this `EXT`, and read no signal")
	flags.StringSliceVar(&e.Records, "record", nil, "score only these records, by `NAME`")
	flags.BoolVar(&e.perRecord, "per-record", false, "show each record in the table too")
	flags.BoolVar(&e.json, "json", false, "print JSON, with every record")
	flags.StringVar(&e.guard, "guard", "", "fail if a figure is worse than its limit in this `FILE`, such as bench/accuracy.csv")
	return command
}

func (e *evaluation) checkFlags(c *cobra.Command) error {
	ownFolders := len(e.Folders) > 0
	for _, flag := range []string{"annotations", "beats"} {
		if c.Flags().Changed(flag) && !ownFolders {
			return usagef("--%s needs --folder", flag)
		}
	}
	for _, flag := range []string{"data", "database", "training", "folds"} {
		if c.Flags().Changed(flag) && ownFolders {
			return usagef("--%s is about the standard databases, which --folder replaces", flag)
		}
	}
	if e.Data == "" {
		e.Data = os.Getenv("ECGFLOW_DATA")
	}
	if e.Data == "" && !ownFolders {
		return usagef("name the records with --data DIR, ECGFLOW_DATA or --folder DIR; 'ecgflow fetch' downloads the databases")
	}
	e.Annotations, e.Beats = strings.TrimPrefix(e.Annotations, "."), strings.TrimPrefix(e.Beats, ".")
	return nil
}

func (e *evaluation) run(c *cobra.Command) (err error) {
	var limits []eval.Limit
	if e.guard != "" {
		if limits, err = eval.ReadLimits(e.guard); err != nil {
			return err
		}
	}
	stderr := &statusLine{out: c.ErrOrStderr()}
	var done, total atomic.Int64
	e.Registry, e.FindConfig, e.Logger = ecgflow.Components(), e.find, newLogger(stderr)
	e.Progress = func(d, t int) {
		done.Store(int64(d))
		total.Store(int64(t))
	}
	stop := stderr.show(func() string { return fmt.Sprintf("%d of %d records scored", done.Load(), total.Load()) })
	results, err := eval.Run(c.Context(), e.Options)
	stop()
	switch {
	case errors.Is(err, eval.ErrUnknown):
		return usageError{err}
	case results == nil:
		return err
	case e.json:
		err = errors.Join(err, eval.WriteJSON(c.OutOrStdout(), results))
	default:
		err = errors.Join(err, eval.WriteTable(c.OutOrStdout(), results, e.perRecord))
	}
	if limits == nil {
		return err
	}
	checked, broken := eval.Guard(limits, results, e.Tasks)
	if err = errors.Join(err, broken); err == nil {
		fmt.Fprintf(stderr, "All %d limits in %s hold.\n", checked, e.guard)
	}
	return err
}
