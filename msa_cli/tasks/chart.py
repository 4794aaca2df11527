"""``msa chart``: the key and the chords of a piece whose form is known."""

from dataclasses import fields, replace
from typing import Any

from msa_cli.errors import ConfigError
from msa_cli.harmony.network import own_model
from msa_cli.harmony.stage import HeardHarmony, chord_spans, key_spans
from msa_cli.harmony.transposing import AnyResult, transposed
from msa_cli.results import Chart, Result

HIGHEST_CAPO = 12
WIDEST_TRANSPOSITION = 12


def check_pitch_options(transpose: Any, capo: Any) -> None:
    for name, value, least, most in (
        ("transpose", transpose, -WIDEST_TRANSPOSITION, WIDEST_TRANSPOSITION),
        ("capo", capo, 0, HIGHEST_CAPO),
    ):
        if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
            raise ConfigError(f"{name} must be a whole number from {least} to {most}, not {value!r}")


def with_harmony(form: AnyResult, harmony: HeardHarmony, **options: bool) -> AnyResult:
    """``form`` with its keys and chords. ``options`` are those of ``harmony.chords.find_chords``."""
    keys = key_spans(harmony, form)
    warnings = [harmony.fallback, None if keys else "no harmony was heard, so there is no key and no chord"]
    provenance: dict[str, Any] = {"chart": {"model": own_model().sha256, "madmom": harmony.with_madmom}}
    return replace(
        form,
        key=harmony.key,
        keys=keys,
        chords=chord_spans(harmony, form, keys, **options),
        warnings=[*form.warnings, *filter(None, warnings)],
        provenance=form.provenance | provenance | ({"fallback": True} if harmony.fallback else {}),
    )


def to_chart(result: Result, transpose: int = 0, capo: int = 0) -> Chart:
    """The chart of a result that has chords. ``transpose`` counts from the recording's pitch."""
    earlier = result.provenance.get("chart", {})
    moved = transposed(result, transpose - earlier.get("transpose", 0))
    values = {field.name: getattr(moved, field.name) for field in fields(Result)}
    values["provenance"] = result.provenance | {"chart": earlier | {"transpose": transpose, "capo": capo}}
    values["extra"] = {name: value for name, value in result.extra.items() if name not in ("key", "keys", "chords")}
    return Chart(**values)
