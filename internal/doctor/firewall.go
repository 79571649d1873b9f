package doctor

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/google/nftables"
	"golang.org/x/sys/unix"

	"mcrd/pkg/kernelroute"
)

// checkFirewall walks the packets that a mesh needs through the nftables rules, which iptables-nft's are among.
func (e *exam) checkFirewall() {
	const check = "firewall"
	before := len(e.Findings)
	rules, err := readRuleset()
	switch {
	case errors.Is(err, os.ErrPermission):
		e.add(check, Unknown, "only root can read the rules")
		return
	case err != nil:
		e.add(check, Unknown, "cannot read the rules of nftables: %v", err)
		return
	}
	for _, p := range e.probes() {
		for _, chain := range rules.hooked(p) {
			where := fmt.Sprintf("%s %s %s", familyName(chain.Table.Family), chain.Table.Name, chain.Name)
			fix := fmt.Sprintf("nft 'insert rule %s %s accept'", where, p.match())
			switch rules.judge(chain, p) {
			case dropped:
				e.fault(check, fmt.Sprintf("the chain %s drops %s", where, p), fix)
			case dropped | accepted:
				e.Findings = append(e.Findings, Finding{check, Unknown, fmt.Sprintf("the chain %s may drop %s", where, p), fix})
			default:
			}
		}
	}
	for _, list := range []string{"ip_tables_names", "ip6_tables_names"} {
		if names, _ := os.ReadFile(path.Join(netDir, list)); strings.Contains(string(names), "filter") {
			e.add(check, Unknown, "legacy iptables is in use; see that it passes UDP port 654, and forwarding to %s", kernelroute.TrapName)
			break
		}
	}
	if len(e.Findings) == before {
		e.add(check, OK, "routing messages and forwarded packets pass")
	}
}

// probes lists each kind of packet that must pass. The node's own address stands for any in the mesh.
func (e *exam) probes() (all []probe) {
	for _, family := range []func(netip.Addr) bool{netip.Addr.Is4, netip.Addr.Is6} {
		addr := e.ownAddress(family)
		if !addr.IsValid() {
			continue
		}
		for _, l := range e.links {
			kinds := []traffic{routing}
			if addr.Is6() {
				kinds = append(kinds, solicitation)
			}
			for _, kind := range kinds {
				all = append(all, probe{kind, addr, unix.NF_INET_LOCAL_IN, l.Name, ""}, probe{kind, addr, unix.NF_INET_LOCAL_OUT, "", l.Name})
			}
			for _, out := range append(slices.Clone(e.links), kernelroute.Interface{Name: kernelroute.TrapName}) {
				all = append(all, probe{data, addr, unix.NF_INET_FORWARD, l.Name, out.Name})
			}
		}
		all = append(all, probe{data, addr, unix.NF_INET_LOCAL_OUT, "", kernelroute.TrapName})
	}
	return all
}

func familyName(f nftables.TableFamily) string {
	return map[nftables.TableFamily]string{nftables.TableFamilyINet: "inet", nftables.TableFamilyIPv4: "ip", nftables.TableFamilyIPv6: "ip6"}[f]
}
