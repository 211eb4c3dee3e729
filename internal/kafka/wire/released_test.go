package wire

import (
	"bytes"
	"encoding/json"
	"os"
	"testing"

	"github.com/apache/arrow/go/v15/arrow/ipc"

	"github.com/ecgflow/ecgflow/internal/testutil/compat"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// everyField is what the first release encoded into testdata/v1-every-field.*.
func everyField() Block {
	block := example()
	block.Columns[1][0], block.Uncalibrated = ecg.LeadOffSample(), true
	return block
}

func TestEveryReleasedFieldIsRead(t *testing.T) {
	for _, name := range []string{"v1-every-field.arrows", "v1-every-field.json"} {
		message, err := os.ReadFile("testdata/" + name)
		if err != nil {
			t.Fatal(err)
		}
		got, err := Decode(message)
		if err != nil || !same(got, everyField()) || !ecg.IsLeadOff(got.Columns[1][0]) || ecg.IsLeadOff(got.Columns[0][1]) {
			t.Errorf("%s gave %v, %v", name, got, err)
		}
	}
}

func TestEveryReleasedFieldIsWritten(t *testing.T) {
	message, err := EncodeJSON(everyField())
	if err != nil {
		t.Fatal(err)
	}
	compat.Keeps(t, "testdata/v1-every-field.json", json.RawMessage(message))

	// Arrow's own reader stands for other people's consumers.
	described := map[string]any{}
	for name, block := range map[string]Block{"calibrated": example(), "uncalibrated": everyField()} {
		message, _ := EncodeArrow(block)
		reader, err := ipc.NewReader(bytes.NewReader(message))
		if err != nil {
			t.Fatal(err)
		}
		var fields []any
		for _, f := range reader.Schema().Fields() {
			fields = append(fields, map[string]any{"name": f.Name, "type": f.Type.Name(), "metadata": f.Metadata.ToMap()})
		}
		described[name] = map[string]any{"fields": fields, "metadata": reader.Schema().Metadata().ToMap()}
		reader.Release()
	}
	compat.Keeps(t, "testdata/v1-arrow-schemas.json", described)
}
