package synth

import (
	"fmt"
	"math"
	"strings"
)

// vector is a heart dipole in mV, or a lead's axis: x to the patient's left,
// y to the feet and z to the back.
type vector [3]float64

func (v vector) scale(k float64) vector { return vector{v[0] * k, v[1] * k, v[2] * k} }

func (v vector) add(w vector) vector { return vector{v[0] + w[0], v[1] + w[1], v[2] + w[2]} }

// turn rotates v in the plane of axes i and j.
func (v vector) turn(i, j int, radians float64) vector {
	sin, cos := math.Sincos(radians)
	v[i], v[j] = v[i]*cos-v[j]*sin, v[i]*sin+v[j]*cos
	return v
}

// StandardLeads lists the twelve leads that can be simulated.
func StandardLeads() []string {
	return []string{"I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"}
}

// leadAxis gives a row of Dower's transform (Dower, Machado and Osborne, Clin
// Cardiol 1980). The other limb leads follow from I and II.
func leadAxis(name string) (vector, error) {
	one, two := vector{0.632, -0.235, 0.059}, vector{0.235, 1.066, -0.132}
	axes := []vector{
		one, two, two.add(one.scale(-1)),
		one.add(two).scale(-0.5), one.add(two.scale(-0.5)), two.add(one.scale(-0.5)),
		{-0.515, 0.157, -0.917}, {0.044, 0.164, -1.387}, {0.882, 0.098, -1.277},
		{1.213, 0.127, -0.601}, {1.125, 0.127, -0.086}, {0.831, 0.076, 0.230},
	}
	for i, standard := range StandardLeads() {
		if strings.EqualFold(name, standard) {
			return axes[i], nil
		}
	}
	return vector{}, fmt.Errorf("unknown lead %q; choose from %v", name, StandardLeads())
}
