package nav

var ErrHeader, ErrShort = errHeader, errShort
