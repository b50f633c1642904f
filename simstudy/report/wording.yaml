# What reports say of the shipped parts. A part that is missing here is shown by its name and its
# settings, so a new one needs no entry.

# Factors, scores, estimands and measures, as they read within a sentence.
names:
  method: method
  baseline: baseline
  estimand: estimand
  parameter: parameter
  measure: measure
  of: score or estimand
  status: status
  message: message
  first_in: first in
  source: source
  source.correlation: correlation
  source.sites: number of sites
  distribution: distribution
  distribution.mean: mean of the field
  distribution.nugget: nugget
  distribution.partial_sill: partial sill
  dependence: dependence
  dependence.model: correlation function
  dependence.range: range
  dependence.smoothness: smoothness
  contamination: contamination
  contamination.rate: share of outliers
  contamination.size: size of the outliers
  sampling: sampling design
  sampling.more: further sites
  sampling.preference: preference
  sampling.size: sample size
  sampling.step: step of the sampling grid
  trend: trend
  targets: targets
  lags.width: lag width
  lags.classes: lag classes
  lags.cutoff: largest lag
  fit.by: way of fitting
  fit.model: fitted model
  fit.weights: weights of the fit
  kriging.neighbors: neighbours
  kriging.block: block size
  interval: level of the intervals
  rmspe: RMSPE
  mae: MAE
  crps: CRPS
  bias: bias
  coverage: coverage
  correlation: correlation
  interval_width: interval width
  interval_score: interval score
  brier: Brier score
  relative_nugget: relative nugget
  detection: share of outliers found
  false_alarms: share of false alarms
  population_mean: population mean
  map_error: map error
  preference: preference
  intercept: intercept
  variogram: variogram
  nugget: nugget
  partial_sill: partial sill
  range: range
  mean: mean
  car_dependence: CAR dependence
  car_variance: CAR variance
  empirical_se: empirical SE
  model_se: model SE
  mse: MSE
  rmse: RMSE

# Levels, for as long as they have the shipped settings.
levels:
  method:
    average: Average of methods
    bayes: Bayesian kriging
    bootstrap: REML with bootstrap
    car: CAR
    cleaned_log_counts: Cleaned log counts
    cokriging: Cokriging
    cressie_hawkins: Cressie–Hawkins variogram
    declustered: Declustered variogram
    dowd: Dowd's variogram
    glmm: GLMM
    inverse_distance: Inverse distance
    joint_glmm: Joint GLMM
    log_counts: Kriged log counts
    mcmc: GLMM by MCMC
    mean: Sample mean
    median_polish: Median polish
    ml: Maximum likelihood
    ne_correlogram: Non-ergodic correlogram
    ne_covariogram: Non-ergodic covariogram
    nonstationary: Nonstationary REML
    ols: Least squares
    preferential: Joint model of sites and values
    reml: REML
    simulation: REML with simulation
    space_time: Space-time kriging
    traditional: Traditional variogram
    traditional_log: Traditional variogram of logs
    true_model: True model
    universal: Universal kriging
  distribution:
    negative_binomial: negative binomial
    poisson: Poisson
  sampling:
    cox: Cox process
    grts: GRTS
    k_fold: k-fold
    knndm: kNNDM
    leave_one_out: leave-one-out
    nndm: NNDM

# The methods that analyze tries, or writes into study.yaml. log_ before one puts it on logs.
candidates:
  ordinary: Ordinary kriging
  log: REML on logs
  matern: Matérn
  exponential: Exponential
  spherical: Spherical
  square_root: REML on square roots
  anisotropic: Anisotropic
  two_ranges: Two ranges
  linear_trend: Linear trend
  covariates: Covariates
  full_covariates: Covariates, full model
  some_covariates: Some covariates
  glmm_with_nugget: GLMM with nugget

# The phrases of the methods paragraph. {key} stands for the part's setting.
source:
  field: a grid of {nodes} nodes, {spacing} apart
  scattered: "{sites} sites, placed uniformly at random in a {width} × {height} rectangle anew in each replicate"
  car: a grid of {nodes} nodes, {spacing} apart, as a conditional autoregression with dependence {dependence}
  file: the fixed data in {path}
  places: the places in {path}
  nonstationary: a grid of {nodes} nodes, {spacing} apart, across which the range changed by a factor of {range_ratio} and the sill by a factor of {sill_ratio}
  space_time: a grid of {nodes} nodes, {spacing} apart, at {times} times, under a separable covariance with a range of {time_range} in time
  two_variables: a grid of {nodes} nodes, {spacing} apart, together with a second variable that had a correlation of {correlation} and was observed on a grid of step {step}
  species: a grid of {nodes} nodes, {spacing} apart, together with other species whose fields had a mean of {means} and a correlation of {correlation}, and which were counted on a grid of step {step}
distribution:
  normal: a Gaussian field with mean {mean}, partial sill {partial_sill} and nugget {nugget}
  lognormal: the exponential of a Gaussian field with mean {mean}, partial sill {partial_sill} and nugget {nugget}
  shifted_lognormal: the exponential, less {shift}, of a Gaussian field with mean {mean}, partial sill {partial_sill} and nugget {nugget}
  poisson: Poisson counts whose log expectation was a Gaussian field with mean {mean}, partial sill {partial_sill} and nugget {nugget}
  negative_binomial: negative binomial counts of size {size}, whose log expectation was a Gaussian field with mean {mean}, partial sill {partial_sill} and nugget {nugget}
dependence:
  exponential: exponential, with a practical range of {range}
  spherical: spherical, with a range of {range}
  gaussian: Gaussian, with a practical range of {range}
  power: replaced by a power variogram with an exponent of {exponent}, which rose by the partial sill at a distance of {range}
  matern: Matérn, with a smoothness of {smoothness} and a practical range of {range}
sampling:
  grid: a regular grid with a step of {step} nodes
  preferential: a regular grid with a step of {step} nodes, and then the neighbours of its {highest} highest values (Curriero et al. 2002)
  random: a simple random sample of {size} sites
  stratified: one random site from each of {size} compact strata
  grts: a spatially balanced GRTS sample of {size} sites (Stevens and Olsen 2004)
  clustered: "{size} sites in {clusters} random clusters of spread {spread}"
  cox: "{size} sites drawn with chances in proportion to exp(β × {by}), for β = {preference}"
  jittered: about {size} sites on a square lattice, each moved by up to {jitter}
  families: "{size} sites in {parents} clusters of radius {radius}"
  sites: the sites in {path}
  holdout: all sites but a random share of {share}, which were predicted
  k_fold: the training sets of {folds}-fold cross-validation
  leave_one_out: the training sets of leave-one-out cross-validation
  blocks: the training sets of {folds}-fold cross-validation by square blocks
  buffered: the training sets of leave-one-out cross-validation with a buffer of {radius}
  nndm: the training sets of nearest-neighbour distance matching (Milà et al. 2022)
  knndm: the training sets of {folds}-fold nearest-neighbour distance matching (Linnenbrink et al. 2024)
estimand:
  coefficients: the coefficients of the trend
  correlation: the correlation between the species' fields
  covariance: the parameters of the covariance
  map_error: the error of the method's own map
  population_mean: the mean over all {over}
  preference: the strength of the preference in sampling
  variogram: the semivariance in each lag class
method:
  average: an average of methods, weighted by cross-validation
  car: a {family} conditional autoregression
  cokriging: ordinary cokriging under a linear model of coregionalisation (Ver Hoef and Cressie 1993)
  glmm: a {family} spatial generalised linear mixed model (Diggle et al. 1998), fitted by the Laplace approximation
  inverse_distance: inverse distance weighting with a power of {power}
  joint_glmm: a {family} spatial generalised linear mixed model of all the species, fitted by the Laplace approximation
  learner: scikit-learn's {learner}
  mcmc: a {family} spatial generalised linear mixed model (Diggle et al. 1998), fitted by MCMC with {chains} chains of {draws} draws
  mean: the sample mean
  nonstationary: kriging under a fitted nonstationary covariance (Paciorek and Schervish 2006)
  ols: ordinary least squares
  preferential: a joint model of the sites and their values (Diggle et al. 2010)
  space_time: kriging under a separable space-time model
  true_model: kriging under the covariance that was simulated
step:
  log: a log transform
  power: a transform to the power {power}
  box_cox: a Box–Cox transform with the power {power}
  median_polish: median polish
  clean_outliers: the cleaning of outliers (Park et al. 2012)
  decluster: cell declustering
uncertainty:
  bootstrap: a parametric bootstrap of {draws} draws
  bayes: the posterior predictive distribution
  simulation: "{draws} conditional simulations"
estimator:
  matheron: the classical sample variogram
  covariogram: the sample covariogram
  correlogram: the sample correlogram
  ne_covariogram: the non-ergodic covariogram (Isaaks and Srivastava 1988)
  ne_correlogram: the non-ergodic correlogram (Srivastava and Parker 1989)
  cressie_hawkins: the robust sample variogram (Cressie and Hawkins 1980)
  dowd: Dowd's robust sample variogram
weights:
  cressie: weighted least squares (Cressie 1985)
  pairs: least squares weighted by the number of pairs
  pairs_over_squared_distance: least squares weighted by the pairs over the squared distance
  none: ordinary least squares
score:
  rmspe: the root mean squared prediction error (RMSPE)
  bias: the bias (prediction less truth)
  mae: the mean absolute error (MAE)
  correlation: the correlation of prediction and truth
  coverage: the coverage of the prediction intervals
  interval_width: the width of the prediction intervals
  interval_score: the interval score (Gneiting and Raftery 2007)
  crps: the continuous ranked probability score (CRPS; Gneiting and Raftery 2007)
  brier: the Brier score
  relative_nugget: the nugget's share of the fitted sill
  detection: the share of outliers that were flagged
  false_alarms: the share of sound values that were flagged
values:
  poisson: Poisson
  gaussian: Gaussian
  matern: Matérn
  negative_binomial: negative binomial
  half_diameter: half the largest distance
  third_of_diagonal: a third of the diagonal

# Each is listed where the paragraph cites it.
references:
  Cressie 1985: "Cressie, N. (1985). Fitting variogram models by weighted least squares. Mathematical Geology 17, 563–586."
  Cressie and Hawkins 1980: "Cressie, N. and Hawkins, D. M. (1980). Robust estimation of the variogram: I. Mathematical Geology 12, 115–125."
  Curriero et al. 2002: "Curriero, F. C., Hohn, M. E., Liebhold, A. M. and Lele, S. R. (2002). A statistical evaluation of non-ergodic variogram estimators. Environmental and Ecological Statistics 9, 89–110."
  Diggle et al. 1998: "Diggle, P. J., Tawn, J. A. and Moyeed, R. A. (1998). Model-based geostatistics. Applied Statistics 47, 299–350."
  Diggle et al. 2010: "Diggle, P. J., Menezes, R. and Su, T. (2010). Geostatistical inference under preferential sampling. Applied Statistics 59, 191–232."
  Gneiting and Raftery 2007: "Gneiting, T. and Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and estimation. Journal of the American Statistical Association 102, 359–378."
  Isaaks and Srivastava 1988: "Isaaks, E. H. and Srivastava, R. M. (1988). Spatial continuity measures for probabilistic and deterministic geostatistics. Mathematical Geology 20, 313–341."
  Linnenbrink et al. 2024: "Linnenbrink, J., Milà, C., Ludwig, M. and Meyer, H. (2024). kNNDM CV: k-fold nearest-neighbour distance matching cross-validation for map accuracy estimation. Geoscientific Model Development 17, 5897–5912."
  Milà et al. 2022: "Milà, C., Mateu, J., Pebesma, E. and Meyer, H. (2022). Nearest neighbour distance matching leave-one-out cross-validation for map validation. Methods in Ecology and Evolution 13, 1304–1316."
  Morris et al. 2019: "Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate statistical methods. Statistics in Medicine 38, 2074–2102."
  Paciorek and Schervish 2006: "Paciorek, C. J. and Schervish, M. J. (2006). Spatial modelling using a new class of nonstationary covariance functions. Environmetrics 17, 483–506."
  Park et al. 2012: "Park, J.-J., Shin, K.-I., Lee, J.-H., Lee, S. E., Lee, W.-K. and Cho, K. (2012). Detecting and cleaning outliers for robust estimation of variogram models in insect count data. Ecological Research 27, 1–13."
  Srivastava and Parker 1989: "Srivastava, R. M. and Parker, H. M. (1989). Robust measures of spatial continuity. In Armstrong, M. (ed.), Geostatistics, volume 1, 295–308. Kluwer, Dordrecht."
  Stevens and Olsen 2004: "Stevens, D. L. and Olsen, A. R. (2004). Spatially balanced sampling of natural resources. Journal of the American Statistical Association 99, 262–278."
  Vecchia 1988: "Vecchia, A. V. (1988). Estimation and model identification for continuous spatial processes. Journal of the Royal Statistical Society B 50, 297–312."
  Ver Hoef and Cressie 1993: "Ver Hoef, J. M. and Cressie, N. (1993). Multivariable spatial prediction. Mathematical Geology 25, 219–240."
