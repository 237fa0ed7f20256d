"""The options that the four questions share."""

from typing import Annotated

from .._common.options import DrawOptions, Keyword, StoppingOptions
from .._model.request import Request


class QuestionOptions(DrawOptions, total=False):
    alternative: Annotated[str, Keyword("two-sided", '"two-sided", "greater" or "less".')]
    period: Annotated[
        float | None,
        Keyword(
            None,
            "The steps in a season, which is taken out. Dates tell their own: the year's, and for "
            "days or hours also the week's or the day's. 1 takes none out.",
        ),
    ]
    memory: Annotated[
        float | None,
        Keyword(
            None, "The noise forgets within about so many steps. By default there is no bound."
        ),
    ]
    errors: Annotated[Request, Keyword("auto", "As in `fit`.")]
    ols: Annotated[bool, Keyword(True, "As in `fit`. The searches always rest on least squares.")]
    robust: Annotated[bool, Keyword(False, "Allow for a variance that changes over time.")]


class TrendOptions(QuestionOptions, StoppingOptions, total=False):
    pass
