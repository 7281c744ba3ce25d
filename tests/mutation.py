"""Mutation testing: changes one thing at a time in some modules, and prints the changes that no test notices.

    python -m tests.mutation                            every module that has a list in tests/survivors
    python -m tests.mutation evaluation/resistance.py   one module

The list of evaluation/resistance.py is tests/survivors/evaluation.resistance.txt. It names the module's tests, and
the changes that cannot alter a verdict, each under its reason:

    tests: tests/evaluation/test_resistance.py

    # Outliers are only flagged.
    outliers: *

    # Equal only if two measured floats are.
    _could_fail: design_n {>= → >} limit_n

A change is written as it is printed, without the place in front; `*` stands for all in a function or constant. The
exit code is 1 if a change survives that is not listed, or if a listed one does not exist.

Only the tests that reach a changed line are run. They must call the code in this process, keep none of its results
between tests, and do without `conftest.py`. A changed default does not reach an object that was made on import.
The wording of a `Finding` is left alone. Needs a system with `fork`.
"""

import argparse
import ast
import contextlib
import copy
import gc
import importlib
import itertools
import json
import math
import os
import re
import resource
import signal
import sys
import time
import types
import warnings
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol
from hypothesis import Phase, settings

LISTS = Path("tests/survivors")
KILLERS = Path(".pytest_cache/mutation")  # the test that last noticed each change, which is tried first
MOST_BYTES = 4 << 30
CONTEXT_TOKENS = 7

SWAPS = {
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult],
    ast.BitAnd: [ast.BitOr],
    ast.BitOr: [ast.BitAnd],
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
            for at in range(len(values)):
                rest = values[:at] + values[at + 1 :]
                yield changed(values=rest) if len(rest) > 1 else rest[0]
        case ast.Compare(ops=ops):
            for at, op in enumerate(ops):
                yield from (changed(ops=[*ops[:at], new(), *ops[at + 1 :]]) for new in SWAPS[type(op)])
        case ast.UnaryOp(op=ast.Not() | ast.USub() | ast.Invert()):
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


def places(parent, statement):
    """Each node below this one, its statement, and a function that puts another node in its place."""
    for field, value in ast.iter_fields(parent):
        if field in ("annotation", "returns", "decorator_list"):
            continue
        for index, node in enumerate(value) if isinstance(value, list) else [(None, value)]:
            wording = isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("Finding", "tr")
            if not isinstance(node, ast.AST) or wording or isinstance(node, ast.Assert | ast.Raise):
                continue

            def put(new, field=field, index=index):
                if index is None:
                    setattr(parent, field, new)
                else:
                    getattr(parent, field)[index] = new

            within = node if isinstance(node, ast.stmt) else statement
            yield node, within, put
            yield from places(node, within)


def tokens(statement):
    """Of a statement without its body, each with the space before it."""
    if hasattr(statement, "body"):
        statement = copy.copy(statement)
        vars(statement).update(body=[ast.Pass()], orelse=[], decorator_list=[])
    text = " ".join(ast.unparse(statement).split()).removesuffix(" pass")
    return re.findall(r" ?(?:\d[\d.]*(?:e-?\d+)?|\w+|[<>=!+\-*/&|]=|\S)", text)


def alike(one, other):
    """How many tokens they begin with in common."""
    return sum(1 for _ in itertools.takewhile(bool, map(str.__eq__, one, other)))


def describe(before, after):
    """The tokens that differ, amid a few that do not."""
    head = alike(before, after)
    tail = alike(before[head:][::-1], after[head:][::-1])
    old, new = ("".join(each[head : len(each) - tail]) for each in (before, after))
    left = "".join(before[max(head - CONTEXT_TOKENS, 0) : head]) + " " * old.startswith(" ")
    right = "".join(before[len(before) - tail :][:CONTEXT_TOKENS])
    return f"{left}{{{old.strip()} → {new.strip()}}}{right}".strip()


@dataclass
class Mutant:
    """One change. `unit` is the function, constant or field that holds it, within the statement `top`."""

    key: str
    top: ast.stmt
    unit: ast.stmt
    node: ast.AST
    new: ast.AST
    put: types.FunctionType

    @property
    def in_body(self):
        return isinstance(self.unit, ast.FunctionDef) and self.node.lineno >= self.unit.body[0].lineno


def mutants(tree):
    seen = Counter()
    for top in tree.body:
        for unit in top.body if isinstance(top, ast.ClassDef) else [top]:
            match unit:
                case ast.FunctionDef(name=name):
                    pass
                case ast.Assign(targets=[target]) | ast.AnnAssign(target=target):
                    name = ast.unparse(target).strip("()")
                case _:
                    continue
            name = name if unit is top else f"{top.name}.{name}"
            for node, statement, put in list(places(unit, unit)):
                for new in variants(node):
                    before = tokens(statement)
                    put(ast.fix_missing_locations(ast.copy_location(new, node)))
                    key = f"{name}: {describe(before, tokens(new if node is statement else statement))}"
                    put(node)
                    seen[key] += 1
                    yield Mutant(key + f" ({seen[key]})" * (seen[key] > 1), top, unit, node, new, put)


class Subject:
    """A module under test, with its list."""

    def __init__(self, path):
        self.path, self.name = path, ".".join(path.with_suffix("").parts)
        self.file, self.tests, self.listed = str(path.resolve()), [], set()
        self.tree = ast.parse(path.read_text(encoding="utf-8"))
        self.module = importlib.import_module(self.name)
        listing, explained = LISTS / f"{self.name}.txt", False
        for line in listing.read_text(encoding="utf-8").splitlines() if listing.exists() else ():
            if line.startswith("tests:"):
                self.tests += line.split()[1:]
            elif line.startswith("#") or not line.strip():
                explained = line.startswith("#")
            elif explained:
                self.listed.add(line.strip())
            else:
                sys.exit(f"{listing}: no reason stands above {line}")

    def entry(self, mutant):
        """The line of the list that explains a change."""
        return next((e for e in (mutant.key.split(": ")[0] + ": *", mutant.key) if e in self.listed), None)

    def lines(self, mutant):
        """The lines on which a change can take effect; None if that is anywhere."""
        if mutant.in_body:
            return {mutant.node.lineno}
        if isinstance(mutant.unit, ast.FunctionDef) or mutant.unit is not mutant.top:
            return None
        names = set(mutant.key.split(": ")[0].split(", "))
        uses = {n.lineno for n in ast.walk(self.tree) if isinstance(n, ast.Name) and n.id in names}
        return uses - {mutant.unit.lineno} or None

    @contextlib.contextmanager
    def changed(self, mutant, functions):
        """Puts a change in force, also for those who have already imported the module."""
        top = mutant.top
        if mutant.in_body and top is not mutant.unit:
            top = copy.copy(top)
            top.body = [mutant.unit]
        mutant.put(mutant.new)
        try:
            code = compile(ast.Module([top], []), self.module.__file__, "exec")
        finally:
            mutant.put(mutant.node)
        with pytest.MonkeyPatch.context() as patch:
            if mutant.in_body:
                for name in [top.name] if top is mutant.unit else [top.name, mutant.unit.name]:
                    code = next(c for c in code.co_consts if getattr(c, "co_name", "") == name)
                patch.setattr(functions[code.co_qualname], "__code__", code)
            else:
                self._redefine(mutant, code, patch)
            yield

    def _redefine(self, mutant, code, patch):
        """For constants, and the defaults of parameters and fields."""
        old, new = vars(self.module), dict(vars(self.module))
        try:
            exec(code, new)
        except Exception:
            os._exit(1)  # the module would not even load, which counts as a crash
        if not hasattr(mutant.top, "name"):
            for name in mutant.key.split(": ")[0].split(", "):
                patch.setitem(old, name, new[name])
            return
        old, new = old[mutant.top.name], new[mutant.top.name]
        if isinstance(mutant.unit, ast.Assign):
            name = mutant.unit.targets[0].id
            patch.setattr(old, name, getattr(new, name))
            return
        if mutant.unit is not mutant.top:
            old, new = (getattr(each, getattr(mutant.unit, "name", "__init__")) for each in (old, new))
        for name in ("__defaults__", "__kwdefaults__"):
            patch.setattr(getattr(old, "__func__", old), name, getattr(new, name))


def passes(item):
    """A test without fixtures is called directly, which is several times faster."""
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    marks = {mark.name for mark in item.iter_markers()} - {"parametrize", "long"}
    if marks or item.cls or set(item.fixturenames) != set(parameters):
        return not any(report.failed for report in runtestprotocol(item, log=False, nextitem=None))
    try:
        with warnings.catch_warnings(action="error"):
            item.obj(**parameters)
    except pytest.skip.Exception:
        return True
    except (Exception, pytest.fail.Exception):
        return False
    return True


class Plugin:
    def __init__(self, subjects, options):
        self.subjects, self.options, self.faults = subjects, options, None
        self.reach, self.cost = defaultdict(set), {}
        self.again = options.again.read_text(encoding="utf-8") if options.again else None

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, item, call):
        """Without a traceback, which costs more than the test."""
        skipped = call.excinfo and call.excinfo.errisinstance(pytest.skip.Exception)
        outcome = "skipped" if skipped else "failed" if call.excinfo else "passed"
        return pytest.TestReport(item.nodeid, item.location, {}, outcome, None, call.when)

    def pytest_runtestloop(self, session):
        if session.testsfailed or not session.items:
            pytest.exit("The tests could not be collected.")
        self.baseline(session.items)
        self.faults = sum(self.examine(subject, session.items) for subject in self.subjects)
        return True

    def baseline(self, items):
        """Which tests reach each line, and what each costs."""
        files = {subject.file for subject in self.subjects}
        for item in items:

            def trace(frame, *_, item=item):
                if frame.f_code.co_filename in files:
                    self.reach[frame.f_code.co_filename, frame.f_lineno].add(item)
                    return trace
                return None

            started = time.process_time()
            sys.settrace(trace)
            passed = passes(item)
            sys.settrace(None)
            self.cost[item] = time.process_time() - started
            if not passed:
                pytest.exit(f"{item.nodeid} fails without any change.")

    def wanted(self, subject, mutant):
        if self.again is not None and f": {mutant.key}\n" not in self.again:
            return False
        if not re.search(self.options.only, mutant.key.split(": ")[0]):
            return False
        return not subject.entry(mutant) or (self.options.listed and subject.entry(mutant) == mutant.key)

    def examine(self, subject, items):
        """Prints and counts the survivors that the list lacks, and the entries that it should not have."""
        every, started = list(mutants(subject.tree)), sum(os.times()[:4])
        tried = [mutant for mutant in every if self.wanted(subject, mutant)]
        stale = subject.listed - {subject.entry(mutant) for mutant in every}
        items = [item for item in items if item.nodeid.startswith(tuple(self.options.tests or subject.tests))]
        memory = KILLERS / f"{subject.name}.json"
        killers = json.loads(memory.read_text(encoding="utf-8")) if memory.exists() else {}
        survivors = 0
        for mutant, killer in self.outcomes(subject, tried, items, killers):
            if killer and subject.entry(mutant):
                stale.add(mutant.key)
            elif not killer and not subject.entry(mutant):
                survivors += 1
                print(f"{subject.path}:{mutant.node.lineno}: {mutant.key}", flush=True)
        memory.parent.mkdir(parents=True, exist_ok=True)
        memory.write_text(json.dumps(killers), encoding="utf-8")
        for entry in sorted(stale):
            print(f"{subject.path}: listed, but no survivor: {entry}")
        listed = sum(bool(subject.entry(mutant)) for mutant in every)
        print(
            f"{subject.path}: {len(every)} changes, {listed} listed, {len(tried)} tried, {survivors} unexplained "
            f"({sum(os.times()[:4]) - started:.0f} s).",
            flush=True,
        )
        return survivors + len(stale)

    def outcomes(self, subject, tried, items, killers):
        """Each change with the test that noticed it. They run in a child, which is replaced if one ends it."""
        functions = {
            f.__code__.co_qualname: f
            for f in gc.get_objects()
            if isinstance(f, types.FunctionType) and f.__code__.co_filename == subject.module.__file__
        }
        done = 0
        while done < len(tried):
            reading, writing = os.pipe()
            if not (child := os.fork()):
                try:
                    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
                    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
                    os.close(reading)
                    gc.freeze()
                    for mutant in tried[done:]:
                        killer = self.killer(subject, mutant, functions, items, killers)
                        killers[mutant.key] = killer
                        os.write(writing, f"{killer}\n".encode())
                except Exception as error:
                    print(f"{subject.path}: could not try {mutant.key}: {error!r}", flush=True)
                    os.write(writing, b"\n")
                finally:
                    os._exit(0)
            os.close(writing)
            with os.fdopen(reading, encoding="utf-8") as answers:
                for answer in answers:
                    killers[tried[done].key] = answer.strip()
                    yield tried[done], answer.strip()
                    done += 1
            if os.waitpid(child, 0)[1] and done < len(tried):
                yield tried[done], "a crash, or no end"
                done += 1

    def killer(self, subject, mutant, functions, items, killers):
        """The first test that fails, or nothing. Cheap tests that have noticed changes nearby go first."""
        if lines := subject.lines(mutant):
            reaching = set().union(*(self.reach[subject.file, line] for line in lines))
            if reaching or not mutant.in_body or lines <= code_lines(functions.values()):
                items = [item for item in items if item in reaching or (not reaching and not mutant.in_body)]
        unit = mutant.key.split(": ")[0] + ": "
        kills, near = Counter(killers.values()), Counter(v for k, v in killers.items() if k.startswith(unit))

        def effort(item):
            last = item.nodeid == killers.get(mutant.key)
            return not last, self.cost[item] / (1 + kills[item.nodeid] + 20 * near[item.nodeid])

        until = time.process_time() + self.options.within
        with subject.changed(mutant, functions):
            for item in sorted(items, key=effort):
                if time.process_time() > until:
                    break
                signal.setitimer(signal.ITIMER_PROF, 1 + 5 * self.cost[item])  # ends this process
                passed = passes(item)
                signal.setitimer(signal.ITIMER_PROF, 0)
                if not passed:
                    return item.nodeid
        return ""


def code_lines(functions):
    """The lines that tracing can report. A constant that the compiler folded may stand on another."""
    return {line for function in functions for *_, line in function.__code__.co_lines()}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("modules", nargs="*", type=Path)
    parser.add_argument("--tests", nargs="+", help="instead of those in the lists")
    parser.add_argument("-k", default="", help="as for pytest")
    parser.add_argument("--only", default="", help="a pattern for the names of the functions and constants")
    parser.add_argument("--again", type=Path, help="try only the survivors in this earlier output")
    parser.add_argument(
        "--within", type=float, default=math.inf, help="seconds after which a change survives"
    )
    parser.add_argument("--listed", action="store_true", help="check that the listed changes still survive")
    options = parser.parse_args()
    listed = [Path(*path.stem.split(".")).with_suffix(".py") for path in sorted(LISTS.glob("*.txt"))]
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    subjects = [Subject(path) for path in options.modules or listed]
    if not options.tests and (bare := [subject.path for subject in subjects if not subject.tests]):
        parser.error(f"{bare[0]} has no list in {LISTS} that names its tests: write one, or give --tests.")
    tests = options.tests or list(dict.fromkeys(test for subject in subjects for test in subject.tests))
    settings.register_profile(
        "quick", derandomize=True, deadline=None, database=None, max_examples=25, phases=[Phase.generate]
    )
    settings.load_profile("quick")
    warnings.simplefilter("ignore", SyntaxWarning)
    plugin = Plugin(subjects, options)
    quiet = ["-qq", "-s", "-p", "no:cacheprovider", "--noconftest", "--assert=plain", "--disable-warnings"]
    pytest.main([*tests, "-k", options.k, *quiet], plugins=[plugin])
    return 2 if plugin.faults is None else int(plugin.faults > 0)


if __name__ == "__main__":
    sys.exit(main())
