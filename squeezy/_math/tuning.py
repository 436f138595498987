"""The constants that were chosen on data and change a fitted model. They suit all data alike.

docs/method.md has the formulas that they stand in. Tolerances, and sizes that only choose between
two ways to the same result, stay with their code.

Read a constant as `tuning.NAME` where it is used, so that `python -m benchmarks.constants` can
halve and double it. Add none without that check.
"""

# The terms of a numeric co-data source

# A line, and cosines of rising frequency.
SMOOTH_TERMS = 5
# Term k has a prior sd in proportion to k^−decay.
ROUGHNESS_DECAY = 1.5
# The prior sd of the terms' effects with `shrink=None`: wide, but it keeps them finite.
UNSHRUNK_EFFECT_SD = 10.0

# Repeated samples

# With fewer samples per feature than this, copies share a fold, and they or any weights make the
# default linear fit cross-validate.
FEW_SAMPLES_PER_FEATURE = 5.0
# A row is a technical replicate of one with the same outcome if their squared distance is under
# this part of that to other rows,
REPLICATE_DISTANCE = 0.1
# or this part, if the outcome is one that few samples share.
REPLICATE_DISTANCE_IF_TIED = 0.5
# In the evidence of a wide linear model, a weight under this part of the mean counts in proportion.
SLIGHT_WEIGHT = 0.1

# The limits of the search for the evidence's maximum

# The least σ², as a part of the variance that the unpenalised columns leave.
DISPERSION_FLOOR = 1e-4
# Where the outcome can be separated the evidence may rise for ever with the variances. A penalty
# of steepness·log(var(Xβ) / ceiling)² stops the search far beyond any real linear predictor.
PREDICTOR_CEILING = 1e3
CEILING_STEEPNESS = 5.0

# Shrinking the log variances toward a common value

# Of their Student t prior. Heavy tails let one strong group stand out.
T_DEGREES_OF_FREEDOM = 4.0
# The most that its scale can be. Without a limit, noise picks one group when the data say little.
MAX_PRIOR_SCALE = 3.0
# The number of groups that the prior expects to differ is greatest at this many contrasts.
MOST_EXPECTED_CONTRASTS = 4.0

# The weight of the co-data

# The log odds that co-data is useful, before any data.
CODATA_LOG_ODDS = 1.5
# The most log odds that features which stand out on their own can take from it.
MAX_SPARSITY_COST = 8.0
# The prior variance of such a feature's effect, in squared standard errors.
STRONG_EFFECT_VARIANCE = 9.0

# Cross-validating the penalties' common scale

# A path is extended until a decade of penalties gains less than this part of the deviance,
FLAT_GAIN = 1e-3
# or classes or times are separated: the held-out deviance is under this part of the null model's,
SEPARATED_DEVIANCE = 0.05
# or a linear fit interpolates: its training error is under this part of its held-out error.
INTERPOLATED_ERROR = 1e-4
# With co-data, the scale is a weighted mean along the path. This deviance divides a weight by e.
SCALE_TEMPERATURE = 4.0
# A rise of the total held-out deviance, in units of the dispersion, that is beyond doubt.
CLEAR_RISE = 120.0

# The blend of l1_ratio="auto"

# The α of its two sparse paths. The third path is ridge.
DENSER_L1_RATIO = 0.1
SPARSER_L1_RATIO = 0.5
# The prior weight of the ridge path, where each sparse path has 1.
RIDGE_PRIOR_WEIGHT = 1.5
# The ridge path has this many fits, from a signal too weak to see to one that is interpolated:
RIDGE_FITS = 30
# from this signal-to-noise ratio divided by n,
WEAKEST_RIDGE_SIGNAL = 0.3
# to this one.
STRONGEST_RIDGE_SIGNAL = 1e3
# The penalty that selects best need not shrink best, so a sparse fit also enters times each factor.
RESCALINGS = (0.5, 0.7, 1.4, 2.0)
# The held-out deviance that divides a fit's weight by e. Bayes' rule would have 2.
BLEND_TEMPERATURE = 16.0

# Pruning the blend

# What a feature must save, in deviance per sample, to stay.
FEATURE_PRICE = 7e-6
# Pruning starts from the largest effects: this many, or 3 per sample if that is more.
MIN_CANDIDATES = 3000
# Features that were chosen on the same samples look more alike than they are. So the odds of
# Ledoit and Wolf's shrinkage of their correlations are multiplied by this.
CORRELATION_SHRINKAGE_ODDS = 3.0
# A step drops the first part of the features while there are more than FEW_FEATURES, and then
# the second.
DROPPED_OF_MANY = 0.25
DROPPED_OF_FEW = 0.1
FEW_FEATURES = 100
