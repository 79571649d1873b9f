version: "2"

run:
  timeout: 10m
  build-tags: [release]

linters:
  default: standard
  enable:
    - asasalint
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - exhaustive
    - exptostd
    - gocheckcompilerdirectives
    - gochecknoinits
    - gocognit
    - gocritic
    - godox
    - intrange
    - makezero
    - mirror
    - misspell
    - modernize
    - nilerr
    - nilnesserr
    - nolintlint
    - predeclared
    - reassign
    - recvcheck
    - revive
    - sloglint
    - thelper
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign

  settings:
    depguard:
      rules:
        # An allow list, so that a new way to reach the system is refused too.
        core:
          list-mode: strict
          files: ["**/pkg/aodv/**", "**/pkg/nav/**", "**/internal/metric/**", "**/internal/phy/**", "**/internal/driver/**", "!$test"]
          allow:
            - bytes$
            - cmp$
            - container/
            - encoding/binary$
            - errors$
            - fmt$
            - hash/
            - iter$
            - maps$
            - math$
            - math/bits$
            - math/rand/v2$
            - net/netip$
            - slices$
            - sort$
            - strconv$
            - strings$
            - time$
            - mcrd/internal/metric
            - mcrd/internal/phy
            - mcrd/pkg/aodv
            - mcrd/pkg/nav
        public:
          list-mode: lax
          files: ["**/pkg/**", "!$test"]
          allow:
            - mcrd/internal/metric # shared with the simulator's other protocols, and no promise to users
            - mcrd/internal/phy # likewise
            - mcrd/internal/ipheader # shared with the daemon and the lab
            - mcrd/internal/netlinkx # shared with the daemon's other users of netlink
          deny:
            - pkg: mcrd/internal
              desc: pkg/ must stand without the program around it
        research:
          list-mode: lax
          files: ["**/internal/**", "!**/internal/research/**"]
          deny:
            - pkg: mcrd/internal/research
              desc: the router build leaves that tree out, so only cmd/mcrd may import it
        daemon:
          list-mode: lax
          files: ["**/internal/**", "!**/internal/daemon/**"]
          deny:
            - pkg: mcrd/internal/daemon
              desc: only cmd/mcrd runs the daemon, and what lies below it is its own
        linkstate:
          list-mode: lax
          files: ["**/internal/linkstate/**", "!$test"]
          allow: [net/netip, mcrd/internal/driver, mcrd/internal/phy, mcrd/pkg/aodv, mcrd/pkg/nav]
          deny:
            - { pkg: mcrd/, desc: the daemon and the simulator share it }
            - { pkg: github.com/, desc: it does no I/O }
            - { pkg: golang.org/x/sys, desc: it does no I/O }
            - { pkg: net, desc: it does no I/O }
            - { pkg: os, desc: it does no I/O }
            - { pkg: syscall, desc: it does no I/O }
        simulator:
          list-mode: lax
          files: ["**/internal/research/sim/**", "**/internal/research/medium/**", "!$test"]
          deny:
            - pkg: mcrd/internal/research/scenario
              desc: the simulator plays a world.World, and reads no scenario
            - pkg: mcrd/internal/radio
              desc: the simulator never touches the kernel
            - pkg: mcrd/pkg/kernelroute
              desc: the simulator never touches the kernel
            - pkg: mcrd/pkg/nfhook
              desc: the simulator never touches the kernel
        scenario:
          list-mode: lax
          files: ["**/internal/research/scenario/**", "**/internal/research/world/**", "**/internal/research/medium/**", "!$test"]
          deny:
            - pkg: mcrd/internal/research/sim
              desc: the simulator and the lab both play what these describe
        product:
          list-mode: lax
          files: ["!$test", "!**/test/**"]
          deny:
            - pkg: mcrd/test/testenv
              desc: only tests may import it
            - pkg: log$
              desc: use log/slog
            - pkg: math/rand$
              desc: use math/rand/v2
    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    exhaustive:
      default-signifies-exhaustive: true
    gocognit:
      min-complexity: 30
    misspell:
      ignore-rules: [ect] # ECN-capable transport
    nolintlint:
      require-explanation: true
      require-specific: true
    thelper:
      test: { begin: false }
      benchmark: { begin: false }
      tb: { begin: false, name: false }

  exclusions:
    rules:
      - linters: [errcheck]
        source: '^\s*defer \S+\.Close\(\)$'
      - linters: [errcheck]
        path: _test\.go$
        text: '\.Close` is not checked'

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [mcrd]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
