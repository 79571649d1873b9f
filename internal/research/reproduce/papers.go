package reproduce

// A Paper is a publication whose experiments can be run, or mcrd's own aims in the same form.
type Paper struct {
	Name, Title string

	rule string // how the verdicts are reached
	// studies returns the experiments, or with quick a cut of them that takes under a minute.
	studies func(quick bool) []study
}

// Papers returns every paper.
func Papers() []Paper {
	return []Paper{
		{"mcr", "Hsu and Feng, MAC-assisted congestion-controlled routing", Rule, mcrStudies},
		{"hu-johnson", "Hu and Johnson, Exploiting congestion information", Rule, huJohnsonStudies},
		{"dcar", "Dynamic congestion aware routing", Rule, dcarStudies},
		{"abt", "Wang, Abolhasan, Franklin and Safaei, End-to-end path stability", Rule, abtStudies},
		{"parma", "Zhao, Wu, Acharya and Raychaudhuri, PARMA", Rule, parmaStudies},
		{"adaptive", "mcrd's own preset against its aims, on scenarios that it was not tuned on", aimRule, heldOutFamily().studies},
		{"adaptive-tuning", "mcrd's own preset against its aims, on the scenarios that it was tuned on", aimRule, tuningFamily().studies},
	}
}
