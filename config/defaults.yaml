# What all configs share. This file is always read first; README.md explains every key.
results: results
seed: 2021
inner_folds: 10
solver: squeezy

# Each method is a file with options: one in squeezy/baselines/, or your own by its path.
# Colours: Okabe-Ito and Paul Tol.
methods:
  EN: {file: en, colour: "#000000"}
  EN (unscaled y): {file: en, colour: "#999999", options: {scale_y: false}}
  fwEN (groups): {file: fwen, colour: "#009E73"}
  fwEN (continuous): {file: fwen, colour: "#44AA99", options: {continuous: true}}
  ipf: {file: ipf, colour: "#CC79A7", options: {factors: [1, 2]}}
  ipf2: {file: ipf, colour: "#882255", options: {factors: [1, 2, 4]}}
  gren: {file: gren, colour: "#999933"}
  ecpcEN squeezy: {file: ecpc, colour: "#332288"}
  # Controls that do not scale y, as the paper's squeezy methods do not.
  fwEN (unscaled y): {file: fwen, colour: "#7FCEB9", options: {scale_y: false}}
  ipf (unscaled y): {file: ipf, colour: "#DFAAC7", max_replicates: 25, options: {scale_y: false}}
  ecpcEN (unscaled y): {file: ecpc, colour: "#9990C3", options: {scale_y: false}}
  squeezy (single):
    file: estimator
    colour: "#56B4E9"
    options: {source: none, shrink: null, restricted: false, standardize: false, recalibrate: false}
  squeezy (single+reCV):
    file: estimator
    colour: "#E69F00"
    options: {source: none, shrink: null, restricted: false, standardize: false, recalibrate: true}
  squeezy (multi):
    file: estimator
    colour: "#0072B2"
    options: {shrink: null, restricted: false, standardize: false, recalibrate: false}
  squeezy (multi+reCV):
    file: estimator
    colour: "#D55E00"
    options: {shrink: null, restricted: false, standardize: false, recalibrate: true}
  # Beyond the paper: the estimators' defaults, their recommended fit, and the true variances.
  squeezy (default): {file: estimator, colour: "#AA4499"}
  squeezy (auto): {file: estimator, colour: "#88CCEE", alpha: auto}
  oracle: {file: oracle, colour: "#117733"}

setting_defaults:
  methods:
    - EN
    - fwEN (groups)
    - ipf
    - ecpcEN squeezy
    - squeezy (single)
    - squeezy (single+reCV)
    - squeezy (multi)
    - squeezy (multi+reCV)
  alpha: 0.3
  batch_size: 25

dataset_defaults:
  methods:
    - EN
    - fwEN (groups)
    - fwEN (continuous)
    - ipf
    - gren
    - ecpcEN squeezy
    - squeezy (single)
    - squeezy (single+reCV)
    - squeezy (multi)
    - squeezy (multi+reCV)
  alpha: 0.3
  more_alphas: []
  folds: 10
  repeats: 1
  batch_size: 2

verdicts:
  level: 0.95
  bootstrap: 2000
  tie_margin: 0.01
  mse_margin: 0.05
  auc_margin: 0.05
  time_factor: 2
