"""`UAVMEC-v0`."""

import functools
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode

from uavmec_gym._core.records import Array
from uavmec_gym._env import spaces
from uavmec_gym._env.curriculum import Curriculum, HasCurriculum, load_scenario
from uavmec_gym._env.form import Form, WholeForm, checked_mode
from uavmec_gym._env.infos import single_info
from uavmec_gym._env.record import Recorder
from uavmec_gym._env.simulator import Simulator
from uavmec_gym._env.vector import Fork, Seeds, UAVMECVectorEnv
from uavmec_gym._env.view import View
from uavmec_gym._errors import InputError, check_choice, shown
from uavmec_gym._forwarding import MARK
from uavmec_gym._scenario.model import ScenarioSource
from uavmec_gym._seeds import checked_seed, episode_seed
from uavmec_gym._specs import HasSpec

if TYPE_CHECKING:
    from uavmec_gym._render.viewer import Viewer


class UAVMECEnv(HasCurriculum[Form], HasSpec, gymnasium.Env[Array, Array]):
    """Devices with computing tasks, served by ground stations and UAVs.

    A step is one slot. For each device's oldest task, the action scores `drop`, `local` and each
    server, and names a CPU share and a price; it also gives each UAV a velocity, which is read in
    an epoch's last slot. The environment carries out what the rules allow. The reward is the
    utility of the tasks that started. The episode terminates after the last slot, whose `info`
    holds `"metrics"`.

    Args:
        scenario: A preset's name, a TOML or JSON file, or a `Scenario`.
        reward: By default, the scenario's objective. Train on `"gain"` if that has a weight on
            `missed`. `"system"` and `"service"` are the utilities.
        record: Keep every task and position for `record()`.
        render_mode: `"rgb_array"`, `"human"` or None.
        **overrides: Scenario keys, group by group: `devices={"count": 60}`.
    """

    metadata = {"render_modes": ["human", "rgb_array"], "render_fps": 10, **MARK}  # noqa: RUF012

    def __init__(
        self,
        scenario: ScenarioSource = "paper",
        *,
        reward: str | None = None,
        record: bool = False,
        render_mode: str | None = None,
        **overrides: Any,
    ) -> None:
        if render_mode is not None:
            check_choice("render_mode", render_mode, self.metadata["render_modes"])
        if not isinstance(record, bool):
            raise InputError(f"record must be True or False, not {shown(record)}")
        check_single_mode(overrides.pop("autoreset_mode", AutoresetMode.NEXT_STEP))
        build = functools.partial(WholeForm, reward=reward, size=1, record=record)
        self._curriculum = Curriculum(build, load_scenario(scenario, overrides))
        self.render_mode, self._records = render_mode, record
        self._viewer: Viewer | None = None
        self._simulator = self._curriculum.form.simulator
        self._adopt(self._curriculum.form)
        self.observation_space, self.action_space = self._curriculum.form.spaces
        self._action_shape = self.action_space.shape or ()

    def _adopt(self, form: Form) -> None:
        form.simulator.watchers = self._simulator.watchers
        self._curriculum.form, self._simulator = form, form.simulator
        self._recorder = Recorder(form.simulator) if self._records else None
        self._slots = form.scenario.time.slots
        self._slot: int | None = None
        self._close_window()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Begin an episode. All of its randomness follows from the seed and the scenario.

        Scenario keys in `options` apply from this reset on.
        """
        seed = checked_seed(seed)
        self._curriculum.read(options)
        if self._curriculum.move_on():
            self._adopt(self._curriculum.form)
        super().reset(seed=seed)
        observations = self._simulator.reset(np.arange(1), [episode_seed(seed, self.np_random)])
        self._arrive_at(0)
        return observations[0], {}

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Play one slot. A bad action raises `ValueError` and changes nothing."""
        if self._slot is None or self._slot == self._slots:
            raise ResetNeeded("the episode is over or has not begun: call reset()")
        actions = spaces.as_array("the action", action, spaces.FLOAT32, self._action_shape)[None]
        observations, rewards, reports, terms = self._simulator.step(actions)
        self._arrive_at(self._slot + 1)
        info = single_info(reports, terms, self._simulator.has_terms)
        terminated = self._slot == self._slots
        if terminated:
            info["metrics"] = self.metrics()
        return observations[0], rewards.item(), terminated, False, info

    def _arrive_at(self, slot: int) -> None:
        self._slot = slot
        if self._simulator.can_end_early:
            self._slots = slot + int(self._simulator.slots_left.item())
        if self._recorder:
            self._recorder.note(slot)
        for watch in self._simulator.watchers:
            watch(self._simulator)
        if self.render_mode == "human":
            self.render()

    def view(self, observation: Array) -> View:
        """Return an observation with its values named, in real units."""
        return View(self.scenario, observation)

    def fork(self, seed: Seeds, num_envs: int = 1) -> UAVMECVectorEnv:
        """Return a batch that steps on from the present slot, without a reset.

        The present slot keeps its draws, and from the next each world has a future of its own.
        (`copy.deepcopy` would replay the true one.) This environment is untouched.

        Args:
            seed: World i's future follows from `seed + i`, or from entry i of a list. Worlds with
                one seed share a future. None of them is the real one, whatever the seed.
            num_envs: How many worlds.
        """
        return Fork(self._simulator, seed, num_envs, 0)

    def metrics(self) -> dict[str, float]:
        """Return the metrics of the episode so far."""
        self._need_episode()
        measured = self._simulator.metrics()
        return {name: values.item() for name, values in measured.items()}

    def record(self) -> dict[str, Any]:
        """Return the episode so far: its tasks, devices, servers, positions and charges."""
        if self._recorder is None:
            raise InputError("nothing was recorded: make the environment with record=True")
        self._need_episode()
        return self._recorder.record()

    def render(self) -> Any:
        """Return the present slot as an RGB array, or show it in a window."""
        if self.render_mode is None:
            gymnasium.logger.warn("render() needs an environment made with a render_mode")
            return None
        self._need_episode()
        if self._viewer is None:
            from uavmec_gym._render.viewer import Viewer  # Matplotlib is slow to import

            self._viewer = Viewer(self.scenario, self.render_mode, self.metadata["render_fps"])
        return self._viewer.render(self._simulator.batch)

    def close(self) -> None:
        """Close the window, if there is one."""
        self._close_window()

    def _close_window(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def _need_episode(self) -> None:
        if self._slot is None:
            raise ResetNeeded("there is no episode yet: call reset()")

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_viewer": None}


def simulator_of(env: UAVMECEnv) -> Simulator:
    """Return the batch of one world behind an environment."""
    return env._simulator


def follow(env: UAVMECEnv, form: Form) -> None:
    """Have an environment record and show the slot that another form has brought a world to."""
    if form.simulator is not simulator_of(env):
        env._adopt(form)
    env._arrive_at(int(form.simulator.batch.clock.item()[0]))


def check_single_mode(autoreset_mode: AutoresetMode | str) -> None:
    """Refuse a mode that `make_vec` hands to single environments, and will not itself follow."""
    if (mode := checked_mode(autoreset_mode)) is not AutoresetMode.NEXT_STEP:
        raise InputError(
            'with vectorization_mode="sync" or "async", Gymnasium takes the mode as '
            f'vector_kwargs={{"autoreset_mode": "{mode.value}"}}. A single environment has none.'
        )
