package scenario

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"mcrd/internal/config/settings"
	"mcrd/internal/research/world"
	"mcrd/pkg/aodv"
)

// A Protocol is an entry of a list of protocols, taken apart.
type Protocol struct {
	Label, Name string
	Settings    []settings.Setting // its own
}

// ParseProtocols takes apart each label as [ParseProtocol] does, and refuses one that comes twice.
func ParseProtocols(labels []string) ([]Protocol, error) {
	var protocols []Protocol
	for _, label := range labels {
		name, own, err := ParseProtocol(label)
		if err != nil {
			return nil, err
		}
		label = strings.TrimSpace(label)
		if slices.ContainsFunc(protocols, func(p Protocol) bool { return p.Label == label }) {
			return nil, fmt.Errorf("protocol %s is named twice", label)
		}
		protocols = append(protocols, Protocol{label, name, own})
	}
	return protocols, nil
}

// ParseProtocol takes apart a protocol's name and any settings of its own, as in "mcr:repair=none:ecn=false".
func ParseProtocol(label string) (name string, own []settings.Setting, err error) {
	parts := strings.Split(label, ":")
	if strings.Contains(parts[0], "=") {
		return "", nil, fmt.Errorf("%q is not a protocol; join settings with colons, as in mcr:repair=none:ecn=false", label)
	}
	if len(parts)-1 > maxOwnSettings {
		return "", nil, fmt.Errorf("protocol %s has %d settings; the limit is %d", parts[0], len(parts)-1, maxOwnSettings)
	}
	for _, part := range parts[1:] {
		setting, err := settings.Parse(part)
		if err != nil {
			return "", nil, fmt.Errorf("protocol %s: %w", label, err)
		}
		own = append(own, setting)
	}
	return strings.TrimSpace(parts[0]), own, nil
}

func (b *builder) settings(s *Scenario) {
	w := &s.fixed
	w.ProtocolSettings = map[string][]settings.Setting{}
	for _, key := range slices.Sorted(maps.Keys(b.doc.Settings)) {
		table, ok := b.doc.Settings[key].(map[string]any)
		if !ok {
			w.Settings = append(w.Settings, settings.Setting{Key: key, Value: formatValue(b.doc.Settings[key])})
			continue
		}
		var own []settings.Setting
		for _, name := range slices.Sorted(maps.Keys(table)) {
			// What is set or swept for every protocol outranks what the file says of one.
			if b.overridden("settings."+key+"."+name) || !b.overridden("settings."+name) {
				own = append(own, settings.Setting{Key: name, Value: formatValue(table[name])})
			}
		}
		if w.ProtocolSettings[key] = own; len(w.ProtocolSettings) > maxProtocols {
			b.failf("settings."+key, "there are settings for more than the limit of %d protocols", maxProtocols)
			return
		}
	}
	for i, label := range s.Protocols {
		key := fmt.Sprint("protocols.", i)
		name, own, err := ParseProtocol(label)
		if err != nil {
			b.failf(key, "%w", err)
		}
		if slices.Contains(s.Protocols[:i], label) {
			b.failf(key, "protocol %s is named twice", label)
		}
		if b.checkSettings(w, name, nil, "settings"); b.err != nil {
			return
		}
		b.checkSettings(w, name, own, key)
	}
	for _, protocol := range slices.Sorted(maps.Keys(w.ProtocolSettings)) {
		b.checkSettings(w, protocol, nil, "settings."+protocol)
	}
}

// checkSettings checks a protocol with the settings of its label on top. Faults with no key of their own go to fallback.
func (b *builder) checkSettings(w *world.World, protocol string, own []settings.Setting, fallback string) {
	preset, err := aodv.Preset(protocol)
	if err != nil {
		// Whoever runs the scenario knows the other protocols; see [Scenario.CheckProtocols].
		preset, _ = aodv.Preset("aodv")
	}
	config := settings.Simulated{Config: preset}
	place := map[string]string{}
	for i, setting := range w.SettingsFor(protocol) {
		if place[setting.Key] = "settings." + setting.Key; i >= len(w.Settings) {
			place[setting.Key] = "settings." + protocol + "." + setting.Key
		}
		if err := settings.Set(&config, setting.Key, setting.Value); err != nil {
			b.failf(place[setting.Key], "%w", err)
		}
	}
	for _, setting := range own {
		delete(place, setting.Key)
		if err := settings.Set(&config, setting.Key, setting.Value); err != nil {
			b.failf(fallback, "%w", err)
		}
	}
	if key, err := settings.Validate(config.Config); err != nil {
		b.failf(cmp.Or(place[key], fallback), "%w", err)
	}
}
