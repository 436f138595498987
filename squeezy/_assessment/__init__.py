"""How well a model predicts samples that it was not fitted on."""
