"""Reading time series from files: timestamps, time axes, and resampling to a run's periods."""
