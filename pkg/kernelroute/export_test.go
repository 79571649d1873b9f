package kernelroute

import "golang.org/x/sys/unix"

// Stall keeps the watch from reading events while f runs.
func (t *Table) Stall(f func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	f()
}

// LoseRules makes the Table see a kernel without policy routing.
func (t *Table) LoseRules() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.listRules = func(family) (_, _ []rule, _ error) { return nil, nil, unix.EOPNOTSUPP }
	clear(t.foreign)
	clear(t.blocks)
}
