package reproduce

// A Paper is a publication whose experiments can be run, or mcrd's own aims in the same form.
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
		{"adaptive", "mcrd's own preset against its aims, on scenarios that it was not tuned on", heldOutFamily().studies},
		{"adaptive-tuning", "The same on the scenarios that it was tuned on", tuningFamily().studies},
	}
}
