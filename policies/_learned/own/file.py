"""An agent file with a pickle beside it, for what NumPy alone cannot play."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from uavmec_gym._core.records import Array
from uavmec_gym._errors import InputError, cause_of
from uavmec_gym._lazy import require_extra
from uavmec_gym.policies._learned.agent_file import AgentFile, Network
from uavmec_gym.policies._user_code.packing import unpacked

FILE_MEMBER, PICKLE_MEMBER = "own_agent.npz", "own_agent.pkl"

Wrapper = Callable[[Any], Any]


class Contents(NamedTuple):
    """What the pickle holds."""

    network: Any  # a Stable-Baselines3 policy, or PyTorch's layers for each kind of agent
    reward: str  # the one that the wrappers are used to
    wrappers: list[Wrapper]  # around each environment, innermost first
    vec_wrappers: list[Wrapper]  # around all of them


class OwnFile(AgentFile):
    """Its arrays hold the normalisation. Reading it runs no code, but playing it does."""

    def __init__(self, file: AgentFile, pickled: bytes) -> None:
        super().__init__(file.header, file.arrays, file.source)
        self.pickled = pickled

    def __reduce__(self) -> tuple[Any, ...]:
        return OwnFile, (AgentFile(self.header, self.arrays, self.source), self.pickled)

    @contextlib.contextmanager
    def opened(self) -> Iterator[Contents]:
        """Yield a new copy of the contents, whose code can meanwhile import the user's modules."""
        require_extra("train", f"the agent in {self.source}")
        with contextlib.ExitStack() as stack:
            try:
                contents = Contents(*stack.enter_context(unpacked(self.pickled)))
            except Exception as error:
                raise InputError(
                    f"{self.source} is damaged, or needs the versions of Python and of the "
                    f"libraries that it was trained with ({cause_of(error)})"
                ) from None
            if hasattr(policy := contents.network, "set_training_mode"):
                policy.set_training_mode(False)
                policy.set_training_mode = lambda _: None  # again in each step, it doubles the cost
            yield contents

    @functools.cached_property
    def contents(self) -> Contents:
        """One copy for all episodes."""
        with self.opened() as contents:
            return contents

    def network(self, stack: str, inputs: int, outputs: int) -> Network:
        """Return the layers of one kind of agent."""
        layers = self.contents.network[stack]
        if (layers[0].in_features, layers[-1].out_features) != (inputs, outputs):
            raise self.misfit()
        return functools.partial(_run_stack, self, stack)


def _run_stack(file: OwnFile, stack: str, rows: Array, worlds: Array | None) -> Array:
    import torch

    with torch.no_grad():
        outputs: Array = file.contents.network[stack].eval()(torch.from_numpy(rows)).numpy()
    return outputs


def predict(policy: Any, observations: Array, masks: Array | None) -> Any:
    """Return a Stable-Baselines3 policy's deterministic actions."""
    options = {} if masks is None else {"action_masks": masks}
    return policy.predict(observations, deterministic=True, **options)[0]
