// Package devicetest stands in for ECG devices: it encodes samples as their
// firmware does, and offers a serial port and a BlueZ to send them through.
//
// The encoders share no code with the decoders that they test.
package devicetest

import (
	"encoding/binary"
	"fmt"
	"math"
)

// An Encoder returns the bytes of sample number n, whose value is in mV.
type Encoder func(n int, mV float64) []byte

func tenBits(mV float64) uint16 { return uint16(min(max(math.Round(512+mV*1024/3), 0), 1023)) }

// Line prints the value in mV.
func Line(_ int, mV float64) []byte { return fmt.Appendf(nil, "%.4f\r\n", mV) }

// AD8232 prints the converter's count, as SparkFun's sketch does.
func AD8232(_ int, mV float64) []byte { return fmt.Appendf(nil, "%d\r\n", tenBits(mV)) }

// Olimex puts the value on the first of six channels.
func Olimex(n int, mV float64) []byte {
	frame := binary.BigEndian.AppendUint16([]byte{0xA5, 0x5A, 0x02, byte(n)}, tenBits(mV))
	return append(frame, 2, 0, 2, 0, 2, 0, 2, 0, 2, 0, 1)
}

// ProtoCentral sends the value with a steady respiration and heart rate. It
// scales as protocentral-ads1292r-arduino does, and leaves out that firmware's two
// filters, which pass the ECG's band unchanged.
func ProtoCentral(_ int, mV float64) []byte {
	const referenceMV, gain = 2420, 12 // CONFIG2 = A0, CH2SET = 60
	conversion := int32(math.Round(mV * gain / referenceMV * (1<<23 - 1)))
	sample := int16(conversion >> 8) // in the sketch
	sample >>= 2                     // in ECG_ProcessCurrSample
	frame := binary.LittleEndian.AppendUint16([]byte{0x0A, 0xFA, 9, 0, 2}, uint16(sample))
	return append(frame, 7, 0, 15, 0, 60, 0, 0, 0x00, 0x0B)
}

// BITalino sends one channel.
func BITalino(n int, mV float64) []byte {
	count := tenBits(mV)
	frame := []byte{byte(count << 2), byte(count >> 6), byte(n << 4)}
	remainder := uint32(frame[0])<<16 | uint32(frame[1])<<8 | uint32(frame[2])
	for bit := 23; bit >= 4; bit-- {
		if remainder>>bit != 0 {
			remainder ^= 0x13 << (bit - 4)
		}
	}
	frame[2] |= byte(remainder)
	return frame
}

// Frame sends AA 55, a 16-bit counter, 24 bits of microvolts (both big-endian), a
// status byte and the sum of all but the sync bytes.
func Frame(n int, mV float64) []byte {
	microvolts := int32(math.Round(mV * 1000))
	frame := []byte{0xAA, 0x55, byte(n >> 8), byte(n), byte(microvolts >> 16), byte(microvolts >> 8), byte(microvolts), 0, 0}
	for _, b := range frame[2:8] {
		frame[8] += b
	}
	return frame
}

// PolarECG is a notification whose last sample was taken at the given time.
func PolarECG(seconds float64, mV []float32) []byte {
	frame := polarHeader(0x00, seconds, 0)
	for _, v := range mV {
		microvolts := int32(math.Round(float64(v) * 1000))
		frame = append(frame, byte(microvolts), byte(microvolts>>8), byte(microvolts>>16))
	}
	return frame
}

// PolarAtRest is a notification of n accelerometer samples of 1 g along x.
func PolarAtRest(seconds float64, n int) []byte {
	frame := polarHeader(0x02, seconds, 1)
	for range n {
		frame = append(frame, 0xE8, 0x03, 0, 0, 0, 0)
	}
	return frame
}

func polarHeader(measurement byte, seconds float64, frameType byte) []byte {
	const wakeUp = 599616000000000000 // where the strap's clock starts
	return append(binary.LittleEndian.AppendUint64([]byte{measurement}, wakeUp+uint64(seconds*1e9)), frameType)
}

// HeartRate is a notification from a strap on the skin, with intervals in seconds.
func HeartRate(intervals ...float64) []byte {
	report := []byte{0x16, 60}
	for _, rr := range intervals {
		report = binary.LittleEndian.AppendUint16(report, uint16(math.Round(rr*1024)))
	}
	return report
}
