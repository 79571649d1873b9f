package config

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"golang.org/x/sys/unix"

	"mcrd/internal/input/suggest"
)

const (
	mainTable  = "main"
	autoMetric = "auto"

	// The numbers above these are for the tables and routes that mcrd keeps beside the operator's.
	maxRouteTable  = math.MaxInt32
	maxRouteMetric = math.MaxUint32 - 2
)

func (c *Config) setRouteTable(text string) error {
	if strings.EqualFold(text, mainTable) {
		return nil
	}
	switch n, err := parseNumber(text, 1, maxRouteTable); {
	case err != nil:
		return fmt.Errorf("%w, or main%s", err, cmp.Or(suggest.Hint(text, []string{mainTable}), `; "ip -N rule" shows the numbers of named tables`))
	case n == unix.RT_TABLE_DEFAULT || n == unix.RT_TABLE_LOCAL:
		return fmt.Errorf("table %d is the kernel's own; choose another, or main", n)
	case n != unix.RT_TABLE_MAIN:
		c.RouteTable = n
	}
	return nil
}

func (c *Config) setRouteMetric(text string) (err error) {
	if strings.EqualFold(text, autoMetric) {
		return nil
	}
	if c.RouteMetric, err = parseNumber(text, 1, maxRouteMetric); err != nil {
		return fmt.Errorf("%w, or auto%s", err, suggest.Hint(text, []string{autoMetric}))
	}
	return nil
}
