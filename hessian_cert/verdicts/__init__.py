"""From provers and refuters to verdicts and hints: who runs when, and for how long."""
