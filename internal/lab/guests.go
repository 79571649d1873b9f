package lab

func (l *Lab) serveGuests() error { return nil }
