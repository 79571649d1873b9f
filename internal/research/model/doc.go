// Package model holds the mathematics of Hsu and Feng's MCR paper: the delivery ratio of one
// 802.11 cell under Poisson traffic (section 4 and the appendices), and the number of slots over
// which channel load must be averaged (section 5.1). Equation numbers are the paper's.
//
// It imports only the standard library.
package model
