package kernelroute

// Stall keeps the watch from reading events while f runs.
func (t *Table) Stall(f func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	f()
}
