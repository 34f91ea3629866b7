"""Scripts for the peers' own environment. Each reads job.json here, and writes answer.json."""
