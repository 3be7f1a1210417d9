"""The extensions that we ship. Each uses only the public interface, so copy one to start from."""

from uavmec_gym.extensions._altitude import Altitude
from uavmec_gym.extensions._backlog import Backlog
from uavmec_gym.extensions._blockage import Blockage
from uavmec_gym.extensions._cpu_control import CpuControl
from uavmec_gym.extensions._device_battery import DeviceBattery
from uavmec_gym.extensions._equal_cpu import EqualCpu
from uavmec_gym.extensions._fair_service import FairService
from uavmec_gym.extensions._inertia import Inertia
from uavmec_gym.extensions._one_radio import OneRadio
from uavmec_gym.extensions._power_control import PowerControl
from uavmec_gym.extensions._relay import Relay
from uavmec_gym.extensions._rician import Rician
from uavmec_gym.extensions._shared_band import SharedBand

__all__ = [
    "Altitude",
    "Backlog",
    "Blockage",
    "CpuControl",
    "DeviceBattery",
    "EqualCpu",
    "FairService",
    "Inertia",
    "OneRadio",
    "PowerControl",
    "Relay",
    "Rician",
    "SharedBand",
]
