package wire

import "encoding/binary"

// flatbuffer reads the metadata of Arrow IPC with every offset checked. A read
// out of bounds gives zeros and sets broken, so callers check once at the end.
type flatbuffer struct {
	data   []byte
	broken bool
}

func (f *flatbuffer) bytes(at, size int64) []byte {
	if at < 0 || size < 0 || at > int64(len(f.data)) || size > int64(len(f.data))-at {
		f.broken = true
		return nil
	}
	return f.data[at : at+size]
}

// uint reads a little-endian number of up to eight bytes.
func (f *flatbuffer) uint(at, size int64) int64 {
	if at >= 0 && at <= int64(len(f.data))-8 {
		return int64(binary.LittleEndian.Uint64(f.data[at:]) & (1<<(8*size) - 1))
	}
	var word [8]byte
	copy(word[:], f.bytes(at, size))
	return int64(binary.LittleEndian.Uint64(word[:]))
}

// follow returns the table that the offset stored at a position points to.
func (f *flatbuffer) follow(at int64) table { return table{f, at + f.uint(at, 4)} }

type table struct {
	*flatbuffer
	at int64
}

// field returns the position of a field, or 0 if the table leaves it out.
func (t table) field(slot int64) int64 {
	layout := t.at - int64(int32(t.uint(t.at, 4)))
	entry := 4 + 2*slot
	if entry >= t.uint(layout, 2) {
		return 0
	}
	if offset := t.uint(layout+entry, 2); offset != 0 {
		return t.at + offset
	}
	return 0
}

func (t table) number(slot, size int64) int64 {
	if at := t.field(slot); at != 0 {
		return t.uint(at, size)
	}
	return 0
}

func (t table) child(slot int64) table {
	at := t.field(slot)
	t.broken = t.broken || at == 0
	return t.follow(at)
}

// vector returns the position of the first element, and their number.
func (t table) vector(slot, elementSize int64) (first, count int64) {
	at := t.field(slot)
	if at == 0 {
		return 0, 0
	}
	at = t.follow(at).at
	first, count = at+4, t.uint(at, 4)
	if t.bytes(first, count*elementSize); t.broken {
		return 0, 0
	}
	return first, count
}

func (t table) text(slot int64) []byte { return t.bytes(t.vector(slot, 1)) }

// lookup returns the value of a key in a field that lists key-value tables.
func (t table) lookup(slot int64, key string) string {
	first, count := t.vector(slot, 4)
	for i := range count {
		if pair := t.follow(first + 4*i); string(pair.text(0)) == key {
			return string(pair.text(1))
		}
	}
	return ""
}
