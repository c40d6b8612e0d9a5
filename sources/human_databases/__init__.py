"""The Human Mortality and Fertility Databases."""
