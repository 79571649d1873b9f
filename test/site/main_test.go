package site

import (
	"os"
	"testing"

	"mcrd/test/testbed"
)

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }
