"""The mean function of Milà, Mateu, Pebesma and Meyer (2022)."""

import simstudy as ss


@ss.register("trend", "products")
def products(sites):
    x = {number: sites.covariates[f"x{number}"] for number in range(1, 21)}
    added = x[1] * x[2] + x[10] ** 2 + x[5] * x[9] + x[19] + x[8] * x[9]
    return added - x[3] * x[17] - x[4] * x[15] - x[20] ** 2
