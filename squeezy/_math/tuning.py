"""The constants that were chosen on data and change a fitted model. They suit all data alike.

docs/method.md has the formulas that they stand in. Tolerances, and sizes that only choose between
two ways to the same result, stay with their code.

Read a constant as `tuning.NAME` where it is used, so that `python -m benchmarks.constants` can
halve and double it. Add none without that check.

Beside each stands what that does to the held-out D² of the default and of `l1_ratio="auto"`, in 13
real studies and 8 simulations: the largest change of the mean over either set, the largest change
in any one case, and the change in the number of features if it is over 5%. No change gains more
than 0.003 on average. Where nothing moves, the constant guards against data unlike these.
"""

# The terms of a numeric co-data source

# A line, and cosines of rising frequency.
SMOOTH_TERMS = 5  # moves 0.001, at most 0.007
# Term k has a prior sd in proportion to k^−decay.
ROUGHNESS_DECAY = 1.5  # moves 0.001, at most 0.013
# The prior sd of the terms' effects with `shrink=None`: wide, but it keeps them finite.
UNSHRUNK_EFFECT_SD = 10.0  # moves under 0.001, at most 0.003

# Normalising

# By default a feature is dropped unless it is above 0 in this part of the training samples. The
# benchmark's data are normalised already. On raw 16S counts, 0.05 loses up to 0.014.
MIN_PREVALENCE = 0.02

# Repeated samples. The benchmark's data have none, so these only show that no false one is found.

# With fewer samples per feature than this, copies share a fold, and they or any weights make the
# default linear fit cross-validate.
FEW_SAMPLES_PER_FEATURE = 5.0  # nothing moves
# A row is a technical replicate of one with the same outcome if their squared distance is under
# this part of that to other rows,
REPLICATE_DISTANCE = 0.1  # nothing moves
# or this part, if the outcome is one that few samples share.
REPLICATE_DISTANCE_IF_TIED = 0.5  # nothing moves
# In the evidence of a wide linear model, a weight under this part of the mean counts in proportion.
SLIGHT_WEIGHT = 0.1  # nothing moves

# The limits of the search for the evidence's maximum

# The least σ², as a part of the variance that the unpenalised columns leave.
DISPERSION_FLOOR = 1e-4  # next to nothing moves
# Where the outcome can be separated the evidence may rise for ever with the variances. A penalty
# of steepness·log(var(Xβ) / ceiling)² stops the search far beyond any real linear predictor.
PREDICTOR_CEILING = 1e3  # nothing moves
CEILING_STEEPNESS = 5.0  # nothing moves

# Shrinking the log variances toward a common value

# Of their Student t prior. Heavy tails let one strong group stand out.
T_DEGREES_OF_FREEDOM = 4.0  # moves 0.001, at most 0.005
# The most that its scale can be. Without a limit, noise picks one group when the data say little.
MAX_PRIOR_SCALE = 3.0  # moves 0.007, at most 0.032
# The number of groups that the prior expects to differ is greatest at this many contrasts.
MOST_EXPECTED_CONTRASTS = 4.0  # moves 0.004, at most 0.059

# The weight of the co-data

# The log odds that co-data is useful, before any data.
CODATA_LOG_ODDS = 1.5  # moves 0.002, at most 0.026
# The most log odds that features which stand out on their own can take from it.
MAX_SPARSITY_COST = 8.0  # moves 0.001, at most 0.019
# The prior variance of such a feature's effect, in squared standard errors.
STRONG_EFFECT_VARIANCE = 9.0  # moves 0.002, at most 0.029

# Covariates and prior effects. That check has no data with them: `make studies` has.

# The signal-to-noise ratios that are equally likely for the covariates together, and for the score.
KNOWN_SIGNALS = (0.1, 1.0, 10.0)
# The prior probability that the score is of the prior effects as they are, and not of their cubes.
UNCUBED_SCORE_SHARE = 0.05
# The part of the score that the features are fitted on top of. They may learn the rest themselves.
SCORE_IN_OFFSET = 0.5
# A score that is less likely than this to have an effect is set aside. One that is less likely than
# this to have none is fitted again beside a sparse elastic net.
LEAST_SCORE_PROBABILITY = 0.1
# The features' fit may correct each of k covariates, with the mean prior variance of the p features
# times (p / k) to this power. At 0 a covariate keeps the credit for features that go with it, and
# at 1 its coefficient is as noisy as an unpenalised one.
CORRECTION_POWER = 0.5

# Cross-validating the penalties' common scale

# A path is extended until a decade of penalties gains less than this part of the deviance,
FLAT_GAIN = 1e-3  # nothing moves
# or classes or times are separated: the held-out deviance is under this part of the null model's,
SEPARATED_DEVIANCE = 0.05  # moves 0.013, at most 0.166
# or a linear fit interpolates: its training error is under this part of its held-out error.
INTERPOLATED_ERROR = 1e-4  # next to nothing moves
# With co-data, the scale is a weighted mean along the path. This deviance divides a weight by e.
SCALE_TEMPERATURE = 4.0  # moves 0.003, at most 0.018
# A rise of the total held-out deviance, in units of the dispersion, that is beyond doubt.
CLEAR_RISE = 120.0  # moves 0.001, at most 0.003

# The blend of l1_ratio="auto"

# The α of its two sparse paths. The third path is ridge.
DENSER_L1_RATIO = 0.1  # moves 0.003, at most 0.025; size 6%
SPARSER_L1_RATIO = 0.5  # moves 0.006, at most 0.052
# The prior weight of the ridge path, where each sparse path has 1.
RIDGE_PRIOR_WEIGHT = 1.5  # moves 0.006, at most 0.024; size 16%
# The ridge path has this many fits, from a signal too weak to see to one that is interpolated:
RIDGE_FITS = 30  # moves 0.002, at most 0.029
# from this signal-to-noise ratio divided by n,
WEAKEST_RIDGE_SIGNAL = 0.3  # moves 0.003, at most 0.029
# to this one.
STRONGEST_RIDGE_SIGNAL = 1e3  # moves 0.002, at most 0.030
# The penalty that selects best need not shrink best, so a sparse fit also enters times each factor.
RESCALINGS = (0.5, 0.7, 1.4, 2.0)  # moves 0.002, at most 0.028
# The held-out deviance that divides a fit's weight by e. Bayes' rule would have 2.
BLEND_TEMPERATURE = 16.0  # moves 0.006, at most 0.028; size 8%

# Pruning the blend

# What a feature must save, in deviance per sample, to stay.
FEATURE_PRICE = 7e-6  # moves 0.003, at most 0.028; size 22%
# Pruning starts from the largest effects: this many, or 3 per sample if that is more.
MIN_CANDIDATES = 3000  # moves 0.004, at most 0.036
# Features that were chosen on the same samples look more alike than they are. So the odds of
# Ledoit and Wolf's shrinkage of their correlations are multiplied by this.
CORRELATION_SHRINKAGE_ODDS = 3.0  # moves 0.004, at most 0.043; size 5%
# A step drops the first part of the features while there are more than FEW_FEATURES, and then
# the second.
DROPPED_OF_MANY = 0.25  # moves 0.003, at most 0.017
DROPPED_OF_FEW = 0.1  # next to nothing moves
FEW_FEATURES = 100  # moves under 0.001, at most 0.003
