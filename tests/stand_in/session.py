"""Run a literal command line through the bridge.

Options and stored results come from the ado's own text. The few built-in commands between them
(marksample, fvexpand, fvrevar and date functions) are imitated here, as the manual describes them.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from . import ado, sfi

_TYPES = {"int8": "byte", "int16": "int", "int32": "long", "float32": "float"}
_ARGUMENT = r"""((?:`".*?"'|"[^"]*"|\((?:"[^"]*"|[^()"])*\)|[^()"])*)"""
_OPTION = re.compile(rf"\s*(\w+)(?:\({_ARGUMENT}\))?")
_COMMAND = re.compile(r"(.*?)(?: if (.*?))?(?: in (\d+)/(\d+))?\s*(?:\[(\w)\w*=(.*)\])?")


class Outcome(NamedTuple):
    rc: int
    text: str
    errors: list
    results: dict
    graphs: list


class Session:
    def __init__(self, data, labels=None, formats=None, max_rows=800, max_text=264_392, xtset=()):
        self.data, self.e, self.temporaries = data, {}, 0
        self.limits = {"c(max_matdim)": max_rows, "c(macrolen)": max_text}
        self.characteristics = dict(zip(("_TSpanel", "_TStvar"), xtset, strict=False))
        self.state = sfi.State(max_rows=max_rows)
        for name, column in data.items():
            self.state.variables[name] = _as_variable(column)
            self.state.variables[name].format = (formats or {}).get(name, "%9.0g")
        for name, mapping in (labels or {}).items():
            self.state.variables[name].label_name = f"{name}_labels"
            self.state.value_labels[f"{name}_labels"] = mapping

    def post_regression(self, coefficients, sample, **macros):
        """Leave what an estimation command leaves in e()."""
        self.e = {"sample": np.asarray(sample), **macros}
        stored = {f"e({name})": value for name, value in macros.items()}
        self.state.globals = {k: v for k, v in stored.items() if isinstance(v, str)}
        self.state.scalars = {k: float(v) for k, v in stored.items() if not isinstance(v, str)}
        self.state.matrices["e(b)"] = sfi.StoredMatrix(
            [list(coefficients.values())], columns=list(coefficients)
        )

    def _follow_regression(self, prefix, typed):
        _, before, call, _ = ado.section("stcluster", "follow_regression")
        state = sfi.state = self.state
        state.output, state.errors, state.locals = [], [], {"stc_typed": typed}
        self._set_plain_locals(before, {**self.limits, "c(noisily)": int(not prefix)})
        exec(call, {})
        if rc := int(state.locals["stc_rc"]):
            return Outcome(rc, "", state.errors, self.e, [])
        printed, command = state.output, state.locals["stc_command"]
        outcome = self.run(f"{prefix}stcluster {command}", stc_command=command)
        return outcome._replace(text="\n".join([*printed, outcome.text]).strip())

    def run(self, line, **overrides):
        quiet = line.startswith("quietly ")
        command, typed = re.fullmatch(r"(?:quietly )?(\w+)\s*(.*)", line).groups()
        main, _, options = typed.partition(",")
        function = "calculate" if command == "stclusteri" else "estimate" if main else "replay"
        if function == "replay" and self.state.globals.get("e(cmd)") != "stcluster":
            return self._follow_regression("quietly " * quiet, typed)
        syntax, before, call, after = ado.section(command, function)
        state = sfi.state = self.state
        state.output, state.errors, state.locals_read, state.variables_read = [], [], set(), []
        state.locals = {"0": typed, **_option_locals(options, syntax)}
        self._set_plain_locals(before, {**self.limits, "c(noisily)": int(not quiet)})
        if function == "estimate":
            self._imitate_built_ins(main.strip(), syntax)
        state.locals.update(overrides)
        declared = {*state.locals, *ado.locals_set_by(before)}
        exec(call, {})
        assert state.locals_read <= declared | {"start", "base"}, state.locals_read - declared
        rc, results, graphs = int(state.locals["stc_rc"]), {}, []
        if rc == 0:
            results = self._post(after)
        if rc == 0 and command == "stcluster":
            self.table = self._matrix(state.locals["stc_table"])
            graphs = [
                state.locals[f"stc_graph{i + 1}"] for i in range(int(state.locals["stc_graphs"]))
            ]
        for name in re.findall(r" name\((\w+)", " ".join(graphs)):
            assert len(name) <= 32, f"{name} invalid name"
        if rc == 0 and function == "estimate":
            self.e = {**results, "sample": state.variables[state.locals["touse"]].values != 0}
            state.globals = {f"e({k})": v for k, v in results.items() if isinstance(v, str)}
        results = results if command == "stclusteri" else self.e
        return Outcome(rc, "\n".join(state.output).strip(), state.errors, results, graphs)

    def _temporary(self, values=None):
        self.temporaries += 1
        name = f"__{self.temporaries:06}"
        if values is not None:
            self.state.variables[name] = _as_variable(pd.Series(values, dtype=float))
        return name

    def _set_plain_locals(self, lines, system):
        for line in lines:
            if match := re.fullmatch(r"local (\w+) (?:= (c\(\w+\))|([\d.]+))", line):
                self.state.locals[match[1]] = match[3] or str(system[match[2]])
            elif match := re.fullmatch(r"local (\w+) : char _dta\[(\w+)\]", line):
                self.state.locals[match[1]] = self.characteristics.get(match[2], "")
            elif line.startswith(("tempname", "tempvar")):
                self.state.locals.update({name: self._temporary() for name in line.split()[1:]})

    def _imitate_built_ins(self, main, syntax):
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
        terms = {}
        for name in names.split():
            terms.update(self._expanded(name, marked))
        local.update(touse=self._temporary(marked), stc_terms=" ".join(terms))
        local["stc_holders"] = " ".join(terms.values())
        for name in ("start", "base"):
            if date := re.fullmatch(r"tq\((\d+)q(\d)\)", local[name]):
                local[f"stc_{name}"] = str((int(date[1]) - 1960) * 4 + int(date[2]) - 1)
            elif re.fullmatch(r"\d+(-[1-9]\d*)*", local[name]):
                local[f"stc_{name}"] = str(pd.eval(local[name]))

    def _expanded(self, term, marked):
        if term.startswith("L."):
            return {term: self._temporary(self.data.groupby("state")[term[2:]].shift())}
        if re.search(r"(^|#)(c|\d+b?)?o\.", term) or re.fullmatch(r"(#?\d+b\.\w+)+", term):
            return {}
        if re.fullmatch(r"(#?\d+b?\.\w+)+", term):
            parts = [self.data[name] == int(at) for at, name in re.findall(r"(\d+)b?\.(\w+)", term)]
            return {term: self._temporary(np.all(parts, axis=0))}
        if not term.startswith("i."):
            return {term: term}
        column = self.data[term[2:]]
        _, *levels = sorted(column[marked].dropna().unique())
        dummies = {f"{v:g}": column * 0 + (column == v) for v in levels}
        return {f"{name}.{term[2:]}": self._temporary(values) for name, values in dummies.items()}

    def _matrix(self, name):
        matrix = self.state.matrices.pop(name)
        table = pd.DataFrame(matrix.cells, matrix.rows or None, matrix.columns)
        return table.mask(table >= sfi.MISSING)

    def _post(self, lines):
        def expanded(text):
            return re.sub(r"`(\w+)'", lambda match: self.state.locals[match[1]], text)

        results = {}
        for condition, kind, name, value in ado.stored_results(lines):
            if condition and expanded(condition) in ("0", '"" != ""'):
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
    declared, others = ado.options_of(syntax), []
    values = {option.local: "95" if option.kind == "cilevel" else "" for option in declared}
    assert not _OPTION.sub("", text).strip(), f"cannot read {text}"
    for match in _OPTION.finditer(text):
        found = [o for o in declared if o.name.startswith(match[1]) and len(match[1]) >= o.shortest]
        if not found and syntax.endswith("*]"):
            others.append(match[0].strip())
            continue
        (option,) = found
        assert (match[2] is None) == (option.kind is None)
        value = option.name if option.kind is None else match[2].strip()
        if option.kind == "varname" and not value.isidentifier():
            raise SyntaxError(f"{option.name}(): factor-variable operators not allowed")
        if option.kind == "varlist fv":
            value = re.sub(r"(\w+)##c\.(\w+)", r"\1 \2 \1#c.\2", value)
        values[option.local] = value.strip('"') if option.kind == "string" else value
    assert all(values[option.local] for option in declared if option.required)
    return {**values, "options": " ".join(others)}
