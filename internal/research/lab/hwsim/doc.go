// Package hwsim makes radios of the kernel's mac80211_hwsim driver, and stands where their antennas
// would be: it gets each frame that one sends, says how the sending ended, and gives it frames to hear.
//
// The package knows nothing of distance or contention, and of mcrd imports only internal/phy.
package hwsim
