"""The names that the paper's experiments have in the config."""

SETTINGS = ("no_groups", "weak", "informative")
MIRNA = "mirna"

SINGLE = "squeezy (single)"
SINGLE_CV = "squeezy (single+reCV)"
MULTI = "squeezy (multi)"
MULTI_CV = "squeezy (multi+reCV)"
EN = "EN"
FWEN = "fwEN (groups)"
FWEN_CONTINUOUS = "fwEN (continuous)"
IPF = "ipf"
IPF2 = "ipf2"
GREN = "gren"
ECPC = "ecpcEN squeezy"

# The paper's rivals scale a linear outcome, which moves α towards the lasso, and squeezy does not.
# Each has a control, which the paper lacks: the same method without that scaling.
CONTROLS = {
    EN: "EN (unscaled y)",
    FWEN: "fwEN (unscaled y)",
    IPF: "ipf (unscaled y)",
    ECPC: "ecpcEN (unscaled y)",
}
