"""From Python inputs to arrays, and the steps of a fit."""
