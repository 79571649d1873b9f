package reproduce

// A Paper is a publication whose experiments can be run.
type Paper struct {
	Name, Title string

	// studies returns the experiments, or with quick a cut of them that takes under a minute.
	studies func(quick bool) []study
}

// Papers returns every paper.
func Papers() []Paper {
	return []Paper{
		{"mcr", "Hsu and Feng, MAC-assisted congestion-controlled routing", mcrStudies},
	}
}
