package survey

import (
	"errors"
	"fmt"
	"strings"

	"mcrd/internal/radio/nl80211"
	"mcrd/pkg/kernelroute"
)

// Find returns the one wireless interface that some patterns match, which must be on a channel.
func Find(patterns []string) (nl80211.Interface, error) {
	found, err := wireless(patterns)
	switch all := strings.Join(patterns, ", "); {
	case err != nil:
		return nl80211.Interface{}, err
	case len(found) == 0:
		return nl80211.Interface{}, fmt.Errorf("a survey needs a wireless interface, and %s is none; 'iw dev' lists them", all)
	case len(found) > 1:
		return nl80211.Interface{}, fmt.Errorf("a survey watches one radio, and there are several among %s; name one with --interface", all)
	case found[0].Mode == nl80211.Monitor:
		return nl80211.Interface{}, fmt.Errorf("%s is a monitor; give --interface the radio's own interface", found[0].Name)
	case found[0].Frequency == 0:
		return nl80211.Interface{}, fmt.Errorf("%s is on no channel; have it join a network first, for example with mcrd-radio", found[0].Name)
	}
	return found[0], nil
}

func wireless(patterns []string) (found []nl80211.Interface, err error) {
	wifi, err := nl80211.Dial()
	if errors.Is(err, nl80211.ErrUnavailable) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer wifi.Close()
	links, err := kernelroute.ReadInterfaces(patterns)
	if err != nil {
		return nil, err
	}
	for _, link := range links {
		if link.Index == 0 {
			continue // it does not exist
		}
		if ifi, err := wifi.Interface(link.Index); err == nil {
			found = append(found, ifi)
		} else if !errors.Is(err, nl80211.ErrNotWireless) {
			return nil, err
		}
	}
	return found, nil
}
