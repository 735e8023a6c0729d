"""Many buildings under the same earthquakes: the risk of each, and the group risk of all.

Section 4 of docs/method.md has the equations, and `risk.stock` runs the steps. These terms are used throughout:

- A *row* of the inventory stands for a number of identical buildings at one place.
- An *option* is one typology that the buildings of a row may have, with its probability.
- A *typology part* is the main structure of a typology, or a component that responds to another intensity measure.
- A *total* is the expected annual sum of collapses, of a loss or of deaths over the stock. It counts every earthquake.
- The *F-N curve* is the annual rate of earthquakes that cause N or more deaths.
"""
