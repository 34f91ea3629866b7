"""Problem in, schedule out. Solvers know no clock and no agent."""
