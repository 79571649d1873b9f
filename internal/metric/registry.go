package metric

// An ID names a metric on the wire. One that has been released is never reused.
type ID uint8

// A Kind is a metric before it is tuned.
type Kind struct {
	ID   ID
	Name string
	New  func(Tuning) Metric
}

// Kinds returns every metric. The first is the hop count.
func Kinds() []Kind {
	return []Kind{
		{1, "hops", newHopCount},
		{2, "idle-product", newIdleProduct},
		{3, "activity", newActivity},
		{4, "medium-time", newMediumTime},
		{5, "delay", newDelay},
		{6, "free-buffer", newFreeBuffer},
		{7, "queue-sum", newQueueSum},
		{8, "airtime", newAirtime},
	}
}
