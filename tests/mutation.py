"""Mutation testing in one process: changes one thing at a time in some modules, and lists what no test notices.

    python -m tests.mutation evaluation/resistance.py --tests tests/evaluation/test_resistance.py

Only the tests that reach a changed line are run, and first those that have noticed a change near it. They must call
the code in this process, and do without `conftest.py`. The wording of a `Finding` is left alone. `--again FILE` tries
only the survivors in an earlier output. Needs a system with `setitimer`.
"""

import argparse
import ast
import copy
import gc
import importlib
import signal
import sys
import time
import types
import warnings
from collections import Counter, defaultdict
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol
from hypothesis import Phase, settings

SWAPS = {
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult],
    ast.BitAnd: [ast.BitOr],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
    ast.Lt: [ast.LtE, ast.Gt],
    ast.LtE: [ast.Lt, ast.Gt],
    ast.Gt: [ast.GtE, ast.Lt],
    ast.GtE: [ast.Gt, ast.Lt],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn],
    ast.NotIn: [ast.In],
}
OPPOSITES = [("min", "max"), ("any", "all"), ("argmin", "argmax"), ("minimum", "maximum"), ("floor", "ceil")]
NAMES = (
    dict(OPPOSITES) | {b: a for a, b in OPPOSITES} | {"PASS": "FAIL", "FAIL": "PASS", "INCONCLUSIVE": "PASS"}
)


def variants(node):
    """What can stand in the place of this node."""

    def changed(**fields):
        other = copy.copy(node)
        vars(other).update(fields)
        return other

    match node:
        case ast.BinOp(op=op) | ast.AugAssign(op=op):
            yield from (changed(op=new()) for new in SWAPS.get(type(op), ()))
        case ast.BoolOp(op=op, values=values):
            yield changed(op=SWAPS[type(op)][0]())
            yield from values if len(values) == 2 else ()
        case ast.Compare(ops=ops):
            for at, op in enumerate(ops):
                yield from (changed(ops=[*ops[:at], new(), *ops[at + 1 :]]) for new in SWAPS[type(op)])
        case ast.UnaryOp(op=ast.Not() | ast.USub()):
            yield node.operand
        case ast.If() | ast.IfExp():
            yield changed(test=ast.Constant(False))
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield ast.Constant(value + 1)
        case ast.Constant(value=float(value)):
            yield ast.Constant(2 * value or 1.0)
        case ast.Name(id=name, ctx=ast.Load()) if name in NAMES:
            yield changed(id=NAMES[name])
        case ast.Attribute(attr=name) if name in NAMES:
            yield changed(attr=NAMES[name])


def places(parent):
    """Each node below this one, with a function that puts another in its place."""
    for field, value in ast.iter_fields(parent):
        if field in ("annotation", "returns", "decorator_list", "args") and not isinstance(parent, ast.Call):
            continue
        for index, node in enumerate(value) if isinstance(value, list) else [(None, value)]:
            wording = isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("Finding", "tr")
            if not isinstance(node, ast.AST) or wording or isinstance(node, ast.Assert | ast.Raise):
                continue

            def put(new, field=field, index=index):
                setattr(parent, field, new) if index is None else getattr(parent, field).__setitem__(
                    index, new
                )

            yield node, put
            yield from places(node)


def mutants(path):
    """Yields a line and a description while that one change is in force."""
    module = importlib.import_module(".".join(path.with_suffix("").parts))
    functions = {
        f.__code__.co_qualname: f
        for f in gc.get_objects()
        if isinstance(f, types.FunctionType) and f.__code__.co_filename == module.__file__
    }
    for top in ast.parse(path.read_text(encoding="utf-8")).body:
        members = top.body if isinstance(top, ast.ClassDef) else [top]
        for unit in members:
            constant = unit is top and isinstance(unit, ast.Assign) and isinstance(unit.targets[0], ast.Name)
            if not constant and not isinstance(unit, ast.FunctionDef):
                continue
            for node, put in list(places(unit)):
                for new in variants(node):
                    put(ast.copy_location(new, node))
                    tree = ast.fix_missing_locations(ast.Module([top], []))
                    code = compile(tree, module.__file__, "exec")
                    put(node)
                    before, after = (ast.unparse(n).splitlines()[0][:110] for n in (node, new))
                    label = f"{path}:{node.lineno}:{node.col_offset}: {before}  ->  {after}"
                    if constant:
                        kept = dict(vars(module))
                        try:
                            exec(code, vars(module))
                        except Exception:  # the module would not even load
                            vars(module).update(kept)
                            continue
                        yield None, label
                        vars(module).update(kept)
                        continue
                    for name in [top.name] if unit is top else [top.name, unit.name]:
                        code = next(c for c in code.co_consts if getattr(c, "co_name", "") == name)
                    function = functions[code.co_qualname]
                    original, function.__code__ = function.__code__, code
                    yield (module.__file__, node.lineno), label
                    function.__code__ = original


class Plugin:
    def __init__(self, paths, only):
        self.paths, self.only, self.tried, self.survivors = paths, only, 0, 0

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, item, call):
        """Without a traceback, which costs more than the test."""
        outcome = (
            "failed" if call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception) else "passed"
        )
        return pytest.TestReport(item.nodeid, item.location, {}, outcome, None, call.when)

    def baseline(self, items):
        """Which tests reach each line, and what each costs."""
        files = {str(path.resolve()) for path in self.paths}
        reach, cost = defaultdict(set), {}
        for item in items:

            def trace(frame, *_, item=item):
                if frame.f_code.co_filename in files:
                    reach[frame.f_code.co_filename, frame.f_lineno].add(item)
                    return trace
                return None

            started = time.process_time()
            sys.settrace(trace)
            passed = self.run(item)
            sys.settrace(None)
            cost[item] = time.process_time() - started
            if not passed:
                pytest.exit(f"{item.nodeid} fails without any change.")
        return reach, cost

    def run(self, item):
        return not any(report.failed for report in runtestprotocol(item, log=False, nextitem=None))

    def pytest_runtestloop(self, session):
        reach, cost = self.baseline(session.items)

        def time_out(*_):
            raise TimeoutError

        signal.signal(signal.SIGVTALRM, time_out)
        for path in self.paths:
            kills = Counter()
            in_file = {
                item for (file, _), items in reach.items() if file == str(path.resolve()) for item in items
            }
            for line, label in mutants(path):
                if self.only is not None and label.split(": ", 1)[1] not in self.only:
                    continue
                self.tried += 1
                for item in sorted(
                    reach.get(line, in_file), key=lambda item: cost[item] / (1 + 5 * kills[item])
                ):
                    signal.setitimer(signal.ITIMER_VIRTUAL, 1 + 5 * cost[item])
                    passed = self.run(item)
                    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
                    if not passed:
                        kills[item] += 1
                        break
                else:
                    self.survivors += 1
                    print(label, file=sys.__stdout__, flush=True)
        return True


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("modules", nargs="+", type=Path)
    parser.add_argument("--tests", nargs="+", required=True)
    parser.add_argument("--again", type=Path)
    parser.add_argument("-k", default="")
    options = parser.parse_args()
    lines = options.again.read_text(encoding="utf-8").splitlines() if options.again else ()
    only = {line.split(": ", 1)[1] for line in lines if "  ->  " in line} if options.again else None
    plugin = Plugin(options.modules, only)
    warnings.simplefilter("ignore", SyntaxWarning)
    quiet = ["-qq", "-s", "-p", "no:cacheprovider", "--noconftest", "--assert=plain"]
    settings.register_profile(
        "quick", derandomize=True, deadline=None, max_examples=25, phases=[Phase.generate]
    )
    settings.load_profile("quick")
    pytest.main([*options.tests, "-k", options.k, *quiet], plugins=[plugin])
    print(f"{plugin.survivors} of {plugin.tried} changes survived.")


if __name__ == "__main__":
    main()
