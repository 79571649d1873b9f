package ratelog

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	burst    = 10
	interval = 10 * time.Second
	// maxMessages is far more than the program has. Any beyond it share one allowance.
	maxMessages = 256
)

// New returns a handler that passes each message text to next ten times in a row, and from
// then on once in ten seconds. A record that follows a gap counts it in "suppressed".
// Debug records are not limited: whoever asks for them wants them all.
func New(next slog.Handler) slog.Handler {
	return handler{next, &limits{messages: map[string]*allowance{}}}
}

type handler struct {
	slog.Handler
	limits *limits
}

func (h handler) Handle(ctx context.Context, r slog.Record) error {
	if r.Level > slog.LevelDebug {
		suppressed, ok := h.limits.admit(r.Message, r.Time)
		if !ok {
			return nil
		}
		if suppressed > 0 {
			r = r.Clone()
			r.AddAttrs(slog.Int("suppressed", suppressed))
		}
	}
	return h.Handler.Handle(ctx, r)
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.Handler.WithAttrs(attrs), h.limits}
}

func (h handler) WithGroup(name string) slog.Handler {
	return handler{h.Handler.WithGroup(name), h.limits}
}

type limits struct {
	mu       sync.Mutex
	messages map[string]*allowance
}

type allowance struct {
	limiter    *rate.Limiter
	suppressed int
}

func (l *limits) admit(message string, now time.Time) (suppressed int, ok bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.messages[message] == nil && len(l.messages) >= maxMessages {
		message = ""
	}
	a := l.messages[message]
	if a == nil {
		a = &allowance{limiter: rate.NewLimiter(rate.Every(interval), burst)}
		l.messages[message] = a
	}
	if !a.limiter.AllowN(now, 1) {
		a.suppressed++
		return 0, false
	}
	suppressed, a.suppressed = a.suppressed, 0
	return suppressed, true
}
