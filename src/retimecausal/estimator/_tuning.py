"""Every number that was tuned, with its reason.

Sizes of buffers and guards against rounding are not here: they change no result, and stand beside
the code that needs them. Evidence is in natural logarithms, as −log p or as log-likelihood.
"""

# The stages of a fit

# The level at which a richer model is tried.
RICHER_MODEL_LEVEL = 0.005
# With fewer rows in which a cause and its effect are both seen, a curve only fits the noise.
FEWEST_ROWS_FOR_CURVES = 80
# A series four times this long is started on its first rows, where rounds cost little.
PILOT_ROWS = 4000
# The most rounds in a stage that only prepares the next one. The final selection does the rest.
SHORT_STAGE, STAGE, LONG_STAGE, PILOT_STAGE = 3, 4, 8, 12
# Such a stage may end this many times further from settled than the final selection may.
SLACK, LITTLE_SLACK = 4.0, 2.0
# How often the directions at lag 0 are judged anew. More passes only trade one tie for another.
ORIENTATION_PASSES = 3
# The final tests use this many times the draws, since their p-values are the ones reported.
FINAL_EFFORT = 3
# Under misfit, the last wavering of those tests is below the model's own error.
FINAL_ROUNDS_UNDER_MISFIT = 2
# The share of the rows that a search for the lag order may spend on the starts of the series.
ROWS_SPENT_ON_LAGS = 0.25

# When a stage has settled

# The step, in standard errors, below which the parameters have settled. Student-t weights creep on
# without changing any test, and draws bring noise.
SETTLED, SETTLED_WITH_TAILS, SETTLED_IF_SAMPLED = 0.25, 0.5, 2.0
# In a stage that only prepares the next, this share of the equations need not have settled.
UNSETTLED_SHARE = 0.1
# Among hundreds of equations, one always has a term that hovers at its threshold.
UNSETTLED_AT_THE_END = 0.005
# A term that is further above its threshold than this did not enter by chance.
CLEAR_MARGIN = 4.0
# For each unit of slack, one in so many terms may still enter clearly in a stage's last round.
TERMS_PER_LATE_ENTRY = 50
# The noise of the draws moves about one in so many terms across its threshold in any round.
TERMS_PER_CHANCE_MOVE = 100
# A term that hovers at its threshold is let in this often, and then stays out.
MOST_ENTRIES = 2
# Near-equivalent terms can take turns without end. An equation that has had to give up terms in
# this many rounds of one stage gets no new ones.
MOST_ROUNDS_WITH_DROPS = 4

# Selection

# In the loose stages, each equation may expect this many false links, at a level of at most 1/20.
LOOSE_FALSE_LINKS, LOOSE_FEWEST_TESTS = 0.2, 20
# By how much a present term may fall short of its threshold while draws make the tests waver.
SAMPLING_ALLOWANCE = 2.0
# A link that is there anyway gets its curve at the first level, and keeps it at the second: a curve
# that is wrongly left out leaves a pattern in the residuals, for other terms to be blamed for.
CURVE_ENTERS_LEVEL, CURVE_STAYS_LEVEL = 0.002, 0.02
# A term is let in on trial at this level, since it may then displace another.
TRIAL_LEVEL = 0.02
# Rows of the sketch that each column needs: in a model, and among the controls of a pair's score.
ROWS_PER_COLUMN, ROWS_PER_CONTROL = 3, 5
# The information is estimated from at most this many sums of blocks, to within about 5%.
SKETCH_ROWS = 1000
# However sparse the rest, a persistent parent is partly known from its neighbours.
LEAST_PARENT_SHARE = 0.125
# With this many series, each with its own level, a series can be one block of the sketch.
MANY_SERIES = 100

# The M-step

# The least share of the complete data's information that a Newton step assumes.
LEAST_INFORMATION = 0.02
# The rows from which the uncertain part of that information is summed, to within about 5%.
GRAM_ROWS = 1000
# How far beyond EM's step an equation's predictions may move, in units of its noise's scale.
TRUST_RADIUS = 0.5
# A step that takes back this share of the last one is an oscillation, and halves the next ones.
# They grow back by the last factor.
OSCILLATION, DAMPING, RECOVERY = 0.3, 0.5, 1.25
# Steps of the log-variance above this size, and alike to within this share, are a slow approach.
# They are then doubled, up to the last factor.
STEADY_STEP, STEADY_WITHIN, MOST_EXTRAPOLATION = 0.02, 0.4, 8.0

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

# Two chains start from mirrored draws, whose errors cancel. They go on from round to round, so a
# short burn-in is enough after the first.
CHAINS, BURN_IN, FIRST_BURN_IN = 2, 3, 9
# The more is missing, the more the noise of the draws counts beside the data's own: a round makes
# 32 × the missing share − 2 sweeps, within these bounds, and more for unknown levels.
SWEEPS_PER_MISSING_SHARE, FEWEST_SWEEPS, MOST_SWEEPS, SWEEPS_FOR_LEVELS = 32, 4, 16, 4
# Where whole variables are unknown, the error of few draws looks like one more hidden driver.
LATENT_SWEEPS = 24
# Cells that one round's draws may hold. Data long enough to meet this has power to spare.
CELLS_PER_ROUND = 3_000_000
# A sampled estimate of the observed share of a residual is too noisy to divide by below this.
LEAST_SAMPLED_SHARE = 0.3
# The completion averages over many short chains, since single cells mix slowly in a long gap.
COMPLETION_CHAINS, COMPLETION_BURN_IN, COMPLETION_SWEEPS = 12, 4, 8
# A draw that is handed out has no others to be averaged with, so its chain runs longer.
DRAW_BURN_IN = 30

# The start of a series

# The deviance by which any persistence must beat none, and a negative one a positive one: seen at
# every other step, ρ and −ρ fit alike.
PERSISTENCE_PENALTY, NEGATIVE_PERSISTENCE_PENALTY = 10.0, 4.0
# A variable that is more persistent than this starts with its own past as a parent.
FIRST_PERSISTENCE = 0.1

# Curves

# The outer knots keep off the few extreme values, beyond which a curve goes on straight.
KNOT_QUANTILES = (0.02, 0.2, 0.5, 0.8, 0.98)

# Heavy tails

# Below 4 the fourth moment is gone, and a fit is drawn to the exact repeats in rounded readings.
STUDENT_DOF = (4.0, 6.0, 10.0)
# A filled cell can never be seen to be an outlier. So with a smaller share of the cells observed
# than this, the heaviest tail allowed gets lighter in proportion.
WELL_OBSERVED = 0.8
# The log-likelihood by which Student-t must beat the Gaussian.
TAILS_MARGIN = 6.0
# A residual of which the data show less than this share says nothing about the noise's shape.
LEAST_RESIDUAL_SHARE = 0.05

# Directions at lag 0

# Log-odds of 3 are 95%; below 0.1 they are rounding.
DECISIVE_ODDS, TIED_ODDS = 3.0, 0.1
# Skewness is also measured in moving sums of the residuals, whose weights decay by this factor.
SHOCK_DECAY = 0.7
# The log-odds that a cause's lead is worth at most: it points the right way three times in four.
LEAD_ODDS = 1.0
# The prior on a sensor's offset to the skewness: its size, and the log-odds of a ceiling.
SKEW_OFFSET_SD, RIGHT_SKEW_ODDS = 0.8, 3.0
# How much that offset may differ from link to link.
SKEW_OFFSET_SPREADS = (0.05, 0.3)
# Fewer rows with both ends observed show nothing of the shape of a link.
FEWEST_ROWS_FOR_SHAPE = 40
# A curve decides a direction if it fits better than a line by this share, and by this χ².
CURVE_GAIN, CURVE_CHI_SQUARE = 0.02, 20

# Seasons

# The family-wise level of the search for a cycle, over all frequencies and variables.
SEASON_LEVEL = 0.002
# A line is compared with this many frequencies on each side, near and far.
SPECTRUM_NEIGHBOURS = (6, 24)
# A smooth spectrum can stand this high above its neighbours, which many series make significant.
SPECTRUM_BUMP = 2.0
# More periods than this are sidebands of one that varies. The harmonics can draw a sharp daily
# shape at 15 minutes.
MOST_PERIODS, MOST_HARMONICS = 6, 48
# Series that each have their own season share this many harmonics, since each costs two columns.
HARMONICS_OF_ALL_SERIES = 150
# A line is given to a calendar period if it is one of its first harmonics, and keeps this share of
# its evidence there. Real cycles wander a little, and the calendar does not.
CALENDAR_HARMONICS, CALENDAR_SHARE = 4, 0.7
# A whole number of steps is taken for a period that is better by less than this.
WHOLE_PERIOD_ALLOWANCE = 4.0
# A harmonic must be clear in one variable. Then leaving it out of another is the greater harm.
HARMONIC_LEVEL, HARMONIC_HINT_LEVEL = 0.01, 0.2
# With fewer cycles in the data a line has too few neighbours for a test, and a period that the user
# gave gets this many harmonics.
FEWEST_CYCLES, HARMONICS_ON_TRUST = 6, 3
# Up to this many series, of at least this length, can each afford a season of their own.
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
# How often links and baselines are chosen in turn, and how many shifts each turn may add.
BASELINE_PASSES, MOST_SHIFTS = 2, 5
# Whether walks are shared is judged from their steps over this many spans. A shift of this many
# usual steps is no part of a walk.
DRIFT_SPANS, LARGE_SHIFT = 24, 8.0
# The share of a walk's variance that is left to each variable, at first, once one is shared.
OWN_DRIFT_SHARE = 0.25

# Hidden drivers

# Three variables fit one factor exactly, and so cannot test it.
VARIABLES_PER_DRIVER, MOST_DRIVERS = 4, 6
# Drivers are tried if too many terms up to this lag pass, clear links (by −log p) aside.
DRIVER_LAGS, CLEAR_LINK = 2, 20.0
# Gaps alone can raise the number that pass by this share, which many variables make significant.
SURPLUS_BY_GAPS = 0.5
# A driver also saves lagged links, so the count from lag 0 alone pays this share of the penalty.
SCREENED_LOADING_SHARE = 0.4
# A driver that does not show at lag 0 is sought with this persistence, in means over these steps.
SLOW_DRIVER, SLOW_DRIVER_STEPS = 0.8, 8
# A loading is no finding, and one that is left out makes false links. So its level is fixed.
LOADING_LEVEL = 0.01
# The lead in penalised likelihood below which the data do not tell drivers from lag-0 links.
UNDECIDED_LEAD = 10.0
# More lag-0 links than this for each variable are no sparse graph.
DENSE_LINKS_PER_VARIABLE = 2.5
# Of such a graph's candidates, true drivers leave a few in a hundred, and loops a fifth or more.
DENSE_LINKS_LEFT = 0.1
# Drivers are well ahead of lag-0 links, and far ahead, if their lead is this share of all that they
# gain.
DRIVER_LEADS = (1 / 3, 1 / 2)
# The most persistence that a driver can be fitted with.
UNIT_ROOT = 0.9995

# Sensor noise

# It is tried for variables that are this persistent, if their own lag 2 has this z.
SENSOR_PERSISTENCE, SENSOR_Z = 0.2, 3.0
# It is not tried where the quietest tenth of the time has less than this share of the variance,
QUIET_QUANTILE, QUIETEST_SHARE = 0.1, 0.05
# nor where an E-step would take more operations than this, which is about two seconds.
MOST_SENSOR_WORK = 3e9
# As shares of the equation's noise: where it starts, and below which it changes no test.
FIRST_SENSOR_SHARE, NEGLIGIBLE_SENSOR_SHARE = 0.3, 0.05
# A noisy reading informs the states a few steps around it.
NOISY_READINGS_PER_SPELL = 4

# Fitting drivers and sensor noise

# The steps of L-BFGS in a round. It stops once each parameter has less than this left to gain.
QUASI_NEWTON_STEPS, SETTLED_GAIN = 8, 0.01
# A round takes fewer steps if they would cost more operations than this, and the rounds that
# follow do the rest.
QUASI_NEWTON_WORK = 1.5e9
# Sensor variances get more before the first selection, or false links would take their place.
FIRST_QUASI_NEWTON_STEPS, FIRST_QUASI_NEWTON_WORK = 20, 8e9
# The likelihood is far from quadratic in a log-variance, which no step moves further than this.
LARGEST_LOG_STEP = 0.7
# Rows over which a score is summed, so that the sums are nearly independent.
SCORE_BLOCK_ROWS = 12
# A few more rounds can gain this much, so a smaller lead of one fork over another decides nothing.
CLOSE_CONTEST = 200.0
# A fork that began without links, and is this far behind after a short stage, is given up.
HOPELESS = 1000.0

# Volatility

# In steps. Within a shorter window a variable's own residuals are too few, and go with its
# regressors. A scale that is shared has those of all the variables.
VOLATILITY_HALF_LIVES, SHARED_HALF_LIVES = (5.0, 10.0, 20.0, 50.0, 150.0, 500.0), (1.5, 3.0)
# How many residuals the overall mean counts for.
VOLATILITY_PRIOR_WEIGHTS = (0.03, 0.3, 3.0, 20.0)
# The z at which the smoothers are compared, and the gain that the best of them must then have.
VOLATILITY_Z, VOLATILITY_MARGIN = 3.5, 12.0
# They are compared under Student-t noise, on at most this many rows.
VOLATILITY_DOF, VOLATILITY_ROWS = 6.0, 5000
# How often the scale and the equations are fitted in turn. Further turns keep the links moving.
VOLATILITY_PASSES = 3
# A slow gauge repeats its reading, so the noise of its steps is far below that of its rounding.
LEAST_ROUNDING_SHARE = 0.01

# Interactions

# Each screening offers this many products to each equation, since the best ones hide the next.
PRODUCT_PASSES, PRODUCTS_PER_PASS = 3, 3
# A screening of which a smaller share was taken has found all that there is.
LEAST_PRODUCTS_TAKEN = 0.25
# The family-wise level of a screening once the model is nonlinear, and a product costs little.
PRODUCT_SCREEN_LEVEL = 0.1
# The screening is quadratic in the single lags that it pairs, and is kept to this many, and rows.
MOST_FACTORS, PRODUCT_ROWS = 120, 10_000

# Discrete variables

# Larger counts, or those that are seldom 0, are served by Gaussian or Student-t noise.
LARGEST_MEAN_COUNT, FEWEST_ZEROS = 10.0, 0.15
# Of a coefficient in log-odds. It matters only where a cause separates the events exactly.
DISCRETE_PRIOR_SD = 10.0
# The best candidates of an equation get a likelihood ratio, if their score test has this χ².
DISCRETE_REFITS, DISCRETE_REFIT_CHI_SQUARE = 12, 6.0

# The allowance for misfit

# The lags beyond the bound that serve as negative controls.
CONTROL_LAGS = 2
# The mean χ² of absent terms that gaps alone can give, and the z by which it must be exceeded.
USUAL_DISPERSION, DISPERSION_Z = 1.15, 4.0
# A link needs this many times the misfit's share of the evidence around it, and never more than a
# fifth. Set on NetSim, two feedback networks and one Finance file.
ALLOWANCE_PER_MISFIT, LARGEST_ALLOWANCE = 4.0, 0.2
# The least misfit of a model that needs both hidden drivers and lag-0 links.
DRIVER_MISFIT = 0.02
# With more terms than this for each variable, the misfit is measured before the last stages.
DENSE_TERMS_PER_VARIABLE = 8

# The check of the fit

# The chance that one kind of test fails a right model. There are six kinds.
CHECK_LEVEL = 0.005
# Residuals are cut off at this many standard deviations, so that one outlier decides nothing.
CHECK_CLIP = 3.5
# A drawn cell's residual still shows a little of the readings around it.
CHECK_DRAWN_WEIGHT = 0.35
# A peak is compared with these many frequencies on each side, so that neither colour nor the
# broad bump of one large event is called a cycle.
CHECK_PEAK_NEIGHBOURS = (8, 25)
# The level is compared between at most so many stretches, of at least so many rows. In shorter ones
# mere persistence would look like a drift.
CHECK_STRETCHES, CHECK_STRETCH_ROWS = 12, 100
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
# The resamples give a stability to within 0.03, and the draws add little noise to that.
QUICK_RESAMPLES, STABILITY_DRAWS = 200, 16
# A link holds in only one stretch if it is larger there by this z, which allows for the search over
# stretches and links, and has less than this share of its size in the rest. The rest must have the
# last share of the information.
STRETCH_Z, SIZE_OUTSIDE, LEAST_INFORMATION_OUTSIDE = 4.5, 0.3, 0.2
# The least share and stability of a strong link, and of a likely one. In simulated fMRI, the links
# that a flaw of the model makes explain up to about 2%, and true ones from about 4%.
STRONG_SHARE, STRONG_STABILITY = 0.03, 0.9
LIKELY_SHARE, LIKELY_STABILITY = 0.01, 0.6

# Effects and forecasts

# Draws of the parameters, which place the ends of an interval to about 3% and 6% of its width.
EFFECT_DRAWS, NONLINEAR_EFFECT_DRAWS = 1000, 200
# A nonlinear response is the mean over so many moments of the record. Its change with the
# parameters, which is all that an interval needs, shows in fewer.
EFFECT_PATHS, FEW_EFFECT_PATHS = 2000, 40
# A simulated prediction may leave the range of the data by this many times that range.
SIMULATION_ROOM = 1.0
FORECAST_DRAWS, PATHS_PER_FORECAST_DRAW = 200, 10
# The rows that inform the last states. Earlier ones have been forgotten.
FORECAST_TAIL = 200
# A noise scale outlasts the moving mean that tracks it best, by about this factor.
VOLATILITY_MEMORY = 4.0

# The bands of curves

# Readings within this share of a curve's range, on either side, vouch for its value at a point.
# At 0.08 the bands covered 98% to 99% of a known curve, and at 0.15, 91% to 96%.
CURVE_NEIGHBOURHOOD = 0.12
