"""The outputs with one input at a time at a low and a high value, for a tornado diagram."""

import numpy as np

from mcrisk.studies.results import Swing
from mcrisk.studies.space import Evaluate
from mcrisk.studies.variables import LIKELY_ENDS, Variables


def compute_swings(
    evaluate: Evaluate, variables: Variables, outputs: list[str]
) -> tuple[dict[str, float], dict[str, list[Swing]]]:
    """Return each output at the inputs' medians with the tree averaged, and its swing for each input and each set."""
    swings: dict[str, list[Swing]] = {output: [] for output in outputs}
    for name in variables.names:
        germs, positions = variables.at_fractiles([{name: share} for share in LIKELY_ENDS])
        # A Dirichlet input is described by its first share.
        values = variables.values_at(germs, positions)[variables.shares.get(name, [name])[0]]
        low_label, high_label = (f"{value:.3g}" for value in values)
        for output, ends in zip(outputs, evaluate(germs, positions[:, None])[..., 0].tolist(), strict=True):
            swings[output].append(Swing(name, low_label, high_label, *ends))

    germs, central = variables.at_fractiles([{}])
    rows = [central]
    for column, labels in enumerate(variables.branch_labels, start=len(variables.enumerated)):
        rows.append(np.repeat(central, len(labels), axis=0))
        rows[-1][:, column] = np.arange(len(labels))
    table = evaluate(germs, np.vstack(rows)[None])[:, 0]
    at_medians, *by_set = np.split(table, np.cumsum([len(block) for block in rows])[:-1], axis=1)
    for name, labels, on_branches in zip(variables.set_names, variables.branch_labels, by_set, strict=True):
        for output, values in zip(outputs, on_branches, strict=True):
            low, high = values.argmin(), values.argmax()
            swings[output].append(Swing(name, labels[low], labels[high], float(values[low]), float(values[high])))
    return dict(zip(outputs, at_medians[:, 0].tolist(), strict=True)), swings
