package program

import (
	"math/rand"
	"reflect"
	"testing"
	"testing/quick"

	"example.com/bootlab/tools/internal/lang"
)

func TestOptionsCopiesEveryField(t *testing.T) {
	random := rand.New(rand.NewSource(1))
	for range 20 {
		value, _ := quick.Value(reflect.TypeFor[Fields[lang.Target]](), random)
		fields, _ := reflect.TypeAssert[Fields[lang.Target]](value)
		if !reflect.DeepEqual(fields.Options(), Options(fields)) {
			t.Fatalf("%+v became %+v", fields, fields.Options())
		}
	}
}
