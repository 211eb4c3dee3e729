// Package outputs tests the JSON that users' programs read: events.jsonl,
// summary.json and the ward view's routes.
//
// The files in testdata were written by release 0c4442e from a simulated signal,
// and are never renewed from later code. To write them again, copy this folder
// into a checkout of that commit and run there:
//
//	go test ./test/outputs -run Released -write
package outputs
