"""A shape's sliders as the viewer's editor lays them out, to be typed in by hand."""

from html import escape

from fitting.sources.secondlife.fit import ShapeFit
from fitting.sources.secondlife.parameters import Parameter

_TABS = ("body", "head", "eyes", "ears", "nose", "mouth", "chin", "torso", "legs")
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 64rem; margin: 2rem auto;
       padding: 0 1rem }
main { columns: 19rem; column-gap: 3rem } section { break-inside: avoid; padding-bottom: 1rem }
h2 { margin: 0; border-bottom: 1px solid #d3d9e2 } table { width: 100% }
th { text-align: left; font-weight: inherit }
td { text-align: right; font-variant-numeric: tabular-nums }
tr { color: #5a6575 } tr.fitted { color: inherit; font-weight: 600 }
"""


def slider_page(fit: ShapeFit, name: str) -> str:
    """With the sliders that were not fitted too, since some of them move the head."""
    shape, fitted = fit.shape, {slider.id for slider, _ in fit.sliders}
    shown = [
        slider
        for slider in sorted(fit.character.parameters.values(), key=lambda slider: slider.order)
        if slider.in_shape and slider.sex in ("both", fit.sex)
    ]

    def row(slider: Parameter) -> str:
        value = round(slider.slider(shape.get(slider.id, slider.default)))
        kind = "fitted" if slider.id in fitted else "kept"
        return f'<tr class="{kind}"><th>{escape(slider.label)}</th><td>{value}</td></tr>'

    tabs = "\n".join(
        f"<section><h2>{tab.title()}</h2><table>{rows}</table></section>"
        for tab in _TABS
        if (rows := "".join(row(slider) for slider in shown if slider.tab == tab))
    )
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{escape(name)}</title><style>{_STYLE}</style>
<h1>{escape(name)}</h1>
<p>Edit a shape that you may modify, choose <b>{fit.sex}</b>, and type these in, tab by tab.
The bold ones were fitted to the face. The others are those of the body that it was fitted on.</p>
<main>{tabs}</main>
</html>
"""
