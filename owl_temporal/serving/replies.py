"""Answers one request from a knowledge base."""

import json
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import polars as pl

from owl_temporal.answering import formats
from owl_temporal.answering.answer import Answer, Prepared
from owl_temporal.errors import LimitError, OwlTemporalError, OwlTemporalWarning
from owl_temporal.kb import TemporalKB
from owl_temporal.serving.messages import Question, Reply
from owl_temporal.serving.negotiation import PAGE, PREFIXES, choose, offers
from owl_temporal.sparql.syntax import AtEach, Form
from owl_temporal.terms import STANDARD_PREFIXES

_ROWS_ON_PAGE, _PREFIXES_ON_PAGE = 1000, 5


class Responder:
    """`doubts` are the warnings of the load. They bear on every answer, so every answer carries them."""

    def __init__(self, kb: TemporalKB, doubts: Sequence[str] = (), budget: int | None = None) -> None:
        self.kb, self.doubts, self.budget = kb, doubts, budget

    def reply(self, question: Question) -> Reply:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", OwlTemporalWarning)
            try:
                reply = self._answer(question)
            except OwlTemporalError as error:
                reply = Reply.refusal(422 if isinstance(error, LimitError) else 400, error)
        return replace(reply, warnings=tuple(dict.fromkeys([*messages_of(caught), *self.doubts])))

    def _answer(self, question: Question) -> Reply:
        if question.accept == PREFIXES:
            return Reply(200, self._declarations().encode(), PREFIXES)
        prepared = self.kb._prepare(question.text, None, question.base, question.world, question.repairs, self.budget)
        if question.accept == PAGE:
            return Reply(200, self._for_page(prepared, prepared.answer()), PAGE)
        form = prepared.query.form
        is_graph = form in (Form.CONSTRUCT, Form.DESCRIBE)
        if (media_type := choose(question.accept, is_graph)) is None:
            return Reply.refusal(406, f"The answer to {form} can be had as {', '.join(offers(is_graph))}.")
        return Reply(200, formats.serialize(prepared.answer(), offers(is_graph)[media_type]), media_type)

    def _declarations(self) -> str:
        model = self.kb._model
        prefixes = model.schema.ontology.prefixes | dict(model.facts.prefixes)
        own = sorted(prefixes.keys() - STANDARD_PREFIXES.keys())[:_PREFIXES_ON_PAGE]
        return "".join(f"PREFIX {name}: <{prefixes[name]}>\n" for name in own)

    @cached_property
    def _labels(self) -> pl.DataFrame:
        return formats.labels(self.kb._model)

    def _for_page(self, prepared: Prepared, answer: Answer) -> bytes:
        rows, clause = answer.rows.head(_ROWS_ON_PAGE), prepared.query.select.time
        shown = replace(answer, rows=rows, height=min(answer.height, _ROWS_ON_PAGE))
        terms = pl.concat([pl.Series(dtype=pl.String), *rows.iter_columns()]).implode()
        labels = self._labels.filter(pl.col("term").is_in(terms))
        page = {
            "answer": json.loads(
                formats.serialize(replace(shown, form=Form.SELECT) if shown.is_graph else shown, "json")
            ),
            "total": answer.height,
            "isGraph": answer.is_graph,
            "timeColumn": clause.variable.name[1:] if isinstance(clause, AtEach) else None,
            "unit": self.kb.unit,
            "labels": {term.removeprefix("<").removesuffix(">"): label for term, label in labels.rows()},
            "prefixes": STANDARD_PREFIXES | answer.prefixes,
        }
        return json.dumps(page).encode()


def messages_of(caught: Sequence[warnings.WarningMessage]) -> list[str]:
    return [str(warning.message) for warning in caught if issubclass(warning.category, OwlTemporalWarning)]
