"""Every number that was tuned, with its reason.

Sizes of buffers and guards against rounding are not here: they change no result, and stand beside
the code that needs them. Evidence is in natural logarithms, as −log p or as log-likelihood.
"""

# The choice of the model

# The family-wise level of the quick test by which a part is worth a trial, and the most rows in it.
SCREEN_LEVEL, SCREEN_ROWS = 0.005, 5000
# A term or a part that hovers at its threshold is tried this often, and then left alone.
MOST_TRIALS = 2
# The rounds that a trial may take, and how many more at its last pace must be able to save it.
MOST_TRIAL_ROUNDS, ROUNDS_AHEAD = 16, 4.0
# A trial has converged once each parameter gains less than this in a round.
SETTLED_GAIN = 0.01
# For each reading: the gain that is too small to seek, and the price of a driver, which moves all.
NEGLIGIBLE_GAIN, DRIVER_PRICE = 1e-4, 1e-3
# With nothing refitted, what is lost with a part can be overstated by this factor.
OVERSTATED_LOSS = 3.0
# A link with this −log p is not taken to be standing in for a missing part.
CLEAR_LINK = 20.0
# Draws of the residuals, for the tests that the posterior's mean alone would mislead.
RESIDUAL_DRAWS = 4
# A series four times this long is started on its first rows, where rounds cost little.
PILOT_ROWS = 4000

# The final selection

# The rounds in which a right model settles, once it has been chosen.
FEW_ROUNDS = 3
# The step, in standard errors, below which the parameters have settled. Draws bring noise.
SETTLED, SETTLED_IF_SAMPLED = 0.25, 2.0
# That noise moves about one in so many terms across its threshold in any round.
TERMS_PER_CHANCE_MOVE = 100
# By how much a present term may fall short of its threshold while draws make the tests waver.
SAMPLING_ALLOWANCE = 2.0
# The final tests use this many times the draws, since their p-values are the ones reported.
FINAL_EFFORT = 3
# The share of the rows that a search for the lag order may spend on the starts of the series.
ROWS_SPENT_ON_LAGS = 0.35
# Under misfit, a link needs this share of the evidence around it. From 0.15 to 0.3 did about
# equally well on the scoreboard.
LEAST_RELATIVE_EVIDENCE = 0.2
# The mean χ² of absent terms that gaps alone can give.
USUAL_DISPERSION = 1.15

# Tests of terms

# While the model is chosen, each equation may expect this many false links.
LOOSE_FALSE_LINKS = 0.05
# A link that is there anyway gets its curve at this level.
CURVE_LEVEL = 0.002
# The benefit of the doubt: a term is let in on trial, and a curve stays, at this level.
TRIAL_LEVEL = 0.02
# Rows of the sketch that each column needs: in a model, and among the controls of a pair's score.
ROWS_PER_COLUMN, ROWS_PER_CONTROL = 3, 5
# The information is estimated from at most this many rows or sums of blocks, to within about 5%.
SKETCH_ROWS = 1000
# However sparse the rest, a persistent parent is partly known from its neighbours.
LEAST_PARENT_SHARE = 0.125
# With this many series, each with its own level, a series can be one block of the sketch.
MANY_SERIES = 100

# The M-step

# The least share of the complete data's information that a Newton step assumes.
LEAST_INFORMATION = 0.02
# How far beyond EM's step an equation's predictions may move, in units of its noise's scale.
TRUST_RADIUS = 0.5
# The likelihood is far from quadratic in a log-variance, which no extrapolation moves further.
LARGEST_LOG_STEP = 0.7
# The steps of L-BFGS in a round. It takes fewer if they would cost more operations than this.
QUASI_NEWTON_STEPS, QUASI_NEWTON_WORK = 8, 4e9
# Rows over which a score is summed, so that the sums are nearly independent.
SCORE_BLOCK_ROWS = 12

# The E-step of many variables

# Sparse storage is for at least so many variables, and a band of more entries than this.
SPARSE_VARIABLES, SMALL_BAND = 100, 40_000_000
# It is then quicker if a residual has fewer unknown cells than this on average, and nine in ten
# variables are less persistent than this. Beyond the largest band there is no choice.
SPARSE_UNKNOWNS_PER_RESIDUAL, SPARSE_PERSISTENCE, LARGEST_BAND = 2.5, 0.8, 400_000_000
# The entries of the factor and of its inverse that are dropped, in standard errors of a
# correlation. In the tests they move a z by less than 0.1. Persistence makes the first finer.
FACTOR_DROP, COVARIANCE_DROP = 0.02, 0.07

# The sampler

# It is not needed while curves of unread causes make up less than this share of the noise.
LARGEST_FORECAST_SHARE = 0.05
# Two chains start from mirrored draws, whose errors cancel.
CHAINS = 2
# The more is missing, the more the noise of the draws counts beside the data's own. A round makes
# the missing share of the first number of sweeps. Chains go on from round to round, so the second
# is also enough of a burn-in.
SWEEPS, FEWEST_SWEEPS = 26, 4
# Cells that one round's draws may hold. Data long enough to meet this has power to spare.
CELLS_PER_ROUND = 3_000_000
# A sampled estimate of the observed share of a residual is too noisy to divide by below this.
LEAST_SAMPLED_SHARE = 0.3
# The completion averages over many short chains, since single cells mix slowly in a long gap.
COMPLETION_CHAINS = 12

# Curves and products

# With fewer rows in which a cause and its effect are both seen, a curve only fits the noise.
FEWEST_ROWS_FOR_CURVES = 80
# The outer knots keep off the few extreme values, beyond which a curve goes on straight.
KNOT_QUANTILES = (0.02, 0.2, 0.5, 0.8, 0.98)
# Each screening offers this many products to each equation, since the best ones hide the next.
PRODUCTS_PER_PASS = 3
# The screening is quadratic in the single lags that it pairs, and is kept to this many.
MOST_FACTORS = 120

# Heavy tails

# Below 4 the fourth moment is gone, and a fit is drawn to the exact repeats in rounded readings.
STUDENT_DOF = (4.0, 6.0, 10.0)
# A filled cell can never be seen to be an outlier. So with a smaller share of the cells observed
# than this, the heaviest tail allowed gets lighter in proportion.
WELL_OBSERVED = 0.8
# A residual of which the data show less than this share says nothing about the noise's shape.
LEAST_RESIDUAL_SHARE = 0.05

# Directions at lag 0

# Log-odds of 3 are 95%; below 0.1 they are rounding.
DECISIVE_ODDS, TIED_ODDS = 3.0, 0.1
# Skewness is also measured in moving sums of the residuals, whose weights decay by this factor.
SHOCK_DECAY = 0.7
# The prior on a sensor's offset to the skewness: its size, and the log-odds of a ceiling.
SKEW_OFFSET_SD, RIGHT_SKEW_ODDS = 0.8, 3.0
# How much that offset may differ from link to link.
SKEW_OFFSET_SPREADS = (0.05, 0.3)
# Fewer rows with both ends observed show nothing of the shape of a link.
FEWEST_ROWS_FOR_SHAPE = 40
# A curve decides a direction if it fits better than a line by this share.
CURVE_GAIN = 0.02

# Seasons

# A line is compared with this many frequencies on each side, near and far.
SPECTRUM_NEIGHBOURS = (6, 24)
# A smooth spectrum can stand this high above its neighbours, which many series make significant.
SPECTRUM_BUMP = 2.0
# More periods than this are sidebands of one that varies. The harmonics can draw a week in hours;
# series that each have their own season share them.
MOST_PERIODS, MOST_HARMONICS = 6, 150
# A shorter period, or the calendar's, is preferred if it keeps this share of the evidence. Real
# cycles wander a little, and the calendar does not.
WHOLE_PERIOD_SHARE = 0.6
# A harmonic must be clear in one variable. Then leaving it out of another is the greater harm.
HARMONIC_HINT_LEVEL = 0.2
# With fewer cycles in the data a line has too few neighbours for a test.
FEWEST_CYCLES = 6
# These belong to a known period as a matter of course. A higher one may be a cycle of its own.
FIRST_HARMONICS = 4
# Up to this many series, of at least this length, can each afford a season of their own. In a
# shorter stretch, mere persistence would also look like a drift.
FEW_SERIES, LONG_SERIES = 50, 100

# Baselines

# The angular frequencies below which a random walk may outweigh the rest of a variable. The largest
# is a period of 37 steps: anything faster is persistence.
CROSSOVERS = (0.004, 0.008, 0.016, 0.03, 0.055, 0.1, 0.17)
# The spectra that need no baseline: 1 / (corner² + ω²) + floor.
SPECTRUM_CORNERS = (0.001, 0.01, 0.02, 0.035, 0.06, 0.1, 0.16, 0.25, 0.4, 0.65, 1.1, 2.0, 10.0)
SPECTRUM_FLOORS = (0.0, 0.5, 2.0, 8.0, 30.0)
# A shorter series has no frequency below the largest crossover but its first.
SHORTEST_FOR_BASELINE = 64
# Baselines are tried if the variables gain this much on average; chance gives about a third of it.
BASELINE_HINT = 1.5
# Whether walks are shared is judged from their steps over this many spans. A shift of this many
# usual steps is no part of a walk.
DRIFT_SPANS, LARGE_SHIFT = 24, 8.0
# The share of a walk's variance that is left to each variable, at first, once one is shared.
OWN_DRIFT_SHARE = 0.25

# Hidden drivers

# Three variables fit one factor exactly, and so cannot test it.
VARIABLES_PER_DRIVER, MOST_DRIVERS = 4, 6
# A driver that does not show at lag 0 is sought with this persistence.
SLOW_DRIVER = 0.8
# A loading is no finding, and one that is left out makes false links. So its level is fixed.
LOADING_LEVEL = 0.05
# More lag-0 links than this for each variable are no sparse graph.
SPARSE_LINKS_PER_VARIABLE = 2.5

# Sensor noise

# It is tried for variables that are this persistent.
SENSOR_PERSISTENCE = 0.2
# As shares of the equation's noise: where it starts, and below which it changes no test.
FIRST_SENSOR_SHARE, NEGLIGIBLE_SENSOR_SHARE = 0.3, 0.05
# If that noise's scale moves, the sensor's must fit into its quietest tenth.
QUIET_QUANTILE = 0.1
# A noisy reading informs the states a few steps around it.
NOISY_READINGS_PER_SPELL = 4

# Volatility

# In steps. Within a shorter window a variable's own residuals are too few, and go with its
# regressors. A scale that is shared has those of all the variables.
VOLATILITY_HALF_LIVES, SHARED_HALF_LIVES = (5.0, 10.0, 20.0, 50.0, 150.0, 500.0), (1.5, 3.0)
# How many residuals the overall mean counts for.
VOLATILITY_PRIOR_WEIGHTS = (0.03, 0.3, 3.0, 20.0)
# A smoother gives a whole series, and costs this many parameters.
SMOOTHER_PRICE = 3.0
# A slow gauge repeats its reading, so the noise of its steps is far below that of its rounding.
LEAST_ROUNDING_SHARE = 0.01

# Discrete variables

# Larger counts, or those that are seldom 0, are served by Gaussian or Student-t noise.
LARGEST_MEAN_COUNT, FEWEST_ZEROS = 10.0, 0.15
# Of a coefficient in log-odds. It matters only where a cause separates the events exactly.
DISCRETE_PRIOR_SD = 10.0
# The best candidates of an equation get a likelihood ratio.
DISCRETE_REFITS = 12

# The check of the fit

# The chance that one kind of test fails a right model. There are six kinds.
CHECK_LEVEL = 0.005
# Residuals are cut off at this many standard deviations, so that one outlier decides nothing.
RESIDUAL_CLIP = 3.5
# A drawn cell's residual still shows a little of the readings around it.
CHECK_DRAWN_WEIGHT = 0.35
# The level is compared between at most so many stretches.
CHECK_STRETCHES = 12
# Twice the lags that a fit considers by default; curves mostly act at the first few.
CHECK_OWN_LAGS, CHECK_CURVE_LAGS = 20, 3
# Between the bursts of a few steps and the calm spells of a hundred, and so with power for both.
# The statistic's third moment is that of a χ² with a degree of freedom for so many half-lives.
CHECK_VOLATILITY_HALF_LIFE, CHECK_VOLATILITY_SKEW = 8.0, 6.5
# Lag-0 links are taken for a driver that was ruled out if one factor explains this share of their
# dependence. A true driver gives over 0.8 even at 50% missing, and a sparse network about 0.5.
CHECK_FACTOR_SHARE = 0.7

# Grades

# The parts of the record that are resampled: enough to resample, and each longer than most memory.
PARTS, FEWEST_PART_ROWS = 20, 10
# A link holds in only one stretch if it is larger there by this z, which allows for the search over
# stretches and links, and has less than this share of its size in the rest. The rest must have the
# last share of the information.
STRETCH_Z, SIZE_OUTSIDE, LEAST_INFORMATION_OUTSIDE = 4.5, 0.3, 0.2
# The least share and stability of a strong link, and of a likely one. In simulated fMRI, the links
# that a flaw of the model makes explain up to about 2%, and true ones from about 4%.
STRONG_SHARE, STRONG_STABILITY = 0.03, 0.9
LIKELY_SHARE, LIKELY_STABILITY = 0.01, 0.6

# Effects and forecasts

# Draws of the parameters, which place the ends of an interval to about 3% and 6% of its width. The
# second serves where each draw is dear, and gives a stability to within 0.03.
EFFECT_DRAWS, DRAWS = 1000, 200
# A nonlinear response, or a forecast, is the mean over so many paths. Its change with the
# parameters, which is all that an interval needs, shows in fewer.
PATHS, FEW_EFFECT_PATHS = 2000, 40
# A simulated prediction may leave the range of the data by this many times that range.
SIMULATION_ROOM = 1.0
# The rows that inform the last states. Earlier ones have been forgotten.
FORECAST_TAIL = 200
# A noise scale outlasts the moving mean that tracks it best, by about this factor.
VOLATILITY_MEMORY = 4.0

# The bands of curves

# Readings within this share of a curve's range, on either side, vouch for its value at a point.
# At 0.08 the bands covered 98% to 99% of a known curve, and at 0.15, 91% to 96%.
CURVE_NEIGHBOURHOOD = 0.12
