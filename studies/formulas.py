"""Compares random formulas with R's `lm` and car's `Anova`, and tabulates how many agree.

Needs Rscript with the packages car and jsonlite. With --record it also keeps R's answers to the
first formulas in tests/data, where the tests check them without R.
"""

import argparse
import gzip
import json
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from common import write_table

TESTS = Path(__file__).parents[1] / "tests"
sys.path.insert(0, str(TESTS))
from r_cases import Case, verdict  # noqa: E402

ROWS, PER_TABLE, RECORDED = 72, 25, 400
OUTCOMES = {
    "agrees": "formulas that agree",
    "refused": "refused with a cause, where R gives a fit",
    "refused by both": "refused by both",
    "refused by R": "refused by R alone",
    "differs": "formulas that differ",
    "on more rows": "of those that agree, compared on rows that R would drop",
    "type 2 by two regressions": "type II tables compared with two regressions in place of car",
}
NAMES = [
    *["C", "I", "Q", "np", "log", "pi", "T", "c", "poly", "scale", "contr", "sum", "factor"],
    *["class", "lambda", "not", "None", "Intercept", "offset", "x.1", "Sepal.Length", "np.pi"],
    *["air temp", "a:b", "a+b", "2020", "50%", "f(x)", "x[1]", "_x", "it's", "a~b", "{k}", "if"],
    *["µg", "größe", "温度", "कीमत", "ﬁt", "ราคา", "x", "y", "z", "w"],
]
LEVELS = ["__other__", "a", "B", "T.a", "a:b", "a]", "nan", "None", "1", "10", "é", "北", " ", "{}"]
KINDS = {
    **dict.fromkeys(["response", "number", "number2", "positive", "holed"], "double"),
    **dict.fromkeys(["count", "big"], "integer"),
    **{"flag": "logical", "text": "text", "factor": "factor", "holed_text": "text"},
    **{"date": "date", "instant": "instant"},
}
NUMBERS = """{number} ; {number2} ; {positive} ; {count} ; {holed} ; {date} ; {instant} ;
    log({positive}) ; log({positive}, {count} + 1) ; log({positive}, base = 2) ; sqrt({positive}) ;
    I({number}^2) ; I({number}**3) ; I(-{number}^2 + 2^-{count}) ; I({big} * as.numeric({big})) ;
    I({big}^3) ; I({number} * {count} %% 3) ; I({big} %/% 7e8) ; I({number} / {positive}) ;
    I(({number} > 0) + ({number2} > 0)) ; I({flag} * {number} - {flag}) ; exp({flag} + {number}) ;
    sin(2 * pi * {count} / 7) ; log1p({positive}) ; abs({number}) ; round({number} * 3) ;
    pmax({number} - 0.2, 0) ; ifelse({flag}, {number}, {number2}) ; I({number} - mean({number})) ;
    ifelse(is.na({holed}), 0, {holed}) ; scale({holed}) ; poly({number}, 2) ; rank({count}) ;
    poly({positive}, 2, raw = TRUE) ; bs({number}, df = 4) ; ns({number2}, 3) ; ceiling({number2}) ;
    as.numeric({factor}) ; as.numeric({date} - min({date})) ; cbind({number}, {positive}) ;
    cos(as.numeric({instant}) / 5000) ; as.integer({number} * 2) ; cumsum({number}) ;
    I({holed} / sd({holed}, na.rm = TRUE)) ; I({number} / max({positive}, {number2}))"""
FACTORS = """{flag} ; {text} ; {factor} ; {flag} ; {text} ; {factor} ; {holed_text} ;
    factor({count} %% 3) ; I({holed} > 0 | {flag}) ;
    ({number} > 0) ; I({number} > 0 & {flag} | {number2} > 1) ; I(!{flag}) ;
    I({count} %in% 2:4) ; I({text} == {level}) ; I({factor} %in% c({level}, "other")) ;
    I({date} >= "2021-01-01") ; I({date} + 30 < as.Date("2021-02-01")) ; quarters({date}) ;
    cut({number}, 2) ; cut({count}, c(0, 2, 4, Inf)) ; I({number2} > median({number2})) ;
    ifelse({holed} > 0, "hi", "lo") ; interaction({flag}, {text}) ; as.factor({count} > 3) ;
    C({factor}, contr.sum) ; C({factor}, helmert) ; C(factor({factor}), contr.poly, 1) ;
    relevel({factor}, ref = {level}) ; ordered({count} %/% 3) ; format({date}, "%Y") ;
    cut({number}, quantile({number}, 0:3 / 3), include.lowest = TRUE) ; is.na({holed})"""
RESPONSES = """{response} ; {response} ; {response} ; {response} - {number2} ; -{response}^2 ;
    log({response} + 20) ; {response} / {positive} ; {response} * 2 + {holed} ; ({response} > 0)"""

R_PROGRAM = r"""
suppressMessages({library(car); library(splines); library(jsonlite)})
options(contrasts = c("contr.sum", "contr.poly"))
invisible(Sys.setlocale("LC_COLLATE", "C"))
column <- function(spec) {
  values <- unlist(lapply(spec$values, function(value) if (is.null(value)) NA else value))
  switch(spec$kind, double = as.numeric(values), date = as.Date(values),
         factor = factor(values, unlist(spec$levels)),
         instant = as.POSIXct(values, tz = "UTC"), values)
}
# car's Wald tests lose their digits on columns such as dates and their products. Comparing two
# regressions on R's own columns is the same table, and takes car's place where they differ.
compared <- function(fit, type) {
  X <- model.matrix(fit); owner <- attr(X, "assign"); inside <- attr(terms(fit), "factors") > 0
  y <- X %*% replace(coef(fit), is.na(coef(fit)), 0) + resid(fit)
  rows <- sapply(seq_len(ncol(inside)), function(k) {
    later <- if (type == 2) which(colSums(inside[, k] & !inside) == 0) else k
    fits <- lapply(list(!owner %in% later, !owner %in% later | owner == k), function(used)
      lm.fit(X[, used, drop = FALSE], y))
    c(fits[[2]]$rank - fits[[1]]$rank, sum(fits[[1]]$residuals^2) - sum(fits[[2]]$residuals^2))
  })
  list(df = I(rows[1, ]), sum_sq = I(rows[2, ]), car = FALSE)
}
tabled <- function(fit, type) tryCatch({
  rows <- Anova(fit, type = type)[attr(terms(fit), "term.labels"), ]
  direct <- compared(fit, type)
  sum_sq <- replace(rows[["Sum Sq"]], rows$Df == 0, 0)
  same <- all(rows$Df == direct$df, abs(sum_sq - direct$sum_sq) < 1e-7 * deviance(fit))
  if (same) list(df = I(rows$Df), sum_sq = I(sum_sq), car = TRUE) else direct
}, error = function(error) NULL)
# R drops the rows that lack a variable which the formula takes out again. We keep them.
answer <- function(text, data) tryCatch({
  model <- terms(as.formula(text), data = data)
  inside <- attr(model, "factors")
  used <- c(1, attr(model, "offset"), if (length(inside)) which(rowSums(inside) > 0))
  fit <- lm(model, data,
            na.action = function(frame) frame[complete.cases(frame[used]), , drop = FALSE])
  more_rows <- nobs(fit) > nrow(model.frame(model, data))
  list(rank = fit$rank, residuals = I(unname(c(resid(fit)))), more_rows = more_rows,
       "2" = tabled(fit, 2), "3" = tabled(fit, 3))
}, error = function(error) NULL)
files <- commandArgs(TRUE)
answers <- lapply(read_json(files[1]), function(table) {
  data <- list2DF(lapply(table$columns, column))
  suppressMessages(suppressWarnings(lapply(table$formulas, answer, data)))
})
write_json(answers, files[2], digits = 12, auto_unbox = TRUE, null = "null", na = "null")
"""


def columns_of(rng: np.random.Generator) -> dict[str, dict[str, Any]]:
    levels = rng.choice(LEVELS, 3, replace=False).tolist()

    def holed(values: Any) -> list[Any]:
        return [None if rng.random() < 0.06 else value for value in values.tolist()]

    start = np.datetime64("2020-06-01T00:00:00")
    values = {
        **{name: rng.normal(size=ROWS).round(3) for name in ("response", "number", "number2")},
        "positive": rng.uniform(0.5, 4, ROWS).round(3),
        "holed": holed(rng.normal(size=ROWS).round(3)),
        "count": rng.integers(1, 7, ROWS),
        "big": rng.integers(1, 2**31 - 1, ROWS),
        "flag": rng.random(ROWS) < 0.5,
        "text": rng.choice(levels, ROWS),
        "factor": rng.choice(levels, ROWS),
        "holed_text": holed(rng.choice(levels[:2], ROWS)),
        "date": (start.astype("datetime64[D]") + rng.integers(400, size=ROWS)).astype(str),
        "instant": np.char.replace((start + rng.integers(10**8, size=ROWS)).astype(str), "T", " "),
    }
    return {
        role: {"kind": kind, "values": np.asarray(values[role]).tolist(), "levels": [*levels, "?"]}
        for role, kind in KINDS.items()
    }


def formulas_of(rng: np.random.Generator, spelt: dict[str, str]) -> Iterator[str]:
    def pick(templates: str) -> str:
        return str(rng.choice(templates.split(";"))).strip().format(**spelt)

    def terms(depth: int) -> str:
        if depth == 0 or rng.random() < 0.15:
            return str(rng.choice(variables))
        form = rng.choice(
            ["{} + {}"] * 5
            + ["{} * {}"] * 3
            + ["{}:{}", "({}):({})", "({}) * ({})", "({})/{}", "({}) %in% {}", "({} + {})^2"]
            + ["({} - 1) + {}", "{0} * {1} - {0}:{1}", "{0} + {1} - {0}", "({} + {})**3"]
        )
        return str(form).format(terms(depth - 1), terms(depth - 1))

    while True:
        variables = [pick(rng.choice([NUMBERS, FACTORS])) for _ in range(4)]
        right = terms(int(rng.integers(1, 3)))
        # R's dot leaves out a column called log if the left side calls that function.
        if rng.random() < 0.06 and "log" not in spelt.values():
            right = f". - {spelt['big']} + {right}"
        ending = rng.choice([""] * 8 + [" - 1", " + 0", " + offset({positive})", " + 0 + 1"])
        yield f"{pick(RESPONSES)} ~ {right}{str(ending).format(**spelt)}"


def tables(count: int, seed: int) -> Iterator[dict[str, Any]]:
    for number in range(count // PER_TABLE):
        rng = np.random.default_rng([number, seed])
        columns = columns_of(rng)
        names = dict(zip(columns, rng.choice(NAMES, len(columns), False).tolist(), strict=True))
        bare = {n for n in NAMES if n.replace(".", "").isidentifier() and n not in ("_x", "if")}
        spelt = {role: name if name in bare else f"`{name}`" for role, name in names.items()}
        formulas = formulas_of(rng, spelt | {"level": repr(columns["text"]["levels"][1])})
        yield {
            "columns": {names[role]: column for role, column in columns.items()},
            "formulas": [next(formulas) for _ in range(PER_TABLE)],
        }


def with_answers(problems: list[dict[str, Any]]) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        program, given, found = (Path(folder, name) for name in ("run.R", "in.json", "out.json"))
        program.write_text(R_PROGRAM)
        given.write_text(json.dumps(problems))
        subprocess.run(["env", "LC_ALL=C.UTF-8", "Rscript", program, given, found], check=True)
        answers = json.loads(found.read_text())
    return [table | {"answers": each} for table, each in zip(problems, answers, strict=True)]


def summary(counts: Counter[str]) -> pd.DataFrame:
    program = 'cat("R", format(getRversion()), "and car", packageDescription("car")$Version)'
    versions = subprocess.check_output(["Rscript", "-e", program], text=True)
    rows = [(words, f"{counts[outcome]:,}") for outcome, words in OUTCOMES.items()]
    return pd.DataFrame(rows, columns=[f"outcome, against {versions}", "count"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--record", action="store_true")
    options = parser.parse_args()
    answered = with_answers(list(tables(options.count, options.seed)))
    counts: Counter[str] = Counter()
    for case in Case.all_of(answered):
        outcome, detail = verdict(case)
        counts.update([outcome, *(detail if outcome == "agrees" else [])])
        if outcome != "agrees":
            print(f"{outcome}: {case.formula}\n    {detail}")
    print(dict(counts))
    if (options.count, options.seed) == tuple(map(parser.get_default, ("count", "seed"))):
        write_table("agreement", summary(counts))
    if options.record:
        content = json.dumps(answered[: RECORDED // PER_TABLE]).encode()
        (TESTS / "data" / "r_formulas.json.gz").write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    main()
