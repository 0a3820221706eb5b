"""What both environments do with their arguments."""

from netsim.errors import ScenarioError


def refuse_rendering(render_mode: object) -> None:
    """Training libraries pass render_mode=None, though there is nothing to render."""
    if render_mode is not None:
        raise ScenarioError(
            f"render_mode can't be {render_mode!r:.80}, since the environment draws nothing. Leave it out, "
            "or give None."
        )
