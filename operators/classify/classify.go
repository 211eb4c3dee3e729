// Package classify runs a user's own ONNX model on each beat or on sliding windows.
package classify

import (
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Components returns onnx_beats and onnx_windows.
func Components() pipeline.Registry {
	return pipeline.Registry{
		pipeline.DefineOperator(pipeline.Spec{
			Type:  "onnx_beats",
			Help:  "Labels each beat with your own ONNX model. A beat whose window has missing samples is labelled Q.",
			Needs: ecg.Signal | ecg.Beats, Makes: ecg.Beats,
		}, openBeats),
		pipeline.DefineOperator(pipeline.Spec{
			Type: "onnx_windows",
			Help: "Finds episodes with your own ONNX model, run on sliding windows. " +
				"A window with missing samples is not judged, and cuts the open episodes.",
			Needs: ecg.Signal, Makes: ecg.Episodes | ecg.Measurements,
		}, openWindows),
	}
}
