package wire

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

type jsonBlock struct {
	Stream
	Index   *int64        `json:"index"`
	Unit    string        `json:"unit,omitempty"`
	Samples [][]jsonValue `json:"samples"`
}

// jsonValue is a sample. JSON has no NaN, so a missing one is null.
type jsonValue float32

const jsonLeadOff = `"lead_off"`

func (v jsonValue) MarshalJSON() ([]byte, error) {
	if f := float64(v); !math.IsNaN(f) && !math.IsInf(f, 0) {
		return strconv.AppendFloat(nil, f, 'g', -1, 32), nil
	}
	if ecg.IsLeadOff(float32(v)) {
		return []byte(jsonLeadOff), nil
	}
	return []byte("null"), nil
}

func (v *jsonValue) UnmarshalJSON(text []byte) error {
	switch string(text) {
	case "null":
		*v = jsonValue(ecg.MissingSample())
		return nil
	case jsonLeadOff:
		*v = jsonValue(ecg.LeadOffSample())
		return nil
	}
	f, err := strconv.ParseFloat(string(text), 32)
	if errors.Is(err, strconv.ErrSyntax) {
		return fmt.Errorf("a sample must be a number or null, not %.20q", text)
	}
	*v = jsonValue(f)
	return nil
}

// EncodeJSON returns the message for a block as JSON.
func EncodeJSON(b Block) ([]byte, error) {
	message := jsonBlock{Stream: b.Stream, Index: &b.Index, Samples: make([][]jsonValue, len(b.Columns))}
	for lead, column := range b.Columns {
		message.Samples[lead] = make([]jsonValue, len(column))
		for i, value := range column {
			message.Samples[lead][i] = jsonValue(value)
		}
	}
	return json.Marshal(message)
}

func decodeJSON(text []byte) (Block, error) {
	var message jsonBlock
	if err := json.Unmarshal(text, &message); err != nil {
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return Block{}, fmt.Errorf("%s cannot hold a JSON %.20s", wrong.Field, wrong.Value)
		}
		return Block{}, fmt.Errorf("bad JSON: %.200s", err.Error())
	}
	if message.Index == nil {
		return Block{}, errors.New("index is missing")
	}
	scale, err := scaleOf(message.Unit)
	if err != nil {
		return Block{}, err
	}
	block := Block{Stream: message.Stream, Index: *message.Index, Columns: make([][]float32, len(message.Samples))}
	for lead, values := range message.Samples {
		block.Columns[lead] = make([]float32, len(values))
		for i, value := range values {
			block.Columns[lead][i] = single(float32(value), scale)
		}
	}
	return block, nil
}
