-- How many of the ages that an event needs a schedule has. A year with holes never displaces a whole one.
CREATE MACRO whole_ages(event, adult_ages, ages_below_80) AS
    CASE WHEN event IN ('birth', 'first_marriage') THEN adult_ages ELSE ages_below_80 END
