"""The text that the estimators' docstrings share. In a docstring, `$name` stands for an entry."""

from inspect import cleandoc
from string import Template
from typing import TypeVar

_SHARED = {
    "objective": """
        The prior variances v_j come from the marginal likelihood (evidence) of a ridge model. The
        fit minimises::

            -loglik(b) + c Σ_j λ_j (α |b_j| + (1 - α) b_j² / 2),

        where α is ``l1_ratio``, λ_j is the penalty whose elastic net prior has variance v_j, and c
        is 1 or cross-validated. In glmnet's terms λ_j is the penalty factor, and its lambda is
        c · dispersion · mean(λ_j) / n.
        """,
    # The constructors' parameters, in their order
    "model_parameters": """
        groups : array-like, Series or mapping, optional
            A label per feature, a Series indexed by feature name, or a mapping from group name to
            members (names, positions or a mask), which may overlap. Features in no group form
            the group "ungrouped". By default all features are one group.
        codata : DataFrame or array, optional
            A row per feature, matched by its index or else by position, and a column per source.
            A numeric source gets a smooth effect of its ranks on the log variance, and any other
            an effect per level. Values may be missing. It can be used together with ``groups``.
        prior_effects : Series, mapping, array, DataFrame or fitted estimator, optional
            A signed number per feature from another study, such as a t statistic, matched as
            ``codata`` is. Positive goes with a higher outcome, the second class or a higher hazard.
            The scale does not matter, and values may be missing. A table of limma, edgeR or DESeq2
            and a fitted squeezy model serve too. Not for three or more classes.
        l1_ratio : float or "auto", default 0.5
            α, from 0 (ridge) to 1 (lasso). "auto" takes a weighted mean of cross-validated fits
            from ridge to sparse, and shortens it to the features that it needs. It usually
            predicts best.
        max_features : int, optional
            The most penalised features that the model may use. With a numeric ``l1_ratio`` it
            uses as many as that, unless ``recalibrate`` is True or "1se".
        covariates : names, positions or mask, optional
            Clinical columns. They are always in the model and do not count toward
            ``max_features``, but are shrunk as far as the evidence asks.
        unpenalized : names, positions or mask, optional
            Columns that are always in the model and are not shrunk at all.
        normalize : "logcpm", "clr" or "log", optional
            Normalise the penalised columns, by what is learnt from the training samples: log
            counts per million with TMM factors for RNA-seq, centred log ratios for microbiomes, or
            the logarithm for intensities. Give raw values to ``fit`` and to every other method.
        min_prevalence : float, optional
            With ``normalize``: drop the features that are above 0 in a smaller share of the
            training samples than this. By default 0.02.
        """,
    "estimation_parameters": """
        recalibrate : "auto", "1se" or bool, default "auto"
            Cross-validate c. True takes the least deviance, and "1se" the simplest model within
            one standard error of it. "auto" cross-validates for all but linear regression, and
            there too if samples are few and have weights or repeats.
            ``l1_ratio="auto"`` cannot be used with False.
        shrink : "auto", float or None, default "auto"
            The scale of a prior that draws the log penalties together: small is strong. "auto"
            learns it, and sets aside co-data that the data do not support. None uses no prior.
        restricted : bool, default True
            Integrate the unpenalised coefficients out of the marginal likelihood too.
        standardize : bool, default True
            Scale the columns of X, and y in linear regression. Coefficients are in the original
            units; variances are those of the effect of one standard deviation of a feature.
        """,
    "fit_intercept": """
        fit_intercept : bool, default True
            Fit an unpenalised intercept. Without one nothing is centred.
        """,
    "running_parameters": """
        cv : int, splitter or list of (train, test), default 10
            The folds of the recalibration. To keep a patient's samples together, pass
            ``list(GroupKFold().split(X, groups=patient))``.
        random_state : int, generator or None, default 0
            Shuffles those folds. Nothing else is random.
        n_jobs : int, optional
            Threads for the recalibration. The result does not depend on it.
        verbose : bool, default False
            Report each step's time on stderr.
        """,
    # The fitted attributes
    "coef": """
        coef_ : ndarray of shape (n_features,)
            A coefficient per column of X, in the original units.
        """,
    "attributes": """
        group_names_ : ndarray of shape (n_groups,)
            Each group's name.
        group_sizes_ : ndarray of shape (n_groups,)
            Its number of penalised members.
        group_n_selected_ : ndarray of shape (n_groups,)
            How many of those are selected.
        group_variances_ : ndarray of shape (n_groups,)
            The prior variance of each group's coefficients (with ``codata``: at zero effects).
            It may be 0.
        ridge_penalties_ : ndarray of shape (n_groups,)
            ``dispersion_ / group_variances_``.
        group_penalties_ : ndarray of shape (n_groups,)
            The elastic net penalties, before the factor c. They are infinite for variance 0.
        feature_variances_ : ndarray of shape (n_features,)
            Each feature's prior variance v_j.
        feature_penalties_ : ndarray of shape (n_features,)
            Each feature's elastic net penalty λ_j.
        penalty_scale_ : float
            The common factor c on all penalties; 1 without recalibration.
        cv_results_ : dict of ndarray, or None
            The cross-validation curve, if there is one: "penalty_scale", "mean_deviance",
            "se_deviance" and "n_selected". The penalties were learnt on all samples, so it is no
            estimate of test error.
        dispersion_ : float
            σ² in linear regression, else 1.
        log_evidence_ : float
            The log marginal likelihood of the ridge model, without the prior of ``shrink``.
        aic_ : float
            The AIC of that model.
        shrinkage_ : dict or None
            The prior scale of "groups" and of each "codata:<name>".
        codata_effects_ : DataFrame or None
            Each source's effect on the log variance, by level or value, with 95% bounds.
        codata_weight_ : float
            Only with co-data and ``shrink="auto"``: how far the fit follows it, from 0 to 1.
        prior_effects_weight_ : float
            Only with ``prior_effects``: the probability that they predict this outcome, from 0 (set
            aside) to 1.
        prior_effects_share_ : float
            Likewise: their part of the features' linear predictor, from 0 to 1.
        blend_weights_ : dict
            Only with ``l1_ratio="auto"``: the share of each α. The penalties, ``penalty_scale_``
            and ``cv_results_`` are then those of the α with the largest share.
        required_features_ : ndarray of bool, of shape (n_features,)
            The columns of X on which a prediction depends.
        n_features_in_ : int
            The number of columns of X.
        feature_names_in_ : ndarray of shape (n_features,)
            Their names, only if X had any.
        """,
    # The methods
    "training_X": """
        X : array-like, DataFrame or sparse matrix of shape (n_samples, n_features)
            The features, without missing values. A sparse matrix is made dense for the fit.
        """,
    "new_X": """
        X : array-like, DataFrame or sparse matrix of shape (n_samples, n_features)
            Samples with the columns that ``fit`` was given.
        """,
    "sample_weight": """
        sample_weight : array-like of shape (n_samples,), optional
            A sample of weight w counts as w copies of it, and 0 leaves it out. The scale matters,
            unlike in glmnet: divide survey or class weights by their mean.
        """,
    "survival_y": """
        y : array-like or DataFrame of shape (n_samples, 2), or a scikit-survival array
            The columns (time, event), where event is 1 and censoring 0. A table may have the
            event first, if its names or values make that plain.
        """,
    "refit_notes": """
        The prior variances are not learnt again, and this model is left as it is. It is an error
        to have changed a parameter that they depend on, such as ``groups`` or ``standardize``.
        """,
    "refit_options": """
        l1_ratio : float or "auto", optional
            Another mix of the lasso and ridge penalties. By default this model's.
        max_features : int, optional
            Cut a panel of at most this many penalised features. By default this model's limit
            holds, as the constructor or ``set_params`` set it and not an earlier ``refit``.
        """,
}
_UNINDENTED = {name: cleandoc(text).rstrip() for name, text in _SHARED.items()}

_Documented = TypeVar("_Documented")


def with_shared_text(documented: _Documented) -> _Documented:
    """Fill in the docstring of a class or method. Each `$name` must be on a line of its own."""
    if documented.__doc__:  # `python -OO` drops docstrings.
        documented.__doc__ = Template(cleandoc(documented.__doc__)).substitute(_UNINDENTED)
    return documented
