#!/bin/bash
# The life of the package, as root in the guest of TestService. The service has the radio wlan0.
# Its peer, in a namespace with wlan1, is a gateway with the uplink wan, and has 192.0.2.1.
set -Eeuo pipefail
trap 'echo "FAILED at line $LINENO: $BASH_COMMAND"; journalctl -n 40 -o cat -u mcrd -u "mcrd-radio@*"; tail /opt/peer.log' ERR

step() { echo "== $1 (at $SECONDS s)"; }
not() { ! "$@"; }
has() { [[ $("${@:2}" 2>&1) == *"$1"* ]]; }
unit() { systemctl show --value -p "$1" mcrd; }
peer() { nsenter --net=/run/netns/peer "$@"; }
reaches() { ping -c 1 -W 2 "$1" >/dev/null; }
replaced() { [[ $(unit MainPID) != "$1" && $(unit SubState) == running ]]; }
eventually() {
	local end=$((SECONDS + 40))
	until "$@"; do
		((SECONDS < end)) || return 1
		sleep 0.5
	done
}
scrape() (
	exec 3<>/dev/tcp/127.0.0.1/9654
	printf 'GET /metrics HTTP/1.0\r\n\r\n' >&3
	cat <&3
)
serves() {
	eventually reaches 10.9.0.2
	eventually reaches 192.0.2.1
	has 10.9.0.2 ip route show proto 154 dev wlan0
	eventually has '"mcrdmon0"' mcrd status --json
}

step "installs, and starts nothing"
dpkg -i /opt/1.0.0.deb >/dev/null
has 1.0.0 mcrd version
[[ $(unit ActiveState) == inactive ]]

step "starts before its link is up"
mcrd keygen | install -m 600 -o mcrd /dev/stdin /etc/mcrd/mesh.key
sed -i '1i key_file = "/etc/mcrd/mesh.key"\nmetrics = "127.0.0.1:9654"\nprefix = ["10.9.0.0/24", "10.10.0.0/16", "0.0.0.0/0"]' /etc/mcrd/mcrd.toml
systemctl enable --now mcrd
pid=$(unit MainPID)

step "is unprivileged"
[[ $(ps -o user= -p "$pid") == mcrd ]]
has $'CapEff:\t0000000000003400' cat "/proc/$pid/status" # NET_BIND_SERVICE, NET_ADMIN and NET_RAW
systemd-analyze security --threshold=25 mcrd | tail -n 1

step "routes over 802.11s, with its monitor"
ip netns add peer
iw phy phy1 set netns name peer
peer ip link set lo up
peer ip address add 192.0.2.1/32 dev lo
peer ip link add isp up type veth peer name wan
peer ip link set wan up
peer ip address add 203.0.113.2/30 dev wan
peer ip route add default via 203.0.113.1
printf 'MODE=mesh\nADDRESS=10.9.0.1/24\n' >/etc/mcrd/wlan0.radio
systemctl enable --now mcrd-radio@wlan0
ip netns exec peer mcrd-radio mesh wlan1 10.9.0.2/24
install -m 600 /etc/mcrd/mesh.key /opt/peer.key
cp /usr/bin/mcrd /opt/peer
peer /opt/peer run --interface wlan1 --socket /opt/peer.sock --state-dir /opt/state \
	--key-file /opt/peer.key --uplink wan >/opt/peer.log 2>&1 &
serves
mcrd status
[[ $(mcrd status | grep -A 1 ^GATEWAY) == *10.9.0.2* ]]
[[ $(sysctl -n net.ipv4.ip_forward) == 1 && $(iw dev wlan0 get mesh_param mesh_fwding) == 0 ]]
# The sandbox costs it nothing: all that it lacks is a survey, which hwsim does not give.
[[ $(mcrd status | sed -n '/^MISSING/,/^$/p' | cut -d' ' -f1 | xargs) == "MISSING survey" ]]
has mcrd_ scrape

step "reloads, and refuses a bad file"
sed -i '$a ecn_threshold = 0.77' /etc/mcrd/mcrd.toml
systemctl reload mcrd
has '"0.77"' mcrd status --json
sed -i '$a no_such_key = 1' /etc/mcrd/mcrd.toml
not systemctl reload mcrd
sed -i '$d' /etc/mcrd/mcrd.toml
has '"0.77"' mcrd status --json
[[ $(unit MainPID) == "$pid" ]]
reaches 10.9.0.2

step "feeds the watchdog"
fed() { [[ $(unit WatchdogTimestampMonotonic) != "$1" ]]; }
eventually fed "$(unit WatchdogTimestampMonotonic)"
[[ $(unit MainPID) == "$pid" ]]

step "comes back after kill -9"
kill -9 "$pid"
eventually replaced "$pid"
serves

step "keeps its config and key in an upgrade"
pid=$(unit MainPID)
sha256sum /etc/mcrd/* >/opt/sums
dpkg -i /opt/1.0.1.deb >/dev/null
sha256sum --check /opt/sums
has 1.0.1 "/proc/$(unit MainPID)/exe" version
systemctl is-enabled mcrd mcrd-radio@wlan0
serves

step "routes over IBSS"
sed -i s/mesh/ibss/ /etc/mcrd/wlan0.radio
systemctl restart mcrd-radio@wlan0
ip netns exec peer mcrd-radio ibss wlan1 10.9.0.2/24
has 'type IBSS' iw dev wlan0 info
serves

step "is removed cleanly"
dpkg --remove mcrd >/dev/null
not pgrep -u mcrd
not has mcrd ip link
[[ -z $(ip route show table all proto 154) && -e /etc/mcrd/mcrd.toml && -e /etc/mcrd/mesh.key ]]
dpkg --purge mcrd >/dev/null
left=$(find /etc /run /usr /var/lib -xdev -iname '*mcrd*' -not -path '/run/systemd/*')
echo "left behind: ${left:-nothing}"
[[ -z $left ]]
step passed
