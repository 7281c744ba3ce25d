"""The machine's states and faults, in the operator's words."""

from typing import TYPE_CHECKING

from app.acquisition.live import Progress
from app.config.programme import Programme, Wave
from app.config.toml_file import ConfigFile
from app.config.wire import Wire
from app.gui.machine import Machine, waits_for_operator
from app.gui.messages import in_words
from app.gui.theme import Tone
from app.laboratory.advice import advice as advice
from app.laboratory.next_specimen import is_loaded
from app.language import Translator
from evaluation.findings import Verdict, decimals_apart

if TYPE_CHECKING:
    from app.records.run_settings import Event
    from evaluation.crop_wire.results import Assessment


def ended_well(progress: Progress) -> bool:
    at_rest = progress.stopped and progress.cause != "not stopped"
    return progress.status == "complete" and at_rest and progress.unloaded is not False


def _lent_state(tr: Translator, progress: Progress) -> tuple[Tone, str]:
    if progress.moving:
        return "warning", tr("Moving")
    if is_loaded(progress.force_n, zeroed=False):
        return "warning", tr("Under load")
    return ("good", tr("Connected")) if progress.phase == "ready" else ("info", tr("Connecting"))


def machine_state(tr: Translator, machine: Machine) -> tuple[Tone, str]:
    """Between tests, a fault or a load that remains says more than that the rig is connected."""
    progress, over = machine.progress, machine.outcome
    if machine.lent and not machine.testing:
        return _lent_state(tr, machine.lent)
    if machine.stop_unanswered:
        return "bad", tr("Use the emergency stop")
    if machine.silent:
        return "bad", tr("No answer")
    if machine.by_hand and progress and progress.moving:
        return "warning", tr("Moving")
    if machine.by_hand and machine.loaded:
        return "warning", tr("Under load")
    if (progress := over or progress) is None:
        return "plain", tr("Not connected")
    if waits_for_operator(progress):
        return "warning", tr("Waiting for you")
    if progress.phase != "finished":
        states: dict[str, tuple[Tone, str]] = {
            "connecting": ("info", tr("Connecting")),
            "ready": ("good", tr("Connected")),
            "running": ("info", tr("Test running")),
            "paused": ("warning", tr("Paused, under load")),
            "unloading": ("warning", tr("Unloading")),
        }
        return states.get(progress.phase, ("info", tr(progress.phase)))
    if not (over or progress.mode == "manual"):  # its ending has been dealt with
        return "plain", tr("Not connected")
    if ended_well(progress):
        return "good", tr("Test finished")
    if progress.stopped and progress.cause == "operator":
        return "warning", tr("Stopped")
    if progress.stopped and progress.cause == "break" and progress.unloaded is not False:
        return "warning", tr("Specimen broke")
    return ("bad", tr("Fault")) if progress.cause or over else ("plain", tr("Not connected"))


def rig_warnings(tr: Translator, progress: Progress | None) -> list[str]:
    """What the operator must know before the connected rig moves."""
    if progress is None:
        return []
    return [
        tr(check["template"], **check.get("values") or {})
        if check.get("template")
        else in_words(tr, check["detail"])
        for check in progress.checks
        if check.get("warning") or not check["ok"]
    ]


def step_types(tr: Translator) -> dict[str, str]:
    return {
        "zero": tr("Zero"),
        "preload": tr("Preload"),
        "pull": tr("Pull to failure"),
        "unloading": tr("Unloading"),
        "ramp": tr("Ramp"),
        "hold": tr("Hold"),
        "sine": tr("Sine"),
        "half_sine": tr("Half sine"),
        "repeat": tr("Repeat"),
    }


def step_names(tr: Translator, *programmes: Programme) -> dict[str, str]:
    """By the name that a runner gives its step."""
    waves = [action for each in programmes for _, action in each.actions() if isinstance(action, Wave)]
    dutch = {wave.name: wave.name_nl for wave in waves if wave.name_nl and tr.language == "nl"}
    return step_types(tr) | {"checking the specimen": tr("Checking the specimen")} | dutch


def instrument_name(tr: Translator, key: str) -> str:
    if key.startswith("displacement["):
        return tr("Transducer {n}", n=key[13:-1])
    return {"frame": tr("Frame"), "load_cell": tr("Load cell"), "displacement": tr("Transducer")}.get(
        key, key
    )


def description(tr: Translator, file: ConfigFile) -> str:
    """A settings file's own words, in Dutch if it or the catalogue has them."""
    dutch = getattr(file, "description_nl", "") if tr.language == "nl" else ""
    return str(dutch or tr(file.description))


def wire_words(tr: Translator, wire: Wire) -> str:
    return tr("{wire}, limit {limit:g} N", wire=description(tr, wire) or wire.name, limit=wire.limit_n)


def run_status(tr: Translator, status: str) -> str:
    return {
        "complete": tr("complete"),
        "interrupted": tr("interrupted"),
        "aborted": tr("ended early"),
        "recording": tr("recording"),
    }.get(status, status)


def programme_title(tr: Translator, name: str) -> str:
    return {
        "static": tr("Static pull to failure"),
        "static-unload": tr("Static pull, with one unloading"),
        "spectrum": tr("Thirty-year load spectrum"),
        "spectrum-3466": tr("Thirty-year load spectrum at 3466 N"),
        "supplementary": tr("Supplementary cycles"),
        "wire-test": tr("Tensile test of bare wire"),
    }.get(name, name)


def kind_name(tr: Translator, kind: str) -> str:
    names = {
        "static": tr("static"),
        "spectrum": tr("spectrum"),
        "table": tr("table"),
        "wire-test": tr("wire test"),
    }
    return names.get(kind) or tr(kind)


def verdict_words(tr: Translator, verdict: Verdict) -> tuple[Tone, str]:
    words: dict[Verdict, tuple[Tone, str]] = {
        Verdict.PASS: ("good", tr("Passes")),
        Verdict.FAIL: ("bad", tr("Does not pass")),
        Verdict.INCONCLUSIVE: ("warning", tr("Inconclusive")),
    }
    return words[verdict]


def resistance_words(tr: Translator, assessment: "Assessment") -> str:
    """With enough digits that an R_d below the limit never reads as equal to it."""
    if not (assessment.static and (resistance := assessment.static.resistance)):
        return ""
    limit_n = assessment.criteria.limit_n
    design = tr.number(resistance.design_n, decimals_apart(resistance.design_n, limit_n))
    return tr("R_d {design} N, limit {limit:g} N", design=design, limit=limit_n)


def event_name(tr: Translator, event: "Event") -> str:
    """Where the kind says it all, just that. A fault keeps the runner's own words."""
    plain = {
        "started": tr("started"),
        "ended": tr("ended"),
        "break": tr("break"),
        "stopped": tr("stopped"),
        "paused": tr("paused"),
        "continued": tr("resumed"),
        "resumed": tr("resumed"),
        "interrupted": tr("interrupted"),
        "trigger": tr("trigger"),
    }
    return plain.get(event.kind) or in_words(tr, event.text)[:120]
