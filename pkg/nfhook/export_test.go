package nfhook

import "time"

// KeepFlows makes the table anew with another lifetime for flows, and all else as it was.
func (h *Hook) KeepFlows(lifetime time.Duration) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, f := range h.rules.families {
		f.flows.Timeout = lifetime
	}
	return h.build()
}
