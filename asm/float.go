package asm

import (
	"errors"
	"math/big"
	"slices"
	"strconv"
	"strings"
)

// floatFormat is a binary floating-point format, laid out as IEEE 754 does it.
type floatFormat struct {
	exponentBits, fractionBits int
	explicitOne                bool // the x87's format stores the leading bit
}

func floatFormatOf(size int) (floatFormat, bool) {
	switch size {
	case 1:
		return floatFormat{4, 3, false}, true
	case 2:
		return floatFormat{5, 10, false}, true
	case 4:
		return floatFormat{8, 23, false}, true
	case 8:
		return floatFormat{11, 52, false}, true
	case 10:
		return floatFormat{15, 63, true}, true
	case 16:
		return floatFormat{15, 112, false}, true
	}
	return floatFormat{}, false
}

// maxFloatExponent is beyond every format, and keeps exact arithmetic quick.
const maxFloatExponent = 20_000

// floatWarning is an error that comes with usable bytes.
type floatWarning struct {
	class   warningClass
	message string
}

func (w *floatWarning) Error() string { return w.message }

// nasmDigits is how many digits of a decimal constant NASM reads.
const nasmDigits = 52

// checkRounding returns the warning that a finite constant deserves, or nil.
func checkRounding(text string, exponent int, fraction *big.Int, zero, tie bool) error {
	digits, _, _ := strings.Cut(strings.ToLower(text), "e")
	radix := radixOf(byteAt(text, 1))
	decimal := text[0] != '$' && (text[0] != '0' || radix == 0 || radix == 10)
	significant := strings.TrimLeft(strings.NewReplacer(".", "", "_", "").Replace(digits), "0dt")
	switch {
	case decimal && len(significant) > nasmDigits:
		return &floatWarning{warnFloatTooLong, "has more than the 52 digits that NASM reads"}
	case decimal && tie:
		return &floatWarning{warnAdvice, "lies halfway between two values and is rounded to the even one; NASM may give the other"}
	case exponent != 0 || zero:
		return nil
	case fraction.Sign() == 0:
		return &floatWarning{warnUnderflow, "is too small, and becomes 0"}
	}
	return &floatWarning{warnDenormal, "is denormal"}
}

// encodeFloat returns size bytes for a constant, or for "infinity", "qnan" or
// "snan". It still does so with a *floatWarning.
func encodeFloat(text string, negative bool, size int) ([]byte, error) {
	format, ok := floatFormatOf(size)
	if !ok {
		return nil, errors.New("there is no floating-point format of this size")
	}
	if digits, ok := packedDigits(text); ok && size == packedSize {
		return encodePacked(digits, negative)
	}
	top := 1<<format.exponentBits - 1
	exponent, fraction := top, new(big.Int)
	var err error
	switch text {
	case "infinity":
	case "qnan":
		fraction.SetBit(fraction, format.fractionBits-1, 1)
	case "snan":
		fraction.SetInt64(1)
	default:
		exact, ok := parseFloat(text)
		if !ok {
			return nil, errors.New("not a valid floating-point constant")
		}
		var tie bool
		exponent, fraction, tie = format.round(exact)
		err = checkRounding(text, exponent, fraction, exact.Sign() == 0, tie)
		if exponent >= top {
			exponent, fraction, err = top, new(big.Int), &floatWarning{warnFloatOverflow, "is too large, and becomes infinity"}
		}
	}
	position, leading := format.fractionBits, uint(0)
	if format.explicitOne {
		position, leading = position+1, uint(min(exponent, 1))
	}
	fraction.SetBit(fraction, format.fractionBits, leading)
	if negative {
		exponent |= top + 1
	}
	fraction.Or(fraction, new(big.Int).Lsh(big.NewInt(int64(exponent)), uint(position)))
	bytes := fraction.FillBytes(make([]byte, size))
	slices.Reverse(bytes)
	return bytes, err
}

// packedSize is the size of the x87's packed decimal: 18 digits and a sign.
const packedSize = 10

// packedDigits returns the digits of a constant such as 123p or 0p123.
func packedDigits(text string) (string, bool) {
	text = strings.ToLower(strings.ReplaceAll(text, "_", ""))
	digits, ok := strings.CutSuffix(text, "p")
	if !ok {
		digits, ok = strings.CutPrefix(text, "0p")
	}
	return digits, ok && strings.Trim(digits, "0123456789") == ""
}

func encodePacked(digits string, negative bool) ([]byte, error) {
	if len(digits) > 2*(packedSize-1) {
		return nil, errors.New("a packed decimal has at most 18 digits")
	}
	bytes := make([]byte, packedSize)
	for i := range len(digits) {
		bytes[i/2] |= (digits[len(digits)-1-i] - '0') << (i % 2 * 4)
	}
	bytes[packedSize-1] = byte(boolToInt(negative)) << 7
	return bytes, nil
}

func parseFloat(text string) (*big.Rat, bool) {
	text = strings.ToLower(strings.ReplaceAll(text, "_", ""))
	marker := "p"
	radix := radixOf(byteAt(text, 1))
	switch {
	case text[0] == '$':
		text = "0x" + text[1:]
	case text[0] != '0' || radix == 0:
		marker = "e"
	case radix == 10:
		text, marker = text[2:], "e"
	default:
		text = [...]string{2: "0b", 8: "0o", 16: "0x"}[radix] + text[2:]
	}
	digits, exponent, found := strings.Cut(text, marker)
	if found {
		n, err := strconv.Atoi(exponent)
		if err != nil && !isRange(err) {
			return nil, false
		}
		text = digits + marker + strconv.Itoa(min(max(n, -maxFloatExponent), maxFloatExponent))
	}
	if len(digits) > maxFloatExponent/2 || marker == "e" && strings.Contains(text, "p") {
		return nil, false
	}
	return new(big.Rat).SetString(text)
}

// round returns the biased exponent and the significand nearest to x, ties to even.
func (f floatFormat) round(x *big.Rat) (exponent int, significand *big.Int, tie bool) {
	if x.Sign() == 0 {
		return 0, new(big.Int), false
	}
	bias := 1<<(f.exponentBits-1) - 1
	power := new(big.Float).SetPrec(8).SetMode(big.ToZero).SetRat(x).MantExp(nil) - 1
	power = max(power, 1-bias)
	numerator, denominator := new(big.Int).Set(x.Num()), new(big.Int).Set(x.Denom())
	shift := f.fractionBits - power
	if shift >= 0 {
		numerator.Lsh(numerator, uint(shift))
	} else {
		denominator.Lsh(denominator, uint(-shift))
	}
	significand, rest := numerator.QuoRem(numerator, denominator, new(big.Int))
	order := rest.Lsh(rest, 1).Cmp(denominator)
	tie = order == 0
	if order > 0 || tie && significand.Bit(0) == 1 {
		significand.Add(significand, big.NewInt(1))
	}
	length := significand.BitLen()
	switch {
	case length <= f.fractionBits:
		return 0, significand, tie
	case length > f.fractionBits+1:
		return power + bias + 1, significand.Rsh(significand, 1), tie
	}
	return power + bias, significand, tie
}
