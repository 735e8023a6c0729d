"""Values that standards and papers lay down. They are inputs; nothing here is computed."""

# Steenbergen and Vrouwenvelder (2015), section 2.2.1: P(death | collapse) by consequence class.
P_DEATH = {"CC1B": 0.07, "CC2": 0.15, "CC3": 0.5}

# Tanner and Hingorani (2010), as quoted there: deaths = factor · area^power - 1, the collapsed area in m².
CASUALTIES = {False: (0.27, 0.5), True: (0.59, 0.56)}  # by whether the building is densely occupied
GROUP_A, GROUP_ALPHA = 0.01, 2.0

# Target β by the relative cost of safety measures and the consequences of failure.
ISO_2394 = {
    "1998, lifetime": {
        "high": {"small": 0.0, "some": 1.5, "moderate": 2.3, "great": 3.1},
        "moderate": {"small": 1.3, "some": 2.3, "moderate": 3.1, "great": 3.8},
        "low": {"small": 2.3, "some": 3.1, "moderate": 3.8, "great": 4.3},
    },
    "2015, one year": {
        "large": {"minor": 3.1, "moderate": 3.3, "large": 3.7},
        "normal": {"minor": 3.7, "moderate": 4.2, "large": 4.4},
        "small": {"minor": 4.2, "moderate": 4.4, "large": 4.7},
    },
}

# NEN 8700, as the background report to NPR 9998 gives it (Tables 5.2 to 5.4).
NEW_BUILD_BETA = {"CC1A": 3.3, "CC1B": 3.3, "CC2": 3.8, "CC3": 4.3}
WIND_REDUCTION, RENOVATION_REDUCTION, REJECTION_REDUCTION = 1.0, 0.5, 1.5
NEN_8700_PERIOD = 15.0
ORDINARY_FLOOR = {"CC1B": 1.1, "CC2": 2.5, "CC3": 3.3}  # for human safety, without earthquakes
NPR_NEW_BUILD_BETA = {"CC1A": 3.0, "CC1B": 3.0, "CC2": 3.2, "CC3": 3.6}  # a choice, not a formula

# The 2015 edition of NPR 9998 (Steenbergen and Vrouwenvelder 2015, Tables 5 and 8), by whether the building exists.
REFERENCE_PERIOD = {False: 50.0, True: 15.0}
ALPHA = {False: 0.7, True: 0.75}
COV = {False: 0.3, True: 0.5}
RETURN_PERIOD = {False: {"CC1B": 1200, "CC2": 1800, "CC3": 3600}, True: {"CC1B": 800, "CC2": 1500, "CC3": 3000}}
IMPORTANCE_FACTOR = {False: {"CC1B": 1.4, "CC2": 1.6, "CC3": 1.9}, True: {"CC1B": 1.2, "CC2": 1.5, "CC3": 1.8}}
RESISTANCE_FACTOR = {"CC1B": 1.1, "CC2": 1.2, "CC3": 1.3}
BASE_RETURN_PERIOD = 475.0  # the importance factor is the design motion over this one's

# NPR 9998:2020, and the house that it was calibrated on.
NPR_2020 = {
    "return_period": 2475.0,
    "fractile": 0.05,
    "resistance_factor": 1.0,
    "alpha_s": -0.88,
    "reference_period": 1.0,
}
NPR_2020_ALPHA_R = 0.48
NPR_2020_DISPERSION = 0.6
NPR_2020_OBJECTS = ({"name": "wall", "count": 2, "p_death": 0.02}, {"name": "chimney", "p_death": 0.01})
