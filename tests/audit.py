"""Checks a recorded episode against every rule of the model, with formulas of its own."""

import numpy as np
from numpy.testing import assert_allclose
from pytest import approx  # noqa: PT013

from uavmec_gym._scenario.setting import upload_cap_s

ROUNDING = 1e-9


def audit(env, episode):
    scenario, record = env.scenario, env.record()
    tasks = record["tasks"]
    _check_counts(tasks, episode.metrics)
    _check_rewards(env, tasks, episode)
    _check_queues(scenario, record, len(episode.rewards))
    _check_servers(scenario, record)
    _check_movement(env, record, episode)
    if not scenario.extensions:  # which may change any of these formulas
        _check_local(scenario, record)
        _check_backlogs(env, record, episode)
        _check_trades(scenario, record)
        _check_must_run(env, record, episode)
        _check_links(env, record, episode)
        _check_batteries(env, record, episode)
        _check_terms(env, record, episode)
    observations = np.array(episode.observations)
    assert observations.dtype == np.float32
    assert (observations >= env.observation_space.low).all()
    assert (observations <= env.observation_space.high).all()


def _slot(scenario, time_s):
    return np.rint(time_s / scenario.time.slot_s).astype(int)


def _free_from(scenario, tasks, held_s):
    """Return the first slot in which what tasks took at their start is free again."""
    held = np.ceil(np.minimum(held_s / scenario.time.slot_s, 1e9) - 2 * ROUNDING).astype(int)
    return _slot(scenario, tasks["start_s"]) + np.maximum(held * scenario.carry_over, 1)


def _here_s(record, tasks):
    cpu_ghz = record["devices"]["cpu_ghz"][tasks["device"]]
    assert not tasks["kept_share"][cpu_ghz == 0].any()
    return tasks["kept_share"] * tasks["gigacycles"] / np.where(cpu_ghz, cpu_ghz, 1)


def _group(scenario, j):
    return scenario.stations if j < scenario.server_count - scenario.uavs.count else scenario.uavs


def _device_scale_j(scenario, devices):
    scale_j = 3600 * scenario.devices.energy_wh_per_ghz * devices["cpu_ghz"]
    return np.where(scale_j, scale_j, np.inf)


def _away_s(tasks):
    work_s = (1 - tasks["kept_share"]) * tasks["gigacycles"] / tasks["cpu_ghz"]
    return tasks["upload_s"] + work_s + tasks["extra_delay_s"]


def _started(tasks):
    return tasks[np.isin(tasks["outcome"], ["local", "offloaded"])]


def _check_counts(tasks, metrics):
    started = _started(tasks)
    assert metrics["generated"] == len(tasks)
    assert metrics["completed"] == len(started)
    for outcome in ("dropped", "expired", "waiting"):
        assert metrics[outcome] == np.sum(tasks["outcome"] == outcome)
    delay_s = started["finish_s"] - started["arrival_s"]
    assert (delay_s <= started["deadline_s"] + ROUNDING).all()
    assert np.isfinite(delay_s).all()
    assert (started["start_s"] >= started["arrival_s"]).all()
    assert_allclose(metrics["mean_delay_s"], delay_s.mean() if len(started) else np.nan)


def _check_rewards(env, tasks, episode):
    parts = [sum(v for k, v in info.items() if k.startswith("reward_")) for info in episode.infos]
    assert_allclose(parts, episode.rewards, atol=ROUNDING)
    metrics = episode.metrics
    totals = {
        "objective": metrics["objective"],
        "gain": metrics["objective"] - env.scenario.objective.weights["missed"] * len(tasks),
        "system": metrics["system_utility"],
        "service": metrics["service_utility"],
    }
    assert_allclose(sum(episode.rewards), totals[env.reward_kind], atol=1e-7)
    for side in ("device_utility", "server_utility"):
        assert_allclose(tasks[side].sum(), episode.metrics[side], atol=1e-7)
    if env.reward_kind == "system":
        started = _started(tasks)
        worth = started["device_utility"] + started["server_utility"]
        by_slot = np.bincount(_slot(env.scenario, started["start_s"]), worth, len(episode.rewards))
        assert_allclose(by_slot, episode.rewards, atol=ROUNDING)


def _check_queues(scenario, record, slots):
    tasks = record["tasks"]
    fastest_ghz = np.concatenate([record["devices"]["cpu_ghz"], record["servers"]["cpu_ghz"]]).max()
    if scenario.tasks.divisible:
        fastest_ghz = fastest_ghz + record["devices"]["cpu_ghz"][tasks["device"]]
    last_slot_s = (slots - 1) * scenario.time.slot_s
    quickest_s = tasks["gigacycles"] / np.maximum(fastest_ghz, 1e-100)
    spare_s = tasks["deadline_s"] - (last_slot_s - tasks["arrival_s"] + quickest_s)
    assert (np.isinf(tasks["deadline_s"]) == (scenario.tasks.deadline_s == "unlimited")).all()
    assert (spare_s[tasks["outcome"] == "waiting"] > -ROUNDING).all()
    assert (spare_s[tasks["outcome"] == "expired"] < ROUNDING).all()
    started = _started(tasks)
    for device in np.unique(started["device"]):  # oldest first, and one a slot
        assert (np.diff(started["start_s"][started["device"] == device]) > 0).all()


def _satisfaction(tasks):
    delay_s = tasks["finish_s"] - tasks["arrival_s"]
    if np.isinf(tasks["deadline_s"]).any():
        return 1
    return np.log1p(tasks["deadline_s"] - delay_s) / np.log1p(tasks["deadline_s"])


def _server_j(scenario, tasks):
    cycles = (1 - tasks["kept_share"]) * tasks["gigacycles"] * 1e9
    return scenario.capacitance * (tasks["cpu_ghz"] * 1e9) ** 2 * cycles


def _device_j(scenario, record, tasks):
    devices, cycles = (
        record["devices"][tasks["device"]],
        tasks["kept_share"] * tasks["gigacycles"] * 1e9,
    )
    computing_j = scenario.capacitance * (devices["cpu_ghz"] * 1e9) ** 2 * cycles
    return computing_j + devices["power_w"] * tasks["upload_s"]


def _check_local(scenario, record):
    tasks = record["tasks"][record["tasks"]["outcome"] == "local"]
    devices = record["devices"][tasks["device"]]
    assert_allclose(tasks["finish_s"], tasks["start_s"] + tasks["gigacycles"] / devices["cpu_ghz"])
    scale_j = _device_scale_j(scenario, devices)
    cost = (1 - devices["weight"]) * _device_j(scenario, record, tasks) / scale_j
    expected = devices["weight"] * _satisfaction(tasks) - cost
    assert_allclose(tasks["device_utility"], expected, atol=ROUNDING)
    assert (tasks["kept_share"] == 1).all()
    on_devices = record["tasks"][record["tasks"]["kept_share"] > 0]
    for device in np.unique(on_devices["device"]):
        own = on_devices[on_devices["device"] == device]
        free_from = _free_from(scenario, own, _here_s(record, own))
        assert (_slot(scenario, own["start_s"][1:]) >= free_from[:-1]).all()


def _check_servers(scenario, record):
    slots, stations = scenario.time.slots, scenario.server_count - scenario.uavs.count
    for j, server in enumerate(record["servers"]):
        tasks = record["tasks"][record["tasks"]["server"] == j]
        start = _slot(scenario, tasks["start_s"])
        group = _group(scenario, j)
        channels = np.inf if group.channels == "unlimited" else group.channels
        for amounts, held_s, limit in (
            (np.ones(len(tasks)), _away_s(tasks), server["cores"]),
            (tasks["cpu_ghz"], _away_s(tasks), server["cpu_ghz"]),
            (np.ones(len(tasks)), tasks["upload_s"], channels),
        )[2 * group.queue :]:
            end = np.minimum(_free_from(scenario, tasks, held_s), slots)
            change = np.bincount(start, amounts, slots + 1) - np.bincount(end, amounts, slots + 1)
            assert change.cumsum().max() <= limit * (1 + ROUNDING)
        if group.range_m != "unlimited" and (j >= stations or group.xy_m != "auto"):
            epoch = start // scenario.time.slots_per_epoch
            at = record["uav_xy_m"][epoch, j - stations] if j >= stations else group.xy_m[j]
            gap = record["device_xy_m"][epoch, tasks["device"]] - at
            assert (np.linalg.norm(gap, axis=-1) <= group.range_m + ROUNDING).all()


def _best_scores(scenario, action):
    row = scenario.server_count + 4 + scenario.tasks.divisible
    rows = np.float32(action[: scenario.device_count * row]).clip(-1, 1).reshape(-1, row)
    return rows[:, int(scenario.tasks.must_run) : scenario.server_count + 2].max(axis=1)


def _check_backlogs(env, record, episode):
    """Replay each queue in the order of the actions' scores, beside what was observed."""
    scenario = env.scenario
    queues = [j for j in range(scenario.server_count) if _group(scenario, j).queue]
    views = [env.view(each).servers for each in episode.observations] if queues else []
    for j in queues:
        tasks = record["tasks"][record["tasks"]["server"] == j]
        slots, backlog_s = _slot(scenario, tasks["start_s"]), 0.0
        assert (tasks["cpu_ghz"] == record["servers"]["cpu_ghz"][j]).all()
        for slot, action in enumerate(episode.actions):
            server, now = views[slot][j], tasks[slots == slot]
            assert (server["idle_cores"], server["free_ghz"]) == (1, server["cpu_ghz"])
            assert server["backlog_s"] == approx(min(backlog_s, 65536), rel=1e-6, abs=1e-8)
            scores = _best_scores(scenario, action)[now["device"]]
            now = now[np.lexsort((now["device"], -scores))]
            for task, here_s in zip(now, _here_s(record, now), strict=True):
                work_s = (1 - task["kept_share"]) * task["gigacycles"] / task["cpu_ghz"]
                backlog_s = max(task["upload_s"], backlog_s) + work_s
                assert task["finish_s"] == approx(task["start_s"] + max(backlog_s, here_s))
            backlog_s = max(backlog_s - scenario.time.slot_s, 0) * scenario.carry_over


def _check_must_run(env, record, episode):
    """No task waits, and one is dropped only if its device could not run it."""
    scenario, tasks = env.scenario, record["tasks"]
    if not scenario.tasks.must_run or scenario.tasks.file:
        return
    assert "waiting" not in tasks["outcome"]
    assert (_started(tasks)["start_s"] == _started(tasks)["arrival_s"]).all()
    for task in tasks[tasks["outcome"] == "dropped"]:
        seen = episode.observations[_slot(scenario, task["arrival_s"])]
        cpu_ghz = record["devices"]["cpu_ghz"][task["device"]]
        if cpu_ghz and task["gigacycles"] / cpu_ghz <= task["deadline_s"]:
            assert scenario.carry_over
            assert env.view(seen).devices["cpu_wait_s"][task["device"]] > 0


def _check_links(env, record, episode):
    """No upload is at the cap. Without fading, one to a UAV takes what the formula says."""
    scenario, channel, uavs = env.scenario, env.scenario.channel, env.scenario.uavs
    tasks = record["tasks"][record["tasks"]["outcome"] == "offloaded"]
    upload_s = tasks["upload_s"] / (1 - tasks["kept_share"])
    assert (upload_s < upload_cap_s(scenario)).all()
    u = tasks["server"] - (scenario.server_count - uavs.count)
    if channel.fading:
        return
    tasks, upload_s, u = tasks[u >= 0], upload_s[u >= 0], u[u >= 0]
    epoch = _slot(scenario, tasks["start_s"]) // scenario.time.slots_per_epoch
    gap = record["device_xy_m"][epoch, tasks["device"]] - record["uav_xy_m"][epoch, u]
    ground_m = np.linalg.norm(gap, axis=-1)
    distance_m, degrees = (
        np.hypot(ground_m, uavs.height_m),
        np.degrees(np.arctan2(uavs.height_m, ground_m)),
    )
    los = 1 if channel.always_los else 1 / (1 + 10 * np.exp(-0.6 * (degrees - 10)))
    decibels = channel.reference_gain_db
    at_1_m = (299_792_458 / (4 * np.pi * 2e9)) ** 2 if decibels == "auto" else 10 ** (decibels / 10)
    gain = at_1_m * (los / distance_m**2 + (1 - los) * 0.2 / distance_m**channel.uav_nlos_exponent)
    snr = record["devices"]["power_w"][tasks["device"]] * gain / 10 ** (channel.noise_dbm / 10 - 3)
    assert_allclose(upload_s, tasks["size_mbit"] / uavs.bandwidth_mhz / np.log2(1 + snr))


def flight_power_w(speed):
    induced = 21.992 * np.sqrt(np.sqrt(263.77 + speed**4 / 4) - speed**2 / 2)
    return 79.856 * (1 + 3 * speed**2 / 120**2) + induced + 0.0092426 * speed**3


def _speeds(scenario, record):
    """Return (epochs + 1, UAVs): the speed that sets each epoch's flight power."""
    path = record["uav_xy_m"]
    return np.linalg.norm(np.diff(path, axis=0, prepend=path[:1]), axis=-1) / scenario.time.epoch_s


def _check_trades(scenario, record):
    tasks = record["tasks"][record["tasks"]["outcome"] == "offloaded"]
    devices, servers = record["devices"][tasks["device"]], record["servers"][tasks["server"]]
    paid = tasks["cpu_ghz"] * tasks["price_per_ghz"]
    held_s = np.maximum(_here_s(record, tasks), _away_s(tasks))
    assert (tasks["kept_share"] < 1).all()
    assert scenario.tasks.divisible or not tasks["kept_share"].any()
    is_at_once = [not _group(scenario, j).queue for j in tasks["server"]]
    assert_allclose(tasks["finish_s"][is_at_once], (tasks["start_s"] + held_s)[is_at_once])
    assert (tasks["price_per_ghz"] <= scenario.max_price_per_ghz).all()
    assert (paid <= scenario.devices.budget * (1 + ROUNDING)).all()
    if scenario.market:
        assert (np.minimum(tasks["device_utility"], tasks["server_utility"]) > -ROUNDING).all()
    else:
        assert not paid.any()

    scale_j = _device_scale_j(scenario, devices)
    cost = _device_j(scenario, record, tasks) / scale_j + paid / scenario.devices.budget
    expected = devices["weight"] * _satisfaction(tasks) - (1 - devices["weight"]) * cost
    assert_allclose(tasks["device_utility"], expected, atol=ROUNDING)

    stations = scenario.server_count - scenario.uavs.count
    flight_w = np.pad(flight_power_w(_speeds(scenario, record)), [(0, 0), (stations, 0)])
    epoch = _slot(scenario, tasks["start_s"]) // scenario.time.slots_per_epoch
    joules = _server_j(scenario, tasks) + flight_w[epoch, tasks["server"]] * scenario.time.slot_s
    station_j = 3600 * scenario.stations.energy_wh_per_ghz * servers["cpu_ghz"]
    scale_j = np.where(tasks["server"] < stations, station_j, 1000 * scenario.uavs.energy_kj)
    income = paid / (servers["cpu_ghz"] * scenario.max_price_per_ghz)
    expected = servers["weight"] * income - (1 - servers["weight"]) * joules / scale_j
    assert_allclose(tasks["server_utility"], expected, atol=ROUNDING)


def _check_movement(env, record, episode):
    scenario, path = env.scenario, record["uav_xy_m"]
    for xy_m in (path, record["device_xy_m"]):
        assert len(xy_m) == len(episode.rewards) // scenario.time.slots_per_epoch + 1
        assert ((xy_m >= -ROUNDING) & (xy_m <= np.add(scenario.extent_m, ROUNDING))).all()
    speeds = _speeds(scenario, record)[1:]
    assert (speeds <= scenario.uavs.max_speed_mps + 2e-6 / scenario.time.epoch_s).all()
    joules = flight_power_w(speeds).sum() * scenario.time.epoch_s
    assert_allclose(episode.metrics["flight_energy_j"], joules, rtol=1e-7)
    first, second = np.triu_indices(scenario.uavs.count, 1)
    gaps = np.linalg.norm(path[:, first] - path[:, second], axis=-1)
    assert (gaps >= scenario.uavs.safe_distance_m - ROUNDING).all()
    if len(episode.rewards) < scenario.time.slots:
        assert scenario.extensions
        return
    ends_anywhere = scenario.uavs.end_xy_m == "anywhere"
    uavs = env.view(episode.observations[-ends_anywhere]).uavs
    homes = np.stack([uavs["destination_x_m"], uavs["destination_y_m"]], axis=1)
    assert_allclose(path[-1], homes, rtol=1e-6, atol=1e-6)
    if scenario.uavs.start_xy_m == "random" and not ends_anywhere:
        assert_allclose(path[-1], path[0], atol=ROUNDING)


def _flight_j(scenario, record):
    """Return (epochs, UAVs): the energy of each move."""
    return flight_power_w(_speeds(scenario, record)[1:]) * scenario.time.epoch_s


def _check_batteries(env, record, episode):
    scenario, charge_kj = env.scenario, record["charge_kj"]
    stations = scenario.server_count - scenario.uavs.count
    tasks = record["tasks"][record["tasks"]["outcome"] == "offloaded"]
    spent_j = np.pad(_flight_j(scenario, record), [(1, 0), (stations, 0)])
    epoch = _slot(scenario, tasks["start_s"]) // scenario.time.slots_per_epoch
    np.add.at(spent_j, (epoch + 1, tasks["server"]), _server_j(scenario, tasks))
    last = env.view(episode.observations[-1]).servers
    for j, charges in enumerate(charge_kj.T):
        battery_kj = (scenario.uavs if j >= stations else scenario.stations).battery_kj
        if battery_kj == "unlimited":
            assert np.isinf([*charges, last["spare_kj"][j]]).all()
            continue
        assert battery_kj[0] - ROUNDING <= charges[0] <= battery_kj[1] + ROUNDING
        left_kj = charges[0] - spent_j[:, j].cumsum() / 1000
        assert left_kj.min() > -1e-7 * charges[0] - ROUNDING
        assert_allclose(charges, left_kj, atol=1e-7 * charges[0] + ROUNDING)
        assert charges.min() >= 0
        assert_allclose(last["spare_kj"][j], charges[-1], rtol=1e-6, atol=ROUNDING)


def _check_terms(env, record, episode):
    scenario, metrics, started = env.scenario, episode.metrics, _started(record["tasks"])
    amounts = {
        "system_utility": started["device_utility"] + started["server_utility"],
        "completed": np.ones(len(started)),
        "delay_s": started["finish_s"] - started["arrival_s"],
        "mbit": started["size_mbit"],
        "gigacycles": started["gigacycles"],
        "device_energy_j": _device_j(scenario, record, started),
        "server_energy_j": _server_j(scenario, started),
    }
    totals = {term: values.sum() for term, values in amounts.items()} | {
        "service_utility": metrics["service_utility"],
        "missed": len(record["tasks"]) - len(started),
        "flight_energy_j": _flight_j(scenario, record).sum(),
    }
    for term in totals.keys() & metrics.keys():
        assert_allclose(metrics[term], totals[term], atol=1e-7, err_msg=term)
    weights = scenario.objective.model_dump(exclude_none=True)
    objective = sum(w * totals[term] for term, w in (weights or {"system_utility": 1}).items())
    assert_allclose(metrics["objective"], objective, rtol=1e-6, atol=1e-6)
    if not scenario.market:
        assert_allclose(metrics["system_utility"], metrics["service_utility"], 1e-12, 1e-7)
    assert all(("terms" in info) == bool(weights) for info in episode.infos)
    if not weights:
        return
    steps = {term: np.array([info["terms"][term] for info in episode.infos]) for term in totals}
    for term, values in steps.items():
        assert_allclose(values.sum(), totals[term], atol=1e-7, err_msg=term)
    for term, values in amounts.items():
        by_slot = np.bincount(_slot(scenario, started["start_s"]), values, len(episode.rewards))
        assert_allclose(steps[term], by_slot, atol=1e-7, err_msg=term)
    if env.reward_kind in ("objective", "gain"):
        weighted = sum(weight * steps[term] for term, weight in weights.items())
        if env.reward_kind == "gain":
            weighted -= weights.get("missed", 0) * (steps["missed"] + steps["completed"])
        assert_allclose(episode.rewards, weighted, atol=1e-7)
