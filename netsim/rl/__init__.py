"""Environments for learning, in which agents switch the small cells. docs/learning.md describes them."""

try:
    import gymnasium
    import pettingzoo  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f"netsim.rl needs {error.name}. Install netsim with its extra 'rl': pip install 'hetnet-netsim[rl]', "
        "or in a checkout pip install '.[rl]'",
        name=error.name,
    ) from None

from netsim.rl.observation import observe
from netsim.rl.parallel import parallel_env

__all__ = ["observe", "parallel_env"]

gymnasium.register("HetNet-v0", entry_point="netsim.rl.central:HetNetEnv")
