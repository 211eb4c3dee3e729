// Package pipeline turns a YAML config into a checked graph and runs it. It
// knows no algorithm, file format or device: those are components, which the
// caller lists in a [Registry].
//
//	graph, err := pipeline.Load(registry, pipeline.Config{Name: "ward.yaml", YAML: text})
//	...
//	err = pipeline.New(graph, pipeline.Options{}).Run(ctx)
//
// A component is a struct of settings and a function, joined by
// [DefineSource], [DefineOperator], [DefineSink] or [DefineAlertSink]. A source
// writes to a [Feed], an [Operator] talks to its [Env], and a [Sink] is given
// each [Record].
//
// Names marked "Advanced" serve clusters and tools. They are supported like the
// rest, but neither embedding a pipeline nor writing a component needs them.
package pipeline
