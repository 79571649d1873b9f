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
		{"hu-johnson", "Hu and Johnson, Exploiting congestion information", huJohnsonStudies},
		{"dcar", "Dynamic congestion aware routing", dcarStudies},
		{"abt", "Wang, Abolhasan, Franklin and Safaei, End-to-end path stability", abtStudies},
		{"parma", "Zhao, Wu, Acharya and Raychaudhuri, PARMA", parmaStudies},
	}
}
