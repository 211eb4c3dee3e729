package arrowipc

import "encoding/binary"

// flatbuffer reads the metadata of Arrow IPC with every offset checked. A read
// out of bounds gives zeros and sets broken, so callers check once at the end.
type flatbuffer struct {
	data   []byte
	broken bool
}

func (f *flatbuffer) err() error {
	if f.broken {
		return ErrDamaged
	}
	return nil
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

// A table is a FlatBuffers table, whose fields are named by their slot.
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

func (t table) number(slot, size int64) int64 { return t.numberOr(slot, size, 0) }

// numberOr reads a field whose default is not 0.
func (t table) numberOr(slot, size, absent int64) int64 {
	if at := t.field(slot); at != 0 {
		return t.uint(at, size)
	}
	return absent
}

// child returns a table that must be there.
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

// elements returns the bytes of a vector of numbers or structs.
func (t table) elements(slot, elementSize int64) []byte {
	first, count := t.vector(slot, elementSize)
	return t.bytes(first, count*elementSize)
}

func (t table) text(slot int64) []byte { return t.elements(slot, 1) }
