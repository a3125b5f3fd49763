"""One user's work on one design: the terms that hold, and the changes that do not."""

from collections.abc import Callable
from pathlib import Path

from hedgerow.errors import HedgerowError, InputError, reason_of
from hedgerow.pipelines.explore.saving import save_terms
from hedgerow.pipelines.explore.starts import Start
from hedgerow.pipelines.explore.terms import EditableTerms, Scope, TermEdit
from hedgerow.pipelines.explore.trials import LoadedStudy, Trial


class TermEditor:
    """`trial` is always that of `terms`, the last that could be priced; None if none could."""

    trial: Trial | None

    def __init__(self, loaded: LoadedStudy, starter: Callable[[bool], Start], hidden: bool) -> None:
        self.loaded, self._starter = loaded, starter
        self.hidden = hidden and not loaded.has_shown_test_years
        self.restart()

    def restart(self) -> None:
        """Raises a `HedgerowError`, and changes nothing, where a sheet cannot be fitted."""
        self.start = self._starter(self.hidden)
        self.terms = EditableTerms.of(self.start.keys)
        self.groups = self.terms.groups(self.loaded.study.season)
        self.forget_faults()
        self._price_afresh()

    def show_test_years(self) -> None:
        """For good: in this editor, and in every one that is opened later."""
        if self.hidden:
            self.hidden = False
            self._price_afresh()

    def forget_faults(self) -> None:
        self._waiting: dict[str, TermEdit] = {}
        self.faults: dict[str, str] = {}
        """By the id of a term, why the change to it was not made."""

    def change(self, term_id: str, text: str, zone: str, scope: Scope = "shared") -> None:
        """A change that is impossible waits, since the next may put it right, as a new exit does
        for a strike that was moved past the old one."""
        term = {term.id: term for group in self.groups for term in group.terms}[term_id]
        self._waiting[term_id] = TermEdit(term, text, zone, scope)
        self.faults = {}
        readable = [each for each in self._waiting.values() if self._can_read(each)]
        if len(readable) > 1 and not self._attempt(readable):
            readable = []
        for each in readable:
            if fault := self._attempt([each]):
                self.faults[each.term.id] = fault
        self._waiting = {key: self._waiting[key] for key in self.faults}

    def save(self) -> Path:
        if self.faults or self.trial is None or self.trial.is_unmet:
            raise InputError("Nothing was saved. Correct the terms first.")
        return save_terms(self.loaded, self.terms.keys)

    def _can_read(self, change: TermEdit) -> bool:
        try:
            self.terms.after(change, self.loaded.every_zone)
        except InputError as error:
            self.faults[change.term.id] = str(error)
        return change.term.id not in self.faults

    def _attempt(self, changes: list[TermEdit]) -> str:
        """Make the changes together, or say why not."""
        try:
            terms = self.terms
            for change in changes:
                terms = terms.after(change, self.loaded.every_zone)
            if self.trial is None or terms != self.terms:
                self.trial = self.loaded.trial(terms.keys, self.hidden)
        except HedgerowError as error:
            return _sentence(error)
        self.terms, self.failure = terms, ""
        return ""

    def _price_afresh(self) -> None:
        self.loaded.has_shown_test_years |= not self.hidden
        self.trial = None
        self.failure = self._attempt([])
        self.first = self.trial
        """The trial of the terms before any change."""
        if self.terms.changed != self.terms.start:
            try:
                self.first = self.loaded.trial(self.terms.start, self.hidden)
            except HedgerowError:
                self.first = None


def _sentence(error: HedgerowError) -> str:
    """A message stands beside its field, so it need not say where the fault is."""
    text = reason_of(error)
    opens_with_a_name = not text.startswith(("this ", "phase ", "in ", "each ", "no ", "every "))
    return text if opens_with_a_name else text[:1].upper() + text[1:]
