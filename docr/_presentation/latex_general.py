"""The general form of a case's formulation, with only the features that the case uses."""

from collections.abc import Iterator
from typing import NamedTuple

from docr._presentation.latex_expressions import as_number, as_text
from docr.cases import Case
from docr.cases.case import devices, operating_points, primary_limits
from docr.cases.errors import listing
from docr.cases.records import Characteristic, TimeLimits, highset_time

_DIAL, _PLUG = r"\mathit{TDS}_i", r"\mathit{PS}_i"
_EACH = r"\text{each relay } i"
_PAIR = r"\text{each fault } f \text{ and backup } j"


class Line(NamedTuple):
    mathematics: str
    note: str = ""
    component: str = ""
    """In the general form, the name of the model's constraint that it stands for."""


def general_objective(case: Case, digits: int) -> Line:
    weighted = any(fault.weight != 1 for fault in case.faults)
    time = "T_f"
    if case.backup_weight:
        factor = as_number(case.backup_weight, digits) if case.backup_weight != 1 else ""
        time = rf"\Big(T_f + {factor}\sum_j T_{{f,j}}\Big)"
    note = r"\text{over the faults } f" + r"\text{, weighted}" * weighted
    return Line(rf"\sum_f {'w_f ' * weighted}{time}", note)


def general_constraints(case: Case, formulation: str, digits: int) -> Iterator[Line]:
    yield from _on_times(case)
    yield from _on_dials(case, formulation)
    if formulation != "lp":
        yield from _on_plugs(case, formulation, digits)
    if _chooses(case):
        note = r"\text{one of its curves } c"
        yield Line(r"\textstyle\sum_c z_{i,c} = 1, \quad z_{i,c} \in \{0, 1\}", note, "one_curve")


def general_definitions(case: Case, formulation: str, cti: str, digits: int) -> Iterator[Line]:
    relays = {relay.id: relay for relay in case.relays}
    yield Line("T_f = t_i(I_f)", r"\text{the primary } i \text{ sees } I_f \text{ amperes}")
    primaries = [(relays[f.primary], f.current) for f in case.faults if f.primary in relays]
    if any(highset_time(*primary) is not None for primary in primaries):
        yield Line("T_f = H_i", r"\text{instead, if } I_f \text{ reaches its high-set}")
    if len(primaries) < len(case.faults):
        note = as_text("instead, for a fuse: its clearing time")
        yield Line(r"T_f = t_i^{\text{clear}}(I_f)", note)
    if case.pair_count:
        yield Line("T_{f,j} = t_j(I_{f,j})", r"\text{the backup } j \text{ sees } I_{f,j}")
    if any(id not in relays for fault in case.faults for id in fault.backups):
        note = as_text("instead, for a fuse: its melting time")
        yield Line(r"T_{f,j} = t_j^{\text{melt}}(I_{f,j})", note)
    yield Line(f"t_i(I) = {_curve(case, digits)}", as_text("the operating time"))
    multiple = rf"\frac{{I}}{{\mathit{{CT}}_i \, {_PLUG}}}"
    note = r"\text{the multiple of pickup}"
    if any(caps := [relay.max_multiple for relay in case.relays]):
        multiple = rf"\min\left({multiple}, M_i^{{\max}}\right)"
        note += r"\text{, capped}" if all(caps) else r"\text{, with any cap}"
    yield Line(f"M_i(I) = {multiple}", note)
    if formulation == "lp":
        yield Line(rf"{_PLUG} \text{{ is given}}", as_text("so times are linear in the dials"))
    if any(
        highset_time(relays[id], current) is not None
        for _, _, id, current in operating_points(case)
    ):
        yield Line(r"H_i \text{ is given}", as_text("the time of a high-set stage"))
    if case.pair_count:
        own = _interval(case) != r"\mathit{CTI}"
        note = "seconds, unless the pair has its own" if own else "seconds"
        yield Line(f"{_interval(case)} = {cti}", as_text(note))


def _interval(case: Case) -> str:
    return r"\mathit{CTI}" + "_{f,j}" * any(fault.cti is not None for fault in case.faults)


def _on_times(case: Case) -> Iterator[Line]:
    relays = {relay.id: relay for relay in case.relays}
    backups = [(relays.get(id), at) for fault in case.faults for id, at in fault.backups.items()]
    if backups:
        yield Line(rf"T_{{f,j}} - T_f \ge {_interval(case)}", _PAIR, "coordination")
    if any(relay and highset_time(relay, at) is not None for relay, at in backups):
        note = r"\text{if } I_{f,j} \text{ reaches the high-set}"
        yield Line(rf"H_j - T_f \ge {_interval(case)}", note, "highset_coordination")
    by_id = devices(case)
    limits = [primary_limits(by_id[fault.primary], fault) for fault in case.faults]
    yield from _limited("T_f", "T_f", limits, r"\text{each fault } f", "time_limit")
    limits = [relay.backup_time if relay else TimeLimits() for relay, _ in backups]
    yield from _limited("T_{f,j}", "B_j", limits, _PAIR, "backup_limit")


def _limited(
    time: str, limit: str, limits: list[TimeLimits], each: str, component: str
) -> Iterator[Line]:
    sides = {(given.min is not None, given.max is not None) for given in limits}
    low, high = any(side[0] for side in sides), any(side[1] for side in sides)
    if low or high:
        text = rf"{limit}^{{\min}} \le " * low + time + rf" \le {limit}^{{\max}}" * high
        yield Line(text, each + r"\text{, where given}" * (len(sides) > 1), component)


def _on_dials(case: Case, formulation: str) -> Iterator[Line]:
    fixed = [bool(relay.tds.fixed) for relay in case.relays]
    if not all(fixed):
        yield Line(_ranged(_DIAL), _those([not each for each in fixed], "whose dial can be set"))
    if any(fixed):
        yield Line(rf"{_DIAL} \text{{ is given}}", _those(fixed, "with a fixed dial"))
    stepped = [bool(relay.tds.step and not relay.tds.fixed) for relay in case.relays]
    if formulation == "minlp" and any(stepped):
        yield Line(_stepped(_DIAL, "n"), _those(stepped, "with dial steps"), "tds_on_step")


def _on_plugs(case: Case, formulation: str, digits: int) -> Iterator[Line]:
    plugs = [relay.ps for relay in case.relays]
    if any(free := [plug.span is not None for plug in plugs]):
        yield Line(_ranged(_PLUG), _those(free, "whose plug can be set"))
        least = as_number(case.min_multiple, digits)
        note = r"\text{each current } I \text{ that } i \text{ must answer}"
        yield Line(rf"{least} \, \mathit{{CT}}_i \, {_PLUG} \le I", note, "sensitivity")
    if not all(free):
        fixed = [not each for each in free]
        yield Line(rf"{_PLUG} \text{{ is given}}", _those(fixed, "with a fixed plug"))
    if formulation != "minlp":
        return
    if any(stepped := [bool(plug.step and not plug.values) for plug in plugs]):
        yield Line(_stepped(_PLUG, "k"), _those(stepped, "with plug steps"), "ps_on_step")
    if any(listed := [bool(plug.values) for plug in plugs]):
        note = _those(listed, "with listed plugs")
        yield Line(rf"{_PLUG} = \textstyle\sum_v P_{{i,v}} \, y_{{i,v}}", note, "ps_on_value")
        note = r"\text{one of its values } P_{i,v}"
        yield Line(r"\textstyle\sum_v y_{i,v} = 1, \quad y_{i,v} \in \{0, 1\}", note, "one_ps")


def _ranged(setting: str) -> str:
    return rf"{setting}^{{\min}} \le {setting} \le {setting}^{{\max}}"


def _stepped(setting: str, count: str) -> str:
    steps = rf"{count}_i \, \Delta{setting}, \quad {count}_i \in \{{0, 1, \dots\}}"
    return rf"{setting} = {setting}^{{\min}} + {steps}"


def _those(applies: list[bool], which: str) -> str:
    return _EACH if all(applies) else _EACH + as_text(f" {which}")


def _chooses(case: Case) -> bool:
    return any(len(relay.curve) > 1 for relay in case.relays)


def _curve(case: Case, digits: int) -> str:
    """Eq. 2, with a branch for each form of curve."""
    forms: dict[type, set[Characteristic]] = {}
    for curve in (curve for relay in case.relays for curve in relay.curve):
        forms.setdefault(type(curve), set()).add(curve)
    index = "c" if _chooses(case) else "i"
    times = [_form(curves, index, digits) for curves in forms.values()]
    if times[1:]:
        names = (listing(sorted(curve.name for curve in curves), 3) for curves in forms.values())
        rows = (f"{time} & {as_text(f'on {on}')}" for time, on in zip(times, names, strict=True))
        times = [r"\begin{cases}" + r" \\ ".join(rows) + r"\end{cases}"]
    return rf"\sum_c z_{{i,c}} \, {times[0]}" if index == "c" else times[0]


def _form(curves: set[Characteristic], index: str, digits: int) -> str:
    """The time on curves of one form. A constant that they all share is written as its number."""

    def constant(key: str, symbol: str) -> str:
        first, *others = {getattr(curve, key) for curve in curves}
        return f"{symbol}_{index}" if others else as_number(first, digits)

    time, delay = f"{_DIAL} {next(iter(curves)).latex(constant, 'M_i(I)')}", constant("L", "L")
    if delay == "0":
        return time
    return rf"\left[{time} + {delay}\right]" if index == "c" else f"{time} + {delay}"
