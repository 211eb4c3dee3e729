package buffer

// Arena hands out sample memory that is all taken back at once.
type Arena struct {
	chunks      [][]float32
	chunk, used int
}

// Take returns aligned memory for count samples, valid until Reset.
func (a *Arena) Take(count int) []float32 {
	const chunkSamples, alignment = 1 << 14, 16
	for ; a.chunk < len(a.chunks); a.chunk, a.used = a.chunk+1, 0 {
		if a.used+count <= len(a.chunks[a.chunk]) {
			break
		}
	}
	if a.chunk == len(a.chunks) {
		a.chunks = append(a.chunks, newSamples(max(count, chunkSamples)))
	}
	samples := a.chunks[a.chunk][a.used : a.used+count]
	a.used += (count + alignment - 1) / alignment * alignment
	return samples
}

// Reset keeps the chunks that were used and a few more, so that a burst's memory is given back.
func (a *Arena) Reset() {
	if keep := a.chunk + 8; keep < len(a.chunks) {
		clear(a.chunks[keep:])
		a.chunks = a.chunks[:keep]
	}
	a.chunk, a.used = 0, 0
}
