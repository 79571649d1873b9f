package reproduce

// percentOver is by how much a's figure exceeds b's on the same seeds, in percent of b's mean.
func (r results) percentOver(m measure, point string, a, b protocol) Value {
	return r.excess(m, point, a, b).percentOf(r.mean(m, point, b))
}

// percentUnder is by how much a's figure falls short of b's, in the same way.
func (r results) percentUnder(m measure, point string, a, b protocol) Value {
	return r.excess(m, point, b, a).percentOf(r.mean(m, point, b))
}

// saving is percentUnder for a pool.
func (p pool) saving(m measure, a, b choice) Value { return p.lead(m, b, a).percentOf(p.level(m, b)) }

// percentOf restates a difference as a share of a whole. The interval is that of the difference alone.
func (v Value) percentOf(whole Value) Value {
	if whole.Mean == 0 {
		return Value{decimals: 1}
	}
	v.Mean, v.CI95, v.decimals = 100*v.Mean/whole.Mean, 100*v.CI95/whole.Mean, 1
	return v
}
