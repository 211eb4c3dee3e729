// Package classify runs the beat classifiers of published works, and a user's own ONNX model on beats or sliding windows.
package classify

import (
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Components returns the classifying operators.
func Components() pipeline.Registry {
	outliers := publishedSpec("beat_outliers", "Labels Q each beat that resembles none of 50 prototypes, after Banha (2018).", "banha")
	outliers.LabelsBeats = false // it finds no S or V beat, so its N does not mean normal
	return pipeline.Registry{
		pipeline.DefineOperator(pipeline.Spec{
			Type:  "onnx_beats",
			Help:  "Labels each beat with your own ONNX model. A beat whose window has missing samples is labelled Q.",
			Needs: ecg.Signal | ecg.Beats, Makes: ecg.Beats, LabelsBeats: true,
		}, openBeats),
		pipeline.DefineOperator(pipeline.Spec{
			Type: "onnx_windows",
			Help: "Finds episodes with your own ONNX model, run on sliding windows. " +
				"A window with missing samples is not judged, and cuts the open episodes.",
			Needs: ecg.Signal, Makes: ecg.Episodes | ecg.Measurements,
			Finds: pipeline.FindsFunc((*windowSettings).reported),
		}, openWindows),
		pipeline.DefineOperator(publishedSpec("barberis_beats", "Labels each beat with the nine-layer CNN of Barberis (2023).", "barberis"),
			(*barberisSettings).open),
		pipeline.DefineOperator(publishedSpec("ferretti_beats", "Labels each beat N, S or V with a network of Ferretti (2022). "+
			"Its class for all other beats, left bundle branch block among them, becomes Q.", "ferretti"), (*ferrettiSettings).open),
		pipeline.DefineOperator(publishedSpec("banha_beats", "Labels each beat from its intervals and db2 bands, as Banha (2018) does.", "banha"),
			(*banhaSettings).open),
		pipeline.DefineOperator(outliers, (*outlierSettings).open),
	}
}

func publishedSpec(name, help, config string) pipeline.Spec {
	help += " It needs a signal at 360 Hz, cleaned as in the config " + config + ". A beat with missing samples is labelled Q."
	return pipeline.Spec{Type: name, Help: help, Needs: ecg.Signal | ecg.Beats, Makes: ecg.Beats, LabelsBeats: true}
}
