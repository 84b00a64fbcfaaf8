"""A picture as a file that needs no network, neither to be made nor to be read."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from owl_temporal.errors import InputError

PNG_SCALE = 2
_SUFFIXES = (".html", ".htm", ".svg", ".png")


def renderer(path: Path) -> Callable[[Any], bytes]:
    suffix = path.suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(f"Cannot draw to {path}: its name must end in .html, .svg or .png.")
    try:
        import altair  # noqa: F401
        import vl_convert
    except ImportError:
        raise InputError("Picture files need an extra. In a clone of owl-temporal: pip install '.[plot]'") from None

    def render(chart: Any) -> bytes:
        spec = chart.to_dict(validate=False)
        if suffix == ".png":
            return vl_convert.vegalite_to_png(spec, scale=PNG_SCALE, allowed_base_urls=[])
        if suffix == ".svg":
            return vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]).encode()
        return vl_convert.vegalite_to_html(spec, bundle=True).encode()

    return render
