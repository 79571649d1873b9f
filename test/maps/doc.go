// Package maps measures routing on the maps of real meshes, whose links lose frames.
//
// # The trial
//
// Thirty random pairs of nodes, ten at a time, each send 100 pings at ten a second. An answer counts
// until 2 s after its round has ended. The limit is what the pairs would get answered on the best
// path in each direction.
//
// # Real daemons
//
// Each node is a network namespace with a host address on one bridge, and no monitor. nftables
// passes a broadcast or multicast frame, ARP too, with the link's share p in that direction, and a
// unicast with 1 − (1 − p)⁷, as a radio's seven tries would. Each contender gets new namespaces and
// the same pairs. As root:
//
//	MCRD_MAPS=$PWD/leipzig.json go test ./test/maps -run '^$' -bench Daemons -benchtime 1x -timeout 1h
//
// The contenders are sub-benchmarks, so -bench 'Daemons/./(mcrd|babeld)' runs two of them:
//
//	mcrd    the default protocol
//	aodv    mcrd --protocol aodv
//	other   the binary that MCRD_OTHER names, with its defaults
//	mixed   that binary on MCRD_OTHER_SHARE of the nodes, and mcrd on the rest
//	babeld  babeld -w, after 70 s
//	static  the best paths as fixed routes, which shows that the testbed itself reaches the limit
//
// A trial fails if the kernel's backlog or neighbour tables overflow, and names the sysctl to raise.
// With -v it logs each pair's lost pings and its paths, with each hop's delivery in percent, and the
// sum of the daemons' counters.
//
// # The simulator
//
// The same pairs ping on the simulated medium, from 10 s after the start, with the radios of the
// built-in scenario "community": 802.11g without RTS/CTS. There frames also collide, radios report
// on each frame that they send, and there is no ARP. The figures are means over seeds of the medium.
// It needs no root:
//
//	MCRD_MAPS=$PWD/leipzig.json go test ./test/maps -run '^$' -bench Simulator -benchtime 1x
//
// # Settings
//
//	MCRD_MAPS         NetJSON files by absolute path, or built-in maps, with commas between:
//	                  community (90 generated nodes; the default), clique (30 nodes that all hear
//	                  each other) and lossy-clique (the same at 70%)
//	MCRD_SEED         of the pairs, and of the nodes that run the other binary (1)
//
// For the simulator:
//
//	MCRD_PROTOCOLS    as mcrd sim takes them, such as aodv,aodv:net_diameter=50 (the default
//	                  protocol, aodv, and static, which takes the paths of least ETX)
//	MCRD_RUNS         how many seeds of the medium (5)
//
// For real daemons:
//
//	MCRD_IPV6=1       IPv6 in place of IPv4
//	MCRD_KEYS=1       a key on every node that runs mcrd
//	MCRD_FLAGS        further flags for the binary under test, in mcrd and mixed
//	MCRD_SETTLE       from the start of the last mcrd to the first ping (5s)
//	MCRD_OTHER        another mcrd binary, such as a release
//	MCRD_OTHER_SHARE  from 0 to 1
//	MCRD_BINARY       the binary under test, in place of a fresh build
//
// # Figures
//
//	%-answered        of all pings
//	%-limit           the limit
//	%-of-limit        the first as a share of the second
//	pairs-under-half  pairs with fewer than half of their pings answered
//	etx-ratio         the mean, over the paths in use, of a path's ETX to the least between its ends
//	paths-missing     paths, of 60, that stop short, loop or have a one-way link; they have no ratio
//	routing-B         routing messages, with their IP and UDP headers, in the 30 s of pings
//	routing-…, arp-…  those, and ARP or neighbour discovery, as bytes and frames, broadcast and unicast
//	settle-…          the same from the first daemon's start to the first ping
//	%-cpu             the whole machine's load during the pings; near 100, daemons wait for each other
//
// The paths are the kernels' routes in both directions, 9 s into each flow. A frame counts once, at
// its sender, whether or not it arrives. The simulator gives only the 30 paths from the sources, does
// not tell broadcast from unicast, and adds the count of routing loops.
package maps
