//go:build !router

package main

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"mcrd/internal/research/model"
)

// A modelAnswer holds whichever of the two calculations were asked for.
type modelAnswer struct {
	*model.Solution

	OfferedRate   float64 `json:"offered_pps,omitempty"`
	WindowSlots   int64   `json:"window_slots,omitempty"`
	WindowSeconds float64 `json:"window_s,omitempty"`
}

func modelCommand() *cobra.Command {
	var (
		cell     model.Cell
		accuracy model.Accuracy
		asJSON   bool
	)
	cmd := &cobra.Command{
		Use:   "model",
		Short: "Solve the MCR paper's model of an 802.11 cell, or its bound on the load window",
		Long: `With --neighbours and --rate, solve the paper's model of one 1 Mb/s cell with RTS/CTS and
Poisson traffic. With --busy, find how long channel load must be averaged to be accurate.`,
		Example: "  mcrd model --neighbours 12 --rate 7.5\n  mcrd model --busy 0.1",
		Args:    flagsOnly("neighbours"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			given := cmd.Flags().Changed
			wantWindow := given("busy") || given("tolerance") || given("risk")
			wantCell := given("neighbours") || given("rate") || given("payload") || !wantWindow
			if wantCell && (!given("neighbours") || !given("rate")) || wantWindow && !given("busy") {
				return usagef("model needs --neighbours and --rate for a cell, or --busy for the load window")
			}
			var answer modelAnswer
			if wantCell {
				solution, err := model.Solve(cell)
				if err != nil {
					return usagef("--%w", err)
				}
				answer.Solution, answer.OfferedRate = &solution, float64(cell.Neighbours)*cell.Rate
			}
			if wantWindow {
				slots, err := accuracy.Slots()
				if err != nil {
					return usagef("--%w", err)
				}
				answer.WindowSlots, answer.WindowSeconds = slots, (time.Duration(slots) * model.Slot).Seconds()
			}
			if !asJSON {
				return answer.writeText(cmd.OutOrStdout())
			}
			return printJSON(cmd.OutOrStdout(), answer)
		},
	}
	flags := cmd.Flags()
	flags.IntVar(&cell.Neighbours, "neighbours", 0, "`N` senders that all hear each other")
	flags.Float64Var(&cell.Rate, "rate", 0, "`R` packets per second from each sender")
	flags.IntVar(&cell.Payload, "payload", model.PaperPayload, "`BYTES` in a packet")
	flags.Float64Var(&accuracy.Busy, "busy", 0, "the true load, a `SHARE` between 0 and 1")
	flags.Float64Var(&accuracy.Tolerance, "tolerance", model.PaperTolerance, "the error allowed, as a `SHARE` of the true load")
	flags.Float64Var(&accuracy.Risk, "risk", model.PaperRisk, "the `PROBABILITY` allowed of a larger error")
	flags.BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func (a modelAnswer) writeText(w io.Writer) error {
	var b strings.Builder
	if s := a.Solution; s != nil {
		fmt.Fprintf(&b, "success time     %.3f ms\n", 1e3*s.SuccessTime)
		fmt.Fprintf(&b, "service time     %.3f ms\n", 1e3*s.ServiceTime)
		fmt.Fprintf(&b, "capacity         %.2f packets/s, with %.6g offered\n", s.Capacity, a.OfferedRate)
		fmt.Fprintf(&b, "collisions       %.2f%% of attempts\n", 100*s.Collision)
		fmt.Fprintf(&b, "delivery ratio   %.4f (%.4f if eqs. 18-20 mean the plain slot)\n", s.Delivery, s.PlainSlotDelivery)
	}
	if a.WindowSlots > 0 {
		fmt.Fprintf(&b, "load window      %d slots, or %.4g s\n", a.WindowSlots, a.WindowSeconds)
	}
	_, err := io.WriteString(w, b.String())
	return err
}
