"""A Gymnasium environment for UAV-assisted mobile edge computing.

Importing this package only registers the environments. Everything else loads on first use.
"""

from pathlib import Path
from typing import TYPE_CHECKING

from uavmec_gym._errors import InputError
from uavmec_gym._lazy import lazy_attributes
from uavmec_gym._specs import register as _register

if TYPE_CHECKING:
    from uavmec_gym._core.records import DROP, LOCAL, WAIT
    from uavmec_gym._env.infos import UniformInfo
    from uavmec_gym._env.single import UAVMECEnv
    from uavmec_gym._env.vector import UAVMECVectorEnv
    from uavmec_gym._env.view import View
    from uavmec_gym._env.whatif.candidates_kernel import Evaluation
    from uavmec_gym._hooks.checking import check_extension
    from uavmec_gym._hooks.declarations import Control, State, Term
    from uavmec_gym._hooks.extension import Extension
    from uavmec_gym._hooks.world import World
    from uavmec_gym._scenario.model import Scenario
    from uavmec_gym.policies._envs.agents import parallel_vector_env
    from uavmec_gym.policies._envs.pettingzoo_entry import parallel_env

__version__ = "0.3.0"
__all__ = [
    "DROP",
    "LOCAL",
    "WAIT",
    "Control",
    "Evaluation",
    "Extension",
    "InputError",
    "Scenario",
    "State",
    "Term",
    "UAVMECEnv",
    "UAVMECVectorEnv",
    "UniformInfo",
    "View",
    "World",
    "check_extension",
    "parallel_env",
    "parallel_vector_env",
]

# In a checkout, policies/, train/ and benchmarks/ sit beside this folder, not inside it.
_HERE = Path(__file__).parent
if not (_HERE / "policies").is_dir():
    __path__.append(str(_HERE.parent))

if not TYPE_CHECKING:
    __getattr__ = lazy_attributes(
        __name__,
        **dict.fromkeys(("DROP", "LOCAL", "WAIT"), "_core.records"),
        **dict.fromkeys(("Control", "State", "Term"), "_hooks.declarations"),
        Evaluation="_env.whatif.candidates_kernel",
        Extension="_hooks.extension",
        World="_hooks.world",
        check_extension="_hooks.checking",
        Scenario="_scenario.model",
        UAVMECEnv="_env.single",
        UAVMECVectorEnv="_env.vector",
        UniformInfo="_env.infos",
        View="_env.view",
        parallel_env="policies._envs.pettingzoo_entry",
        parallel_vector_env="policies._envs.agents",
    )

_register()
