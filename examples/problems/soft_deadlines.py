"""What `soft_deadlines.toml` needs."""

from uavmec_gym import LOCAL, Extension, State, Term


class SoftDeadlines(Extension):
    """Late tasks run and are charged for. Each device has a fixed SNR for a watt."""

    due_range_s: tuple[float, float] = (0.1, 0.9)
    snr_range_db: tuple[float, float] = (5.0, 14.0)
    longest_s: float = 1.0
    joules_per_cycle_hz: float = 5e-27

    snr_db = State("device")
    due_s = State("device", observed=True)
    late_s = Term("device")
    uncounted_s = Term("device")  # the part of a delay past `longest_s`
    computing_j = Term("device")

    def begin(self, world):
        """Draw the channels."""
        world["snr_db"][:] = _between(world, "snr", *self.snr_range_db)

    def arrivals(self, world, tasks):
        """Draw the new tasks' deadlines."""
        world["due_s"][:] = _between(world, "due", *self.due_range_s)
        return tasks

    def gain(self, world, gain):
        """Give the gain that makes the SNR."""
        gain[:] = 10 ** ((world["snr_db"][..., None] + world.scenario.channel.noise_dbm - 30) / 10)
        return gain

    def cpu_share(self, world, share):
        """Give each task one unit of the server."""
        share[:] = 1 / world.servers["cores"]
        return share

    def after_slot(self, world):
        """Charge for lateness and local computing."""
        started = world.started
        counted_s = started["delay_s"].clip(0, self.longest_s)
        world["uncounted_s"][:] = started["delay_s"] - counted_s
        world["late_s"][:] = (counted_s - world["due_s"]).clip(0)
        cycles_hz = 1e18 * started["gigacycles"] * world.devices["cpu_ghz"]
        world["computing_j"][:] = self.joules_per_cycle_hz * cycles_hz * (started["place"] == LOCAL)


def _between(world, name, low, high):
    return low + (high - low) * world.uniform(name, "device")
