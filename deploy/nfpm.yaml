# deploy/build runs nfpm in the directory of one unpacked archive, which lies beside scripts/.
name: mcrd
arch: ${PACKAGE_ARCH}
version: ${VERSION}
version_schema: none
release: "1"
section: net
priority: optional
maintainer: ${MAINTAINER}
license: Apache-2.0
description: |-
  Mesh routing daemon that routes around busy airspace
  mcrd finds routes on demand with AODV, weighs them by the load that it
  overhears on the 802.11 channel, and installs them in the kernel.
recommends: [iw]
umask: 0o022

contents:
  - {src: mcrd, dst: /usr/bin/mcrd}
  - {src: mcrd-radio, dst: /usr/bin/mcrd-radio}
  - {dst: /etc/mcrd, type: dir}
  - {src: mcrd.toml, dst: /etc/mcrd/mcrd.toml, type: config|noreplace}
  - {src: mcrd.8.gz, dst: /usr/share/man/man8/mcrd.8.gz}
  - {src: completion/mcrd.bash, dst: /usr/share/bash-completion/completions/mcrd}
  - {src: completion/mcrd.fish, dst: /usr/share/fish/vendor_completions.d/mcrd.fish}
  - {src: LICENSE, dst: /usr/share/doc/mcrd/copyright}
  - {src: LICENSE, dst: /usr/share/doc/mcrd/LICENSE} # where the README links to it
  - {src: README.md, dst: /usr/share/doc/mcrd/README.md}
  - {src: docs, dst: /usr/share/doc/mcrd/docs, type: tree}
  - {src: deploy, dst: /usr/share/doc/mcrd/deploy, type: tree}

  - {packager: deb, src: systemd/*.service, dst: /usr/lib/systemd/system/}
  - {packager: deb, src: systemd/mcrd.sysusers, dst: /usr/lib/sysusers.d/mcrd.conf}
  - {packager: deb, src: systemd/mcrd.tmpfiles, dst: /usr/lib/tmpfiles.d/mcrd.conf}
  - {packager: deb, src: completion/mcrd.zsh, dst: /usr/share/zsh/vendor-completions/_mcrd}
  - {packager: rpm, src: systemd/*.service, dst: /usr/lib/systemd/system/}
  - {packager: rpm, src: systemd/mcrd.sysusers, dst: /usr/lib/sysusers.d/mcrd.conf}
  - {packager: rpm, src: systemd/mcrd.tmpfiles, dst: /usr/lib/tmpfiles.d/mcrd.conf}
  - {packager: rpm, src: completion/mcrd.zsh, dst: /usr/share/zsh/site-functions/_mcrd}
  - {packager: apk, src: openrc/mcrd.init, dst: /etc/init.d/mcrd}
  - {packager: apk, src: completion/mcrd.zsh, dst: /usr/share/zsh/site-functions/_mcrd}

scripts:
  postinstall: ../scripts/after-install
  preremove: ../scripts/before-remove
  postremove: ../scripts/after-remove

apk:
  scripts:
    postupgrade: ../scripts/after-install

overrides:
  deb:
    depends: [systemd | passwd]
    recommends: [iproute2, iw]
