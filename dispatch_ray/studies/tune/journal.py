"""The Optuna study: live in memory, and on disk as a journal of finished trials alone.

No trial is ever stored as running, and the sampler is seeded anew for each batch. A resumed
sweep therefore proposes exactly what an uninterrupted one would have.
"""

import copy
import json
import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, Trial, TrialState

from dispatch_ray.core.errors import InputError
from dispatch_ray.core.files import replacing
from dispatch_ray.core.observer import Observer
from dispatch_ray.studies.tune.space import Space

STUDY_NAME = "tune"
_PRUNING_LEVEL = 0.1


@contextmanager
def quiet_optuna() -> Iterator[None]:
    """Silence Optuna's log and its warnings of experimental features."""
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            # With several algorithms, some have too few trials to enter the importances.
            warnings.filterwarnings("ignore", "Some regimes for parameter")
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


class _NoLock:
    """The job's own lock keeps other writers out. Optuna's lock file would outlive a kill."""

    def acquire(self) -> bool:
        return True

    def release(self) -> None:
        pass


class Journal:
    """The trials of a sweep. With no `path`, they are kept only in memory."""

    def __init__(
        self,
        path: Path | None,
        space: Space,
        sense: float,
        seed: int,
        batch: int,
        observer: Observer,
    ) -> None:
        self._path, self._seed, self._observer = path, seed, observer
        self._space, self._has_choice = space, "algorithm" in space
        self._direction = StudyDirection.MINIMIZE if sense > 0 else StudyDirection.MAXIMIZE
        pruner = optuna.pruners.WilcoxonPruner(p_threshold=_PRUNING_LEVEL)
        self.study = optuna.create_study(direction=self._direction, pruner=pruner)
        self._stored: optuna.Study | None = None
        self._saved = 0
        self._has_warned = False
        if path is None:
            return
        try:
            with self._surviving_a_full_disk():
                trials = self._open(path).trials
                for trial in trials:
                    self._verify(trial)
                self.study.add_trials(trials[: len(trials) - len(trials) % batch])
                if any(trial.value != trial.user_attrs["mean"] for trial in trials):
                    self._rewrite(path, trials)
        except Exception as error:  # Optuna raises whatever a wrong entry happens to cause
            raise InputError(
                f"{path}: is damaged ({type(error).__name__}: {error}). Delete it and the folder"
                " checkpoints beside it, and the sweep starts again."
            ) from error

    @property
    def trials(self) -> list[FrozenTrial]:
        return self.study.get_trials(deepcopy=False)

    def ask(self, count: int) -> list[Trial]:
        seed = np.random.SeedSequence([self._seed, len(self.trials)]).generate_state(1)[0]
        # With `group`, each algorithm's parameters are modelled from the trials that used it.
        grouping: dict[str, Any] = {"multivariate": True, "group": True} if self._has_choice else {}
        self.study.sampler = optuna.samplers.TPESampler(
            seed=int(seed), constant_liar=True, **grouping
        )
        return [self._ask_one() for _ in range(count)]

    def _ask_one(self) -> Trial:
        trial = self.study.ask(self._distributions_of(None))
        if self._has_choice:
            for name in self._distributions_of(trial.params["algorithm"]):
                if name not in trial.params:
                    _suggest(trial, name, self._space[name])
        return trial

    def _distributions_of(self, algorithm: str | None) -> dict[str, Any]:
        """Return the dimensions of a trial. One such as `de.scale` belongs to one algorithm."""
        return {
            name: _distribution(values)
            for name, values in self._space.items()
            if not self._has_choice or name.rpartition(".")[0] in ("", algorithm)
        }

    def tell(self, trials: Sequence[Trial], values: Sequence[float], pruned: set[int]) -> None:
        for trial, value in zip(trials, values, strict=True):
            trial.set_user_attr("mean", value)
            if trial.number in pruned:
                self.study.tell(trial, state=TrialState.PRUNED)
            else:
                self.study.tell(trial, value)
        if self._path is None:
            return
        with self._surviving_a_full_disk():
            stored = self._stored or self._open(self._path)
            for finished in self.trials[self._saved :]:
                stored.add_trial(_valued_at_its_mean(finished))
                self._saved += 1

    def importances(self) -> dict[str, float]:
        complete = self.study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        if len({trial.value for trial in complete}) < 2:
            return {}
        found = optuna.importance.get_param_importances(self.study)
        return {name: float(share) for name, share in found.items() if np.isfinite(share)}

    def _verify(self, trial: FrozenTrial) -> None:
        measured = trial.intermediate_values and isinstance(trial.user_attrs.get("mean"), float)
        expected = self._distributions_of(trial.params.get("algorithm"))
        if not (measured and trial.state.is_finished()) or trial.distributions != expected:
            raise ValueError(f"trial {trial.number} is not one of this sweep")

    def _open(self, path: Path) -> optuna.Study:
        _drop_damaged_tail(path)
        self._stored = self._study_in(path)
        self._saved = len(self._stored.get_trials(deepcopy=False))
        return self._stored

    def _study_in(self, path: Path) -> optuna.Study:
        storage = JournalStorage(JournalFileBackend(str(path), _NoLock()))  # type: ignore[arg-type]
        return optuna.create_study(
            storage=storage, study_name=STUDY_NAME, direction=self._direction, load_if_exists=True
        )

    def _rewrite(self, path: Path, trials: Sequence[FrozenTrial]) -> None:
        """Correct the journal of an earlier release, whose pruned trials hold one run's value."""
        with replacing(path) as draft:
            draft.write_bytes(b"")
            self._study_in(draft).add_trials(map(_valued_at_its_mean, trials))
        self._open(path)

    @contextmanager
    def _surviving_a_full_disk(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not self._has_warned:
                self._observer.warn(
                    f"{self._path}: cannot write ({error.strerror}). The sweep goes on."
                )
            self._stored, self._has_warned = None, True


def _valued_at_its_mean(trial: FrozenTrial) -> FrozenTrial:
    """Optuna gives a pruned trial its last reported value, which here is that of a single run."""
    stored = copy.copy(trial)
    stored.value = trial.user_attrs["mean"]
    return stored


def _drop_damaged_tail(path: Path) -> None:
    """Cut the file at a line that a crash left unfinished. Its trials are then done again."""
    if not path.exists():
        return
    with path.open("rb+") as file:
        sound = 0
        for line in file:
            try:
                json.loads(line if line.endswith(b"\n") else b"")
            except ValueError:
                break
            sound += len(line)
        file.truncate(sound)


def _distribution(values: Any) -> optuna.distributions.BaseDistribution:
    if isinstance(values, list):
        return CategoricalDistribution(values)
    return IntDistribution(**values) if _is_whole(values) else FloatDistribution(**values)


def _suggest(trial: Trial, name: str, values: Any) -> None:
    if isinstance(values, list):
        trial.suggest_categorical(name, values)
    else:
        (trial.suggest_int if _is_whole(values) else trial.suggest_float)(name, **values)


def _is_whole(interval: dict[str, Any]) -> bool:
    return isinstance(interval["low"], int) and isinstance(interval["high"], int)
