"""The parts of `fit_batch.py`, and the prepared data sets that it reads."""
