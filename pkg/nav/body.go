package nav

// Body returns the part of data that follows a data frame's headers, which normally starts with
// LLC/SNAP and may end in the FCS. It is nil for any other frame, and for one that is encrypted.
func Body(link LinkType, data []byte) []byte {
	const protected = 0x40
	var (
		f Frame
		h radioHeader
	)
	if f.readRadio(&h, link, data) != nil || h.empty {
		return nil
	}
	b := data[h.size:]
	if len(b) < minFrame || kindOf(b[0]) != Data || b[1]&protected != 0 {
		return nil
	}
	header := headerLen(b)
	if h.padded {
		header += -header & 3
	}
	if len(b) <= header {
		return nil
	}
	return b[header:]
}
