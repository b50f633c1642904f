import warnings
from types import SimpleNamespace

from simstudy.evaluation.batches import Outcome, batch_of, each, fit_each


def test_a_failure_or_a_warning_stays_with_its_own_replicate():
    def reciprocal(number):
        if number > 1:
            warnings.warn("large", stacklevel=1)
        return 1 / number

    numbers = batch_of([1, 0, 2])
    assert each(lambda inverse, number: inverse + number, each(reciprocal, numbers), numbers) == [
        Outcome(2.0),
        Outcome(None, "ZeroDivisionError: division by zero"),
        Outcome(2.5, doubt="large"),
    ]


def test_a_method_may_fit_a_batch_at_once_and_leave_some_samples_to_fit():
    class Batched:
        def fit_batch(self, samples, targets, streams):
            return [f"together {sample}" if sample % 2 else None for sample in samples]

        def fit(self, sample, streams):
            return f"alone {sample}"

    first = SimpleNamespace(targets=None)
    trials = batch_of(SimpleNamespace(sample=n, streams=None, first=first) for n in (1, 2, 3))
    trials.insert(1, Outcome(None, "no world"))
    fits = [outcome.value for outcome in fit_each(Batched(), trials)]
    assert fits == ["together 1", None, "alone 2", "together 3"]
