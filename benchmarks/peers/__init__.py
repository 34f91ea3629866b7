"""Scripts that run in PyPSA's and ASSUME's environment, from job.json to answer.json."""
