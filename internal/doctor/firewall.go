package doctor

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path"
	"slices"
	"strings"

	"mcrd/internal/addrplan"

	"github.com/google/nftables"
	"golang.org/x/sys/unix"
)

const firewallCheck = "firewall"

// checkFirewall walks the packets that a mesh needs through the nftables rules, which iptables-nft's are among.
func (e *exam) checkFirewall() {
	before := len(e.Findings)
	rules, err := readRuleset()
	switch {
	case errors.Is(err, os.ErrPermission):
		e.add(firewallCheck, Unknown, "only root can read the rules")
		return
	case err != nil:
		e.add(firewallCheck, Unknown, "cannot read the rules of nftables: %v", err)
		return
	}
	for _, p := range e.probes() {
		e.demand(rules, p, "")
	}
	e.checkTrap(rules)
	if usesLegacyTable("filter") {
		e.add(firewallCheck, Unknown, "legacy iptables is in use; see that it passes UDP port 654, and forwarding between the mesh interfaces")
	}
	if len(e.Findings) == before {
		e.add(firewallCheck, OK, "routing messages and forwarded packets pass")
	}
	e.checkMasquerade(rules)
	e.checkOffload(rules)
}

// demand reports each chain that drops a packet, with the reason why it must pass if that needs saying.
func (e *exam) demand(rules *ruleset, p probe, reason string) {
	for _, chain := range rules.hooked(p) {
		fix := p.admission(chain)
		switch f := rules.judge(chain, p); {
		case f == dropped:
			e.fault(firewallCheck, fmt.Sprintf("the chain %s drops %s%s", chainName(chain), p, reason), fix)
		case f&dropped != 0:
			e.Findings = append(e.Findings, Finding{firewallCheck, Unknown, fmt.Sprintf("the chain %s may drop %s%s", chainName(chain), p, reason), fix})
		}
	}
}

// admission returns the command that lets the packet through a chain.
func (p probe) admission(chain *nftables.Chain) string {
	return fmt.Sprintf("nft 'insert rule %s %s accept'", chainName(chain), p.match())
}

// probes lists each kind of packet that must pass. The node's own address stands for any in the mesh.
func (e *exam) probes() (all []probe) {
	for _, addr := range e.ownAddresses() {
		for _, l := range e.links {
			kinds := []traffic{routing}
			if addr.Is6() {
				kinds = append(kinds, solicitation)
			}
			for _, kind := range kinds {
				all = append(all, probe{kind, addr, addr, unix.NF_INET_LOCAL_IN, l.Name, ""}, probe{kind, addr, addr, unix.NF_INET_LOCAL_OUT, "", l.Name})
			}
			for _, out := range e.links {
				all = append(all, probe{data, addr, addr, unix.NF_INET_FORWARD, l.Name, out.Name})
			}
			all = append(all, probe{data, addr, addr, unix.NF_INET_LOCAL_OUT, "", l.Name})
		}
	}
	for _, x := range e.exits {
		for _, l := range e.links {
			if out := e.outbound(x, l.Name); out.src.IsValid() {
				all = append(all, out, probe{answers, out.dst, out.src, unix.NF_INET_FORWARD, x.name, l.Name})
			}
		}
	}
	return all
}

// outbound returns a packet from the mesh to the Internet.
func (e *exam) outbound(x exit, from string) probe {
	return probe{data, e.ownAddress(addrplan.FamilyOf(x.network.Addr())), publicAddress(x.network.Addr()), unix.NF_INET_FORWARD, from, x.name}
}

// publicAddress returns one in the family of a. Firewalls often refuse those for documentation.
func publicAddress(a netip.Addr) netip.Addr {
	if a.Is4() {
		return netip.AddrFrom4([4]byte{1, 2, 3, 4})
	}
	return netip.AddrFrom16([16]byte{0x2a, 15: 1})
}

func usesLegacyTable(table string) bool {
	return slices.ContainsFunc([]string{"ip_tables_names", "ip6_tables_names"}, func(list string) bool {
		names, _ := os.ReadFile(path.Join(netDir, list))
		return slices.Contains(strings.Fields(string(names)), table)
	})
}

func chainName(c *nftables.Chain) string {
	return fmt.Sprintf("%s %s %s", familyName(c.Table.Family), c.Table.Name, c.Name)
}

func familyName(f nftables.TableFamily) string {
	return map[nftables.TableFamily]string{nftables.TableFamilyINet: "inet", nftables.TableFamilyIPv4: "ip", nftables.TableFamilyIPv6: "ip6"}[f]
}
