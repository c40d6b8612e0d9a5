"""The ages that readers, Lexis tables and indicators agree on. Each pair is the first and the last."""

# Of births and first marriages. An input may leave out the thin ends of the main ages, but not the core.
MAIN_AGES, CORE_AGES = (15, 49), (20, 44)
# The ages outside the core are a thin tail if they hold less than this share of a year's events.
THIN = 0.005
# Deaths need a rate at every age below this; from here on a model can stand in.
OLD_AGE = 80
# Life tables end here, as HMD's files do.
OPEN_AGE = 110
