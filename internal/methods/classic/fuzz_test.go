package classic

import "testing"

func FuzzLoad(f *testing.F) {
	f.Add([]byte(`{"labels":["N","V"],"scale":[1,2],"neighbours":1,"points":[{"class":1,"at":[0,1]}]}`))
	f.Add([]byte(`{"labels":["N","V"],"scale":[1,2],"gamma":1,"intercepts":[0],"points":[{"class":0,"at":[0,1],"weights":[1]}]}`))
	f.Fuzz(func(t *testing.T, file []byte) {
		if m, err := Load(file, 2); err == nil && m.Predict([]float32{1, -1}) >= len(m.Labels) {
			t.Error("the class has no label")
		}
	})
}
