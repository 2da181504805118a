package profile

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"example.com/bootlab/emu/internal/symbols"
)

// The numbers of the fields in pprof's profile.proto. Its Go package is not used, since that compiles patterns at start-up.
const (
	profileSampleType, profileSample, profileMapping, profileLocation, profileFunction, profileStrings = 1, 2, 3, 4, 5, 6

	valueType, valueUnit                                     = 1, 2
	sampleLocations, sampleValue                             = 1, 2
	mappingID, mappingLimit, mappingFile                     = 1, 3, 5
	mappingHasFunctions, mappingHasFiles, mappingHasLines    = 7, 8, 9
	locationID, locationMapping, locationAddr, locationLines = 1, 2, 3, 4
	lineFunction, lineNumber                                 = 1, 2
	functionID, functionName, functionFile                   = 1, 2, 4
)

// message is a protocol buffer.
type message []byte

func (m message) number(field, value uint64) message {
	return binary.AppendUvarint(binary.AppendUvarint(m, field<<3), value)
}

func (m message) bytes(field uint64, data []byte) message {
	const lengthDelimited = 2
	m = binary.AppendUvarint(m, field<<3|lengthDelimited)
	return append(binary.AppendUvarint(m, uint64(len(data))), data...)
}

// encoder writes each string and function where it is first needed.
type encoder struct {
	profile   message
	strings   map[string]uint64
	functions map[[2]string]uint64
}

func (e *encoder) add(field uint64, part message) { e.profile = e.profile.bytes(field, part) }

func (e *encoder) stringID(text string) uint64 {
	id, known := e.strings[text]
	if !known {
		id = uint64(len(e.strings))
		e.strings[text] = id
		e.add(profileStrings, message(text))
	}
	return id
}

func (e *encoder) functionID(call symbols.Call) uint64 {
	key := [2]string{call.Function, call.Pos.File}
	if e.functions[key] == 0 {
		id := uint64(len(e.functions) + 1)
		e.functions[key] = id
		e.add(profileFunction, message{}.number(functionID, id).
			number(functionName, e.stringID(call.Function)).number(functionFile, e.stringID(call.Pos.File)))
	}
	return e.functions[key]
}

func (e *encoder) addLocation(id uint64, l location) {
	encoded := message{}.number(locationID, id).number(locationMapping, 1).number(locationAddr, l.PC)
	calls := l.Calls()
	if l.Differs {
		calls = make([]symbols.Call, 1)
	}
	for _, call := range calls {
		if l.inROM {
			call.Function = "(ROM)"
		} else if call.Function == "" {
			call.Function = fmt.Sprintf("%#x", l.PC)
		}
		encoded = encoded.bytes(locationLines, message{}.number(lineFunction, e.functionID(call)).number(lineNumber, uint64(call.Pos.Line)))
	}
	e.add(profileLocation, encoded)
}

// Encode returns the profile so far, as a file for `go tool pprof`.
func (s *Sampler) Encode() ([]byte, error) {
	s.settle()
	e := encoder{strings: map[string]uint64{}, functions: map[[2]string]uint64{}}
	e.stringID("") // it must be the first
	e.add(profileSampleType, message{}.number(valueType, e.stringID("instructions")).number(valueUnit, e.stringID("count")))
	e.add(profileMapping, message{}.number(mappingID, 1).number(mappingLimit, math.MaxUint64).number(mappingFile, e.stringID("guest")).
		number(mappingHasFunctions, 1).number(mappingHasFiles, 1).number(mappingHasLines, 1))
	for i, l := range s.locations {
		e.addLocation(uint64(i+1), l)
	}
	for _, each := range s.samples {
		e.add(profileSample, message{}.bytes(sampleLocations, each.stack).number(sampleValue, each.instructions))
	}
	var file bytes.Buffer
	packer := gzip.NewWriter(&file)
	_, err := packer.Write(e.profile)
	err = errors.Join(err, packer.Close())
	return file.Bytes(), err
}
