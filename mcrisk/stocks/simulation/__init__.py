"""Monte Carlo simulation of a building stock: Eqs. (4.1) to (4.11) of docs/method.md.

Every total of a stock is a rate, so the sampling unit is one earthquake, and not one year. The steps are:

1. Draw a rupture, the combined residual ε* and their importance weight w (`earthquakes`, `importance_density`).
2. Draw the between-event residual and a field of within-event residuals (`fields`), and condition them on ε*.
   The GMPE then gives the ground motion at every site (`earthquakes`).
3. Draw the time of day, which decides who is inside. It can add a factor to w (`blocks`, `time_of_day`).
4. Draw the capacities, and from them the damage (`single_buildings`, `counted_buildings`).
5. Turn the damage into the outcomes Y of the earthquake: collapses, losses and deaths (`losses`).
6. Sum w·Y and (w·Y)² over a block of earthquakes (`blocks`).
7. Estimate the totals (`estimators`) and the F-N curve (`fn_curve`), with their standard errors and intervals.
8. Add blocks until the estimates are precise enough (`sampler`, `stopping`).

Within this package, integrated values only direct the sampling. `stocks.sampling` says where they enter the results.
"""
