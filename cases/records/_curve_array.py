"""Many curves of any forms side by side, with their caps, evaluated by numpy."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask
from docr.cases.records._characteristic import Characteristic

_MANY = 1000


class CurveArray(NamedTuple):
    """An array of curves. A current and a plug may be in any one unit."""

    listed: list[Characteristic]
    """The curves as they were given to `of`."""
    which: Ints
    """For each element, its place in `listed`."""
    L: Floats
    cap: Floats
    """The multiple of pickup above which the curve is flat; inf if there is none."""
    forms: list[tuple[Mask, Characteristic]]
    """For each form, its elements, and one curve whose constants are arrays."""

    @classmethod
    def of(cls, capped: Sequence[tuple[Characteristic, float | None]]) -> Self:
        """One element for each curve and its cap."""
        curves, forms = [curve for curve, _ in capped], []
        for form, example in {type(curve): curve for curve in curves}.items():
            # The elements of other forms get valid constants too, whose results are not used.
            rows = [(curve if type(curve) is form else example).constants for curve in curves]
            arrays = {key: np.array([row[key] for row in rows]) for key in rows[0]}
            mask = np.array([type(curve) is form for curve in curves])
            forms.append((mask, example.model_copy(update=arrays)))
        adders, caps = [curve.L for curve in curves], [cap or np.inf for _, cap in capped]
        return cls(curves, np.arange(len(curves)), np.array(adders), np.array(caps), forms)

    @classmethod
    def of_many(cls, capped: Sequence[tuple[Characteristic, float | None]]) -> Self:
        """As `of`, for many relays: a curve and cap that they share is listed only once."""
        distinct = {(id(curve), cap): (curve, cap) for curve, cap in capped}
        place = {key: at for at, key in enumerate(distinct)}
        index = np.array([place[id(curve), cap] for curve, cap in capped], dtype=np.intp)
        return cls.of([*distinct.values()]).take(index)

    def take(self, index: Ints) -> Self:
        """The elements at `index`, in its shape."""

        def taken(values: Any) -> Any:
            # Most constants are the same for all relays, and need no memory for each element.
            if index.size > _MANY and (len(values) == 1 or not values.strides[0]):
                return np.broadcast_to(values[0], index.shape)
            return values[index]

        forms = [
            (taken(mask), form.model_copy(update={k: taken(v) for k, v in form.constants.items()}))
            for mask, form in self.forms
        ]
        used = forms[1:] and [form for form in forms if form[0].any()]
        which, adder, cap = map(taken, (self.which, self.L, self.cap))
        return type(self)(self.listed, which, adder, cap, used or forms)

    def each(self, attribute: Callable[[Characteristic], Any]) -> Any:
        """An attribute of each element's curve, such as a promise."""
        return np.array([attribute(curve) for curve in self.listed])[self.which]

    def factor(self, current: Any, plug: Any) -> Floats:
        """Seconds per unit of dial, above the threshold. It never falls as the plug rises."""
        multiple = np.minimum(current / plug, self.cap)
        return self._by_form(lambda form: form.factor(multiple))

    def time(self, tds: Any, multiple: Any) -> Floats:
        """The operating time; inf where the relay does not pick up."""
        with np.errstate(all="ignore"):
            time = tds * self.factor(multiple, 1.0) + self.L
        return np.where(multiple > self.each(lambda curve: curve.threshold), time, np.inf)

    def plug(self, current: Floats, factor: Floats) -> Floats:
        """The least plug that gives at least `factor`; 0 where every plug does."""
        with np.errstate(all="ignore"):
            plug = current / self._by_form(lambda form: form.inverse(factor))
            flat = self._by_form(lambda form: form.factor(self.cap))
        return np.where(factor <= flat * (1 + 1e-13), 0.0, plug)

    def slope_bounds(self, current: Floats, low: Floats, high: Floats) -> Floats:
        """The least and greatest d factor / d ln plug between two plugs, without the cap."""
        ends = current / high, current / low
        return self._by_form(lambda form: np.array(form.slope_bounds(*ends)))

    def _by_form(self, function: Callable[[Characteristic], Floats]) -> Floats:
        if len(self.forms) < 2:
            return function(self.forms[0][1]) if self.forms else np.empty(0)
        masks, forms = zip(*self.forms, strict=True)
        with np.errstate(all="ignore"):
            return np.select(masks, [*map(function, forms)])
