"""Run a Stata command line, as a user would type it, through the Python bridge.

The options and stored results are read from the ado-file's own text. The few built-in commands that
the ado-file uses (marksample, fvexpand, fvrevar, tsrevar and date functions) are imitated as
Stata's manual describes them. So are the regressions after which stcluster can be run.
"""

import re
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from . import ado, factor_variables, regressions, sfi

_TYPES = {"int8": "byte", "int16": "int", "int32": "long", "float32": "float"}
_ARGUMENT = r"""((?:`".*?"'|"[^"]*"|\((?:"[^"]*"|[^()"])*\)|[^()"])*)"""
_OPTION = re.compile(rf"\s*(\w+)(?:\({_ARGUMENT}\))?")
_COMMAND = re.compile(r"(.*?)(?: if (.*?))?(?: in (\d+)/(\d+))?\s*(?:\[(\w)\w*=(.*)\])?")


class Outcome(NamedTuple):
    """A command's return code, printed text, error lines, stored results and graph commands."""

    rc: int
    text: str
    errors: list
    results: dict
    graphs: list


class Session:
    """An imitated Stata session, with a data set in memory and the results in e().

    `labels` and `formats` give value labels and display formats by variable. `max_rows` and
    `max_text` are Stata's limits on the size of a matrix and of a macro. `xtset` names the panel
    variable and, optionally, the time variable.
    """

    def __init__(self, data, labels=None, formats=None, max_rows=800, max_text=264_392, xtset=()):
        self.data = data
        self.e = {}
        self.temporaries = 0
        self.limits = {"c(max_matdim)": max_rows, "c(macrolen)": max_text}
        self.characteristics = dict(zip(("_TSpanel", "_TStvar"), xtset, strict=False))
        self.state = sfi.State(max_rows=max_rows)
        for name, column in data.items():
            self.state.variables[name] = _as_variable(column)
            self.state.variables[name].format = (formats or {}).get(name, "%9.0g")
        for name, mapping in (labels or {}).items():
            self.state.variables[name].label_name = f"{name}_labels"
            self.state.value_labels[f"{name}_labels"] = mapping

    def regress(self, line, **macros):
        """Run an estimation command, and return its coefficients. `macros` are added to its e()."""
        panel = self.characteristics.get("_TSpanel")
        assert panel or not line.startswith("xt"), "must specify panelvar; use xtset"
        coefficients, sample, e = regressions.estimate(line, self.data, panel)
        self._store({"sample": sample, **e, **macros})
        self.state.matrices["e(b)"] = sfi.StoredMatrix(
            [list(coefficients.values())], columns=list(coefficients)
        )
        return coefficients

    def _store(self, results):
        """Replace the contents of e() by `results`."""
        self.e = results
        stored = {f"e({name})": value for name, value in results.items()}
        self.state.globals = {k: v for k, v in stored.items() if isinstance(v, str)}
        self.state.scalars = {
            name: sfi.MISSING if np.isnan(value) else float(value)
            for name, value in stored.items()
            if isinstance(value, Real)
        }
        self.state.matrices.pop("e(b)", None)

    def run(self, line, **overrides):
        """Run an stcluster or stclusteri command. `overrides` replaces the ado-file's locals."""
        quiet = line.startswith("quietly ")
        command, typed = re.fullmatch(r"(?:quietly )?(\w+)\s*(.*)", line).groups()
        if command == "stclusteri" or typed.partition(",")[0]:
            function = "calculate" if command == "stclusteri" else "estimate"
            return self._call(command, function, typed, quiet, overrides)

        # No outcome variable was typed. So stcluster either builds its command from the regression
        # stored in e(), or prints its own last results again.
        _, before, call, _ = ado.section(command, "follow_regression")
        state = sfi.state = self.state
        state.output = []
        state.errors = []
        state.locals = {"stc_typed": typed}
        self._set_plain_locals(before, {**self.limits, "c(noisily)": int(not quiet)})
        exec(call, {})
        if rc := int(state.locals["stc_rc"]):
            return Outcome(rc, "", state.errors, self.e, [])
        if not (full := state.locals.get("stc_command")):
            return self._call(command, "replay", typed, quiet, overrides)
        printed = state.output
        kept = {"stc_command": full, "stc_typed": typed}
        outcome = self._call(command, "estimate", full, quiet, kept)
        return outcome._replace(text="\n".join([*printed, outcome.text]).strip())

    def _call(self, command, function, typed, quiet, overrides):
        """Set the ado-file's locals, call stcluster's Python `function`, and collect results."""
        main, _, options = typed.partition(",")
        syntax, before, call, after = ado.section(command, function)
        state = sfi.state = self.state
        state.output = []
        state.errors = []
        state.locals_read = set()
        state.variables_read = []
        state.locals = {"0": typed, **_option_locals(options, syntax)}
        self._set_plain_locals(before, {**self.limits, "c(noisily)": int(not quiet)})
        if function == "estimate":
            self._imitate_built_ins(main.strip(), syntax)
        state.locals.update(overrides)
        for line in before:
            if line.endswith(".list_lags()"):
                exec(line.removeprefix("python: "), {})
                if rc := int(state.locals["stc_rc"]):
                    return Outcome(rc, "", state.errors, self.e, [])
                self._imitate_tsrevar()
        declared = {*state.locals, *ado.locals_set_by(before)}
        exec(call, {})
        assert state.locals_read <= declared | {"start", "base"}, state.locals_read - declared
        rc = int(state.locals["stc_rc"])
        results = {}
        graphs = []
        if rc == 0:
            results = self._post(after)
        if rc == 0 and command == "stcluster":
            has_test = state.locals["stc_has_test"] == "1"
            self.table = self._matrix(state.locals["stc_table"]) if has_test else None
            graphs = [
                state.locals[f"stc_graph{i + 1}"] for i in range(int(state.locals["stc_graphs"]))
            ]
        for name in re.findall(r" name\((\w+)", " ".join(graphs)):
            assert len(name) <= 32, f"{name} invalid name"
        if rc == 0 and function == "estimate":
            self._store({**results, "sample": state.variables[state.locals["touse"]].values != 0})
        results = results if command == "stclusteri" else self.e
        return Outcome(rc, "\n".join(state.output).strip(), state.errors, results, graphs)

    def _temporary(self, values=None):
        """Return a new temporary name. If `values` are given, store them as that variable."""
        self.temporaries += 1
        name = f"__{self.temporaries:06}"
        if values is not None:
            self.state.variables[name] = _as_variable(pd.Series(values, dtype=float))
        return name

    def _set_plain_locals(self, lines, system):
        """Imitate the lines that set a local to a number, setting, characteristic or tempname."""
        for line in lines:
            if match := re.fullmatch(r"local (\w+) (?:= (c\(\w+\))|([\d.]+))", line):
                self.state.locals[match[1]] = match[3] or str(system[match[2]])
            elif match := re.fullmatch(r"local (\w+) : char _dta\[(\w+)\]", line):
                self.state.locals[match[1]] = self.characteristics.get(match[2], "")
            elif line.startswith(("tempname", "tempvar")):
                self.state.locals.update({name: self._temporary() for name in line.split()[1:]})

    def _imitate_built_ins(self, main, syntax):
        """Set the locals that syntax, marksample, fvexpand, fvrevar and date functions set."""
        names, condition, first, last, weight, expression = _COMMAND.fullmatch(main).groups()
        local = self.state.locals
        marked = np.ones(len(self.data), dtype=bool)
        if condition == "e(sample)":
            marked &= self.e["sample"]
        elif condition:
            marked &= self.data.eval(condition).to_numpy()
        if first:
            marked[: int(first) - 1] = marked[int(last) :] = False
        local["if"] = f"if {condition}" if condition else ""
        local.update(weight=f"{weight}weight" if weight else "", exp=expression or "")
        if weight:
            assert local["weight"] in syntax
            weights = self.data.eval(expression)
            marked &= weights.notna().to_numpy()
            self.state.variables[local["stc_weight"]] = _as_variable(weights.astype(float))
        cells = factor_variables.expand(names, self.data, marked)
        local["stc_expanded"] = " ".join(cell.name for cell in cells)
        terms = {cell.name: self._holder(cell) for cell in cells if not cell.omitted}
        local.update(touse=self._temporary(marked), stc_terms=" ".join(terms))
        local["stc_holders"] = " ".join(terms.values())
        for name in ("start", "base"):
            if date := re.fullmatch(r"tq\((\d+)q(\d)\)", local[name]):
                local[f"stc_{name}"] = str((int(date[1]) - 1960) * 4 + int(date[2]) - 1)
            elif re.fullmatch(r"\d+(-[1-9]\d*)*", local[name]):
                local[f"stc_{name}"] = str(pd.eval(local[name]))

    def _holder(self, cell):
        """Name the variable that holds one regressor, such as a dummy of i.year.

        If the data lack it, make a temporary variable, as Stata's command fvrevar does.
        """
        return cell.name if cell.name in self.data else self._temporary(cell.values(self.data))

    def _imitate_tsrevar(self):
        lags = self.state.locals["stc_lags"].split()
        columns = (factor_variables.variable_of(self.data, lag) for lag in lags)
        self.state.locals["stc_lag_holders"] = " ".join(map(self._temporary, columns))

    def _matrix(self, name):
        """Remove a Stata matrix, and return it as a data frame with nan for missing values."""
        matrix = self.state.matrices.pop(name)
        table = pd.DataFrame(matrix.cells, matrix.rows or None, matrix.columns)
        return table.mask(table >= sfi.MISSING)

    def _post(self, lines):
        """Evaluate the lines that store results in e() or r(), and return those results by name."""

        def expanded(text):
            return re.sub(r"`(\w+)'", lambda match: self.state.locals[match[1]], text)

        results = {}
        for conditions, kind, name, value in ado.stored_results(lines):
            if any(expanded(condition) in ("0", '"" != ""') for condition in conditions):
                continue
            text = expanded(value)
            if kind == "matrix":
                results[name] = self._matrix(text)
            elif kind == "scalar":
                assert re.fullmatch(r"\.|-?\d+\.?\d*(e[-+]\d+)?", text), text
                results[name] = np.nan if text == "." else float(text)
            else:
                results[name] = text[2:-2] if value.startswith("`") else text[1:-1]
        return results


def _as_variable(column):
    if not pd.api.types.is_numeric_dtype(column):
        return sfi.Variable(column.fillna("").to_numpy(dtype=object), "str80")
    values = column.to_numpy(dtype=float, copy=True)
    values[np.isnan(values)] = sfi.MISSING
    return sfi.Variable(values, _TYPES.get(str(column.dtype), "double"))


def _option_locals(text, syntax):
    """Parse the typed options as Stata's `syntax` would, and return the locals that it sets."""
    declared = ado.options_of(syntax)
    values = {option.local: "95" if option.kind == "cilevel" else "" for option in declared}
    assert not _OPTION.sub("", text).strip(), f"cannot read {text}"
    for match in _OPTION.finditer(text):
        found = [o for o in declared if o.name.startswith(match[1]) and len(match[1]) >= o.shortest]
        (option,) = found
        assert (match[2] is None) == (option.kind is None)
        value = option.name if option.kind is None else match[2].strip()
        if option.kind == "varname" and not value.isidentifier():
            raise SyntaxError(f"{option.name}(): factor-variable operators not allowed")
        if option.kind == "varlist fv":
            value = re.sub(r"(\w+)##c\.(\w+)", r"\1 \2 \1#c.\2", value)
        values[option.local] = value.strip('"') if option.kind == "string" else value
    assert all(values[option.local] for option in declared if option.required)
    return values
